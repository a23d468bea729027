"""What an alert says about one subject in each watched place."""

import logging
from collections.abc import Sequence
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple

from streams.alerts import systems
from streams.alerts.event import AlertEvent, Area, Coded, Severity, System, highest
from streams.alerts.meaning import Claim
from streams.alerts.names import Names
from streams.alerts.narrow import narrow
from streams.alerts.reach import places_reached
from streams.signals.qzss import l1s

# The codes that tell one warning from another of the same severity. Words are not compared: they
# hold times and other places, and change from one release to the next.
_OF_THE_ALERT = ("warning", "instruction_code")
_OF_AN_ENTRY = {
    "tsunami": ("warning", "height"),
    "flood": ("level",),
    "seismic_intensity": ("intensity",),
}
_SAME_AS: dict[tuple[str, int | None], int] = {("warning", 5): 4}
"""A major tsunami warning has two codes: newly issued, and continued."""

log = logging.getLogger(__name__)


class Concern(NamedTuple):
    """Places that lie in the same areas share one."""

    areas: tuple[str, ...]
    severity: Severity
    gist: str
    """Equal for two bulletins if the second only repeats the first."""


def claims_of(event: AlertEvent) -> dict[str, Claim]:
    """What it holds and ends, by subject. An event itself names only what it holds."""
    if not event["system"].startswith("QZSS"):
        return {}
    return _claims(event["system"], tuple(event["frames"]), event["issued_at"])


@lru_cache(maxsize=128)
def _claims(system: System, frames: tuple[str, ...], issued_at: datetime) -> dict[str, Claim]:
    try:
        parts = [systems.read("QZSS", l1s.from_hex(frame), issued_at) for frame in frames]
        said = systems.describer(system).describe(parts, issued_at, Names())
    except Exception:
        # A later release may read more. What the event holds is then still told.
        log.exception("cannot read the frames of an event")
        return {}
    return {claim.subject: claim for claim in said.claims}


class Words:
    """An event's words about some of its areas, worked out once for all the places in them."""

    def __init__(self) -> None:
        self._known: dict[tuple[int, str, tuple[str, ...]], AlertEvent] = {}

    def about(self, event: AlertEvent, subject: str, areas: tuple[str, ...]) -> AlertEvent:
        key = id(event), subject, areas
        if key not in self._known:
            try:
                self._known[key] = narrow(event, areas=areas, subjects=[subject])
            except Exception:
                log.exception("cannot word event %s for one place", event["event_id"])
                self._known[key] = event
        return self._known[key]


def concerns(event: AlertEvent, subject: str, watched: frozenset[str]) -> dict[str, Concern]:
    """By the code of each place where the event holds the subject."""
    if _awaits_its_areas(event):
        return {}
    claim = claims_of(event).get(subject)
    own = [area for area in event["areas"] if claim and area["code"] == claim.area]
    areas = own or event["areas"]
    if not areas:
        everywhere = _concern(event, subject, [])
        return dict.fromkeys(places_reached(event, None) & watched, everywhere)
    inside: dict[str, tuple[int, ...]] = {}
    for index, area in enumerate(areas):
        for code in places_reached(event, area) & watched:
            inside[code] = (*inside.get(code, ()), index)
    shared = {
        key: _concern(event, subject, [areas[each] for each in key]) for key in set(inside.values())
    }
    return {code: shared[key] for code, key in inside.items()}


def may_grow(event: AlertEvent, subject: str) -> bool:
    """Whether a part that is still to come can add places to the subject, or raise them."""
    claim = claims_of(event).get(subject)
    return event["assembly"]["state"] == "PARTIAL" and not (claim and claim.area)


def _awaits_its_areas(event: AlertEvent) -> bool:
    """ISDB-T sends the epicentre and the areas in turn, a fifth of a second apart."""
    is_paged = event["system"] == "ISDBT_AC" and event["assembly"]["state"] == "PARTIAL"
    return is_paged and not event["areas"]


def _concern(event: AlertEvent, subject: str, areas: Sequence[Area]) -> Concern:
    codes = tuple(area["code"] for area in areas)
    severity = highest(area["severity"] for area in areas) if areas else event["severity"]
    if sum(claim.area in codes for claim in claims_of(event).values()) > 1:
        # An area has the severity of its worst warning, which may be another subject's.
        severity = narrow(event, areas=codes, subjects=[subject])["severity"]
    details = event["details"].get(event["category"]) or {}
    facts = [_number(details.get(name)) for name in _OF_THE_ALERT]
    for name in _OF_AN_ENTRY.get(event["category"], ()):
        entries = (each for each in details["entries"] if str(each["area"]["code"]) in codes)
        numbers = (_number(entry[name]) for entry in entries)
        facts += [_SAME_AS.get((name, number), number) for number in numbers]
    return Concern(codes, severity, f"{severity} {facts}")


def _number(value: Coded | int | None) -> int | None:
    return value["code"] if isinstance(value, dict) else value
