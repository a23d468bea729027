from lxml import etree

from streams.exports.atom import to_atom
from streams.exports.cap import identifier
from tests.web.events import NOW, event, text


def find(events, path):
    feed = etree.fromstring(to_atom(events, "https://example.org/v1/", NOW).encode())
    return feed.xpath(path, namespaces={"a": "http://www.w3.org/2005/Atom"})


def test_an_empty_feed_has_what_rfc_4287_requires():
    for tag in "id", "title", "author/a:name":
        assert len(find([], f"/a:feed/a:{tag}/text()")) == 1
    assert find([], "a:updated/text()") == ["2024-01-01T07:12:00Z"]
    assert find([], "a:link[@rel='self']/@href") == ["https://example.org/v1/alerts.atom"]


def test_each_entry_links_to_its_cap_message():
    events = [event("a"), event("b/c")]
    assert find(events, "a:entry/a:link[@type='application/cap+xml']/@href") == [
        "https://example.org/v1/alerts/a.cap",
        "https://example.org/v1/alerts/b%2Fc.cap",
    ]
    assert find(events, "a:entry/a:id/text()") == [f"urn:saiki:cap:{identifier(e)}" for e in events]
    assert len(find(events, "a:entry/a:updated")) == 2


def test_an_entry_is_new_only_when_the_message_is():
    events = [
        event(level="UNCONFIRMED"),
        event(revision=2, changes=["VERIFICATION"]),
        event(revision=3, severity="EXTREME"),
    ]
    first, confirmed, raised = find(events, "a:entry/a:id/text()")
    assert first == confirmed != raised


def test_broadcast_text_stays_text():
    assert find([event(headline=text("<b>\x07"))], "a:entry/a:title/text()") == [
        "<b>\ufffd（日本語） / <b>\ufffd"
    ]
