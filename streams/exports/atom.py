"""An Atom feed (RFC 4287) of the alerts in force, each linked to its CAP message."""

from collections.abc import Iterable
from datetime import datetime
from urllib.parse import quote
from xml.etree.ElementTree import Element

from streams.alerts.event import AlertEvent, Text
from streams.clock import iso
from streams.exports.cap_history import identifier
from streams.exports.markup import add, document

_FEED_PATH = "/alerts.atom"
_CAP_PATH = "/alerts/{}.cap"


def to_atom(events: Iterable[AlertEvent], base_url: str, updated: datetime) -> str:
    """`base_url` is the root of the query API, such as `https://example.org/v1`."""
    base_url = base_url.rstrip("/")
    feed = Element("feed", xmlns="http://www.w3.org/2005/Atom")
    add(feed, "id", base_url + _FEED_PATH)
    add(feed, "title", "発表中の情報 / Alerts in force")
    add(feed, "updated", iso(updated))
    add(add(feed, "author"), "name", "Saiki")
    add(feed, "link", rel="self", type="application/atom+xml", href=base_url + _FEED_PATH)
    for event in events:
        entry = add(feed, "entry")
        # A new id for each message, since an aggregator fetches only the entries that it lacks.
        add(entry, "id", f"urn:saiki:cap:{identifier(event)}")
        add(entry, "title", _both(event["headline"], " / "))
        add(entry, "updated", iso(event["issued_at"]))
        path = _CAP_PATH.format(quote(event["alert_id"], safe=""))
        add(entry, "link", rel="alternate", type="application/cap+xml", href=base_url + path)
        add(entry, "category", term=event["category"])
        add(entry, "summary", _both(event["description"], "\n"))
    return document(feed)


def _both(words: Text, separator: str) -> str:
    return separator.join(filter(None, (words["ja"], words["en"])))
