"""How well verified a message must be before a watcher acts on it."""

from streams.alerts.event import LEVELS, AlertEvent, Level
from streams.consume.notices.update import Fleet


def reaches(level: Level, least: Level) -> bool:
    return LEVELS.index(level) >= LEVELS.index(least)


def attainable(event: AlertEvent, fleet: Fleet | None) -> Level:
    """The level that a true message reaches within seconds. Of an unknown fleet, the highest."""
    # A station reaches only the receivers near it, so the others can neither confirm nor dispute.
    if not event["system"].startswith("QZSS") or (fleet and fleet.receivers < 2):
        return "UNCONFIRMED"
    if fleet and fleet.satellites < 2 and event["system"] == "QZSS_DCR":
        return "CORROBORATED"
    return "CONFIRMED"
