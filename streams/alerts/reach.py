"""Which places an alert concerns. Where that is left open, it concerns them."""

from functools import cache

from streams.alerts.event import AlertEvent, Area
from streams.places import coverage, gazetteer

AT_SEA_OR_ABROAD = ("marine", "nw_pacific_tsunami", "overseas")


def places_reached(event: AlertEvent, area: Area | None) -> frozenset[str]:
    """The codes of the places in one of the event's areas. None stands for an event with none."""
    if event["category"] in AT_SEA_OR_ABROAD:
        return frozenset()
    found = _places_in(area) if area else _everywhere()
    return found & _by_the_sea() if _is_tsunami(event) else found


def _places_in(area: Area) -> frozenset[str]:
    if area["polygon"]:
        return coverage.places_touched(area["polygon"], area["prefectures"])
    if area["code"].isdecimal() and (
        found := coverage.places_in(area["scheme"], int(area["code"]))
    ):
        return found
    if area["prefectures"]:
        return frozenset().union(*map(coverage.places_in_prefecture, area["prefectures"]))
    return _everywhere()


def _is_tsunami(event: AlertEvent) -> bool:
    """On radio and television, the second kind of start signal is a tsunami warning."""
    broadcast = event["details"].get("emergency_broadcast") or {}
    signals = broadcast.get("signal"), broadcast.get("started_as")
    return event["category"] == "tsunami" or "start2" in signals


@cache
def _everywhere() -> frozenset[str]:
    return frozenset(gazetteer.places())


@cache
def _by_the_sea() -> frozenset[str]:
    return frozenset(code for code, place in gazetteer.places().items() if place.coasts)
