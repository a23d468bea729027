"""Link satellite and terrestrial alerts that warn of the same thing."""

from typing import NamedTuple

from streams.alerts.event import prefectures_of
from streams.clock import MINUTE
from streams.pipeline.assemble.alert import Alert
from streams.pipeline.lifecycle.claims import Grounds
from streams.signals.traits import TRAITS

_CLOSE_IN_TIME = {"earthquake_early_warning": 2 * MINUTE, "tsunami": 30 * MINUTE}


class Hazard(NamedTuple):
    kind: str
    drill: bool
    by_satellite: bool
    prefectures: frozenset[int]
    issued_at: int
    order: tuple[int, int]
    """When it was first heard, and its place in the order of arrival."""


def hazard_of(alert: Alert, grounds: Grounds) -> Hazard | None:
    issued_at, said, _ = alert.meaning(grounds.messages, grounds.heard_at)
    kind = said.warns_like or alert.part.category
    if kind not in _CLOSE_IN_TIME or said.action not in ("ISSUE", "UPDATE"):
        return None
    warned = frozenset(prefectures_of(area for area in said.areas if not area["lifted"]))
    by_satellite = TRAITS[alert.any_evidence.signal].nationwide
    order = grounds.heard_at, alert.arrival
    return Hazard(kind, alert.part.drill, by_satellite, warned, issued_at, order)


class Relations:
    def __init__(self) -> None:
        self._by_carrier: dict[bool, dict[str, Hazard]] = {True: {}, False: {}}

    def replace(self, alert_id: str, hazard: Hazard | None) -> list[str]:
        """Set what an alert warns of, and return the alerts whose links may have changed."""
        old = self._hazard(alert_id)
        if old == hazard:
            return []
        if old:
            del self._by_carrier[old.by_satellite][alert_id]
        if hazard:
            self._by_carrier[hazard.by_satellite][alert_id] = hazard
        return [
            other_id
            for each in filter(None, (old, hazard))
            for other_id, other in self._alike(each).items()
            if each.order < other.order
        ]

    def earlier(self, alert_id: str) -> set[str]:
        hazard = self._hazard(alert_id)
        if hazard is None:
            return set()
        return {other for other, each in self._alike(hazard).items() if each.order < hazard.order}

    def _hazard(self, alert_id: str) -> Hazard | None:
        return self._by_carrier[True].get(alert_id) or self._by_carrier[False].get(alert_id)

    def _alike(self, hazard: Hazard) -> dict[str, Hazard]:
        return {
            alert_id: other
            for alert_id, other in self._by_carrier[not hazard.by_satellite].items()
            if (other.kind, other.drill) == (hazard.kind, hazard.drill)
            and abs(other.issued_at - hazard.issued_at) <= _CLOSE_IN_TIME[hazard.kind]
            and other.prefectures & hazard.prefectures
        }
