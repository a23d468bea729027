"""An Atom feed (RFC 4287) of alerts, each linked to its CAP message."""

from collections.abc import Iterable
from datetime import datetime
from urllib.parse import quote
from xml.etree.ElementTree import Element

from streams.alerts.event import AlertEvent, Text
from streams.clock import iso
from streams.exports.cap import summary
from streams.exports.cap_history import History
from streams.exports.markup import add, document

_FEED_PATH = "/alerts.atom"
_CAP_PATH = "/alerts/{}.cap"


def to_atom(
    events: Iterable[AlertEvent], base_url: str, updated: datetime, history: History | None = None
) -> str:
    """`base_url` is the root of the query API, such as `https://example.org/v1`."""
    base_url = base_url.rstrip("/")
    history = history or History()
    feed = Element("feed", xmlns="http://www.w3.org/2005/Atom")
    add(feed, "id", base_url + _FEED_PATH)
    add(feed, "title", "発表中の情報と解除・取消 / Alerts in force, and their endings")
    add(feed, "updated", iso(updated))
    add(add(feed, "author"), "name", "Saiki")
    add(feed, "link", rel="self", type="application/atom+xml", href=base_url + _FEED_PATH)
    for event in events:
        message = history.own_messages(event)[-1]
        headline, description = summary(event)
        entry = add(feed, "entry")
        # A new id for each message, since an aggregator fetches only the entries that it lacks.
        add(entry, "id", f"urn:saiki:cap:{message.identifier}")
        add(entry, "title", _both(headline, " / "))
        add(entry, "updated", iso(message.at))
        path = _CAP_PATH.format(quote(event["alert_id"], safe=""))
        add(entry, "link", rel="alternate", type="application/cap+xml", href=base_url + path)
        add(entry, "category", term=event["category"])
        add(entry, "summary", _both(description, "\n"))
    return document(feed)


def _both(words: Text, separator: str) -> str:
    return separator.join(filter(None, (words["ja"], words["en"])))
