"""Which alerts a message belongs to.

A QZSS message names its bulletin. The terrestrial signals do not: an ISDB-T areas page has no
identifier, and an EWS end signal is the same whether it closes a warning or tests the system.
Those are placed by what else was on the air.
"""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from streams.alerts.meaning import Part
from streams.clock import MINUTE, to_milliseconds
from streams.pipeline.alert import Alert, id_of, is_premature
from streams.pipeline.crosscheck import Evidence
from streams.pipeline.reports import Sighting
from streams.pipeline.tally import LONGEST_RUN, MEMORY

_AREAS, _HYPOCENTRE = 1, 2
_TOGETHER = MEMORY["ISDBT"]
"""Pages take turns several times a second, so this is generous for two of one warning."""
_SAME_EARTHQUAKE = LONGEST_RUN["ISDBT"]
MAX_CLOSED = 64
"""Starts that one receiver alone has heard, and that one end signal closes: the latest."""


class Place(NamedTuple):
    alert_id: str
    shared: tuple[Evidence, ...] = ()
    """Parts of other alerts that belong to this one too, should it be new."""
    opening: Evidence | None = None


def places(part: Part, sighting: Sighting, terrestrial: Iterable[Alert]) -> list[Place]:
    own = [Place(id_of(part.system, part.category, part.drill, part.bulletin))]
    issued_at = to_milliseconds(part.issued_at) if part.issued_at else sighting.heard_at
    if is_premature(issued_at, sighting.last_air):
        # Kept apart, or a forgery could use up the revisions of a bulletin that is yet to come.
        return [Place(id_of(own[0].alert_id, "premature"))]
    if part.system == "ISDBT_AC" and part.split == "pages":
        warnings = [
            alert
            for alert in terrestrial
            if alert.part.bulletin == part.bulletin
            and alert.part.split == "pages"
            and sighting.first_air < _began(alert) + _SAME_EARTHQUAKE
        ]
        return _place_page(part, sighting, warnings)
    if part.system == "EWS" and part.fields["signal"] == "end":
        return _place_end(part, sighting, terrestrial) or own
    return own


def _place_page(part: Part, sighting: Sighting, warnings: list[Alert]) -> list[Place]:
    on_air = [
        alert
        for alert in warnings
        if any(_overlap(each, sighting, _TOGETHER) for each in alert.evidence.values())
    ]
    # Either page opens the first earthquake of a minute, so their order does not change its id.
    first_id = id_of(part.system, part.bulletin, sighting.first_air // MINUTE)
    if part.page == _AREAS:
        return [Place(alert.id) for alert in on_air] or [Place(first_id)]

    warning_id = part.fields["warning_id"]
    for alert in warnings:
        for each in _pages(alert, _HYPOCENTRE):
            if each.part.fields["warning_id"] == warning_id and _overlap(
                each, sighting, _SAME_EARTHQUAKE
            ):
                return [Place(alert.id)]
    if part.fields["earthquake_index"] == 0:
        for alert in on_air:
            if not _pages(alert, _HYPOCENTRE):
                return [Place(alert.id)]
    taken = part.fields["earthquake_index"] or any(alert.id == first_id for alert in warnings)
    areas = {
        each.message: each
        for alert in on_air
        for each in _pages(alert, _AREAS)
        if _overlap(each, sighting, _TOGETHER)
    }
    return [Place(id_of(first_id, warning_id) if taken else first_id, tuple(areas.values()))]


def _began(alert: Alert) -> int:
    return min(each.first_air for each in alert.evidence.values())


def _pages(alert: Alert, page: int) -> list[Evidence]:
    return [each for each in alert.evidence.values() if each.part.page == page]


def _overlap(evidence: Evidence, sighting: Sighting, margin: int) -> bool:
    return (
        evidence.first_air - margin <= sighting.last_air
        and sighting.first_air <= evidence.last_air + margin
    )


def _place_end(end: Part, sighting: Sighting, alerts: Iterable[Alert]) -> list[Place]:
    from streams.alerts.ews import overlap

    found, area = [], end.fields["area"]
    closed: Counter[tuple[str, ...]] = Counter()
    for alert in reversed([*alerts] if end.issued_at is None else []):
        start = next(iter(alert.evidence.values()))
        if alert.opening or start.part.drill or not overlap(start.part.fields["area"], area):
            continue
        issued_at, said, _ = alert.meaning((start.message,), start.heard_at)
        on_air = start.first_air <= sighting.last_air < to_milliseconds(said.expires_at)
        if on_air and not is_premature(issued_at, sighting.last_air):
            closed[(*start.receivers,)] += 1
            if len(start.receivers) > 1 or closed[(*start.receivers,)] <= MAX_CLOSED:
                found.append(Place(id_of(alert.id, "end"), opening=start))
    return found[::-1]
