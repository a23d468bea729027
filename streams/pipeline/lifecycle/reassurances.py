"""An earthquake's "no tsunami" gives way to a tsunami warning that is trusted as much."""

from streams.alerts.context import beside_tsunami, warns_of_tsunami
from streams.alerts.event import LEVELS, AlertEvent


class Reassurances:
    def __init__(self) -> None:
        self._tsunamis: dict[str, int] = {}
        """By subject, a place in LEVELS."""
        self._strongest = -1
        self._wordings: dict[str, tuple[AlertEvent, AlertEvent]] = {}
        """By subject: as issued, and as it reads beside a tsunami warning."""

    def note(self, subject: str, event: AlertEvent | None) -> None:
        self._tsunamis.pop(subject, None)
        self._wordings.pop(subject, None)
        if event and warns_of_tsunami(subject):
            self._tsunamis[subject] = _trust(event)
        elif event and (beside := beside_tsunami(event)):
            self._wordings[subject] = event, beside

    def worded(self, subject: str) -> AlertEvent | None:
        if subject not in self._wordings:
            return None
        as_issued, beside = self._wordings[subject]
        return beside if self._strongest >= _trust(as_issued) else as_issued

    def take_reworded(self) -> list[tuple[str, AlertEvent]]:
        before, self._strongest = self._strongest, max(self._tsunamis.values(), default=-1)
        subjects = self._wordings if before != self._strongest else ()
        return [(each, event) for each in subjects if (event := self.worded(each))]


def _trust(event: AlertEvent) -> int:
    return LEVELS.index(event["verification"]["level"])
