"""Which early warning a page belongs to.

A warning has two pages, and only the hypocentre page has an identifier. The areas page belongs to
whichever warnings are on the air with it, of which there can be two.
"""

from collections.abc import Collection

from streams.alerts.joining import Destination, Heard, KnownAlert, OnAir, id_of
from streams.alerts.meaning import Part
from streams.clock import MINUTE
from streams.signals.traits import TRAITS

_AREAS, _HYPOCENTRE = 1, 2
_TOGETHER = TRAITS["ISDBT"].longest_pause
"""Pages take turns several times a second, so this is generous for two of one warning."""
_SAME_EARTHQUAKE = TRAITS["ISDBT"].longest_run


def join(part: Part, heard: OnAir, known: Collection[KnownAlert]) -> list[Destination]:
    if part.split != "pages":
        return []
    recent = [
        alert
        for alert in known
        if alert.part.bulletin == part.bulletin
        and heard.first_air < _began(alert) + _SAME_EARTHQUAKE
    ]
    on_air = [
        alert
        for alert in recent
        if any(_overlap(each, heard, _TOGETHER) for each in alert.evidence.values())
    ]
    # Either page opens the first earthquake of a minute, so their order does not change its id.
    first_id = id_of(part.system, part.bulletin, heard.first_air // MINUTE)
    if part.page == _AREAS:
        return [Destination(alert.id) for alert in on_air] or [Destination(first_id)]

    warning_id, is_second = part.fields["warning_id"], part.fields["earthquake_index"]
    for alert in recent:
        for each in _pages(alert, _HYPOCENTRE):
            same_id = each.part.fields["warning_id"] == warning_id
            if same_id and _overlap(each, heard, _SAME_EARTHQUAKE):
                return [Destination(alert.id)]
    for alert in on_air:
        if not is_second and not _pages(alert, _HYPOCENTRE):
            return [Destination(alert.id)]

    taken = is_second or any(alert.id == first_id for alert in recent)
    areas = {
        each.message: each
        for alert in on_air
        for each in _pages(alert, _AREAS)
        if _overlap(each, heard, _TOGETHER)
    }
    return [Destination(id_of(first_id, warning_id) if taken else first_id, (*areas.values(),))]


def _began(alert: KnownAlert) -> int:
    return min(each.first_air for each in alert.evidence.values())


def _pages(alert: KnownAlert, page: int) -> list[Heard]:
    return [each for each in alert.evidence.values() if each.part.page == page]


def _overlap(one: OnAir, other: OnAir, margin: int) -> bool:
    return one.first_air - margin <= other.last_air and other.first_air <= one.last_air + margin
