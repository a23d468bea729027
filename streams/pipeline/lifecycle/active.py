"""The active set: the real alert in force for each subject, as an event."""

from collections.abc import Collection

from streams.alerts.event import AlertEvent
from streams.pipeline.lifecycle.claims import DatedClaim


class ActiveSet:
    def __init__(self) -> None:
        self.events: dict[str, AlertEvent] = {}
        self._claims: dict[str, DatedClaim] = {}
        self._subjects: dict[str, dict[str, None]] = {}
        """By alert."""
        self._outdated: dict[str, None] = {}
        self._emptied: list[str] = []
        self._changes: dict[str, AlertEvent | None] = {}

    def put_in_force(self, subject: str, claim: DatedClaim | None) -> None:
        previous = self._claims.get(subject)
        if previous == claim:
            return
        if previous:
            del self._claims[subject], self._subjects[previous.alert_id][subject]
            if not self._subjects[previous.alert_id]:
                del self._subjects[previous.alert_id]
            self._outdated[previous.alert_id] = None
            self._emptied.append(subject)
        if claim:
            self._claims[subject] = claim
            self._subjects.setdefault(claim.alert_id, {})[subject] = None
            self._outdated[claim.alert_id] = None

    def outdate(self, alert_id: str) -> None:
        self._outdated[alert_id] = None

    def take_outdated(self) -> list[tuple[str, bool, Collection[str]]]:
        """The events to make anew: the alert, whether all its parts show, and its subjects.

        Where its best parts are in force, it shows them alone, whatever else has joined.
        """
        outdated, self._outdated = self._outdated, {}
        found: list[tuple[str, bool, Collection[str]]] = []
        for alert_id in outdated:
            for whole in (False, True):
                own = self._subjects.get(alert_id, ())
                if subjects := {each for each in own if self._claims[each].whole == whole}:
                    found.append((alert_id, whole, subjects))
        return found

    def show(self, event: AlertEvent) -> None:
        for subject in event["subjects"]:
            if self.events.get(subject) != event:
                self._changes[subject] = self.events[subject] = event

    def take_changes(self) -> dict[str, AlertEvent | None]:
        """By subject, None where it is over. Those come last, so a hand-over leaves no gap."""
        changes, emptied = self._changes, self._emptied
        self._changes, self._emptied = {}, []
        for subject in emptied:
            if subject not in self._claims and subject in self.events:
                del self.events[subject]
                changes[subject] = None
        return changes
