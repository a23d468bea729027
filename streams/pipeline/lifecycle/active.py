"""The active set: the real alert in force for each subject, as an event."""

from collections.abc import Collection

from streams.alerts.event import AlertEvent
from streams.pipeline.lifecycle.claims import DatedClaim
from streams.pipeline.lifecycle.reassurances import Reassurances


class ActiveSet:
    def __init__(self) -> None:
        self.events: dict[str, AlertEvent] = {}
        self._claims: dict[str, DatedClaim] = {}
        self._subjects: dict[str, dict[str, None]] = {}
        """By alert."""
        self._outdated: dict[str, None] = {}
        self._emptied: list[str] = []
        self._changes: dict[str, AlertEvent | None] = {}
        self._reassurances = Reassurances()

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

    def take_outdated(self) -> list[tuple[str, Collection[str]]]:
        """The alerts whose events are to be made anew, each with the subjects that it holds."""
        outdated, self._outdated = self._outdated, {}
        return [(each, self._subjects[each]) for each in outdated if each in self._subjects]

    def show(self, event: AlertEvent) -> None:
        for subject in event["subjects"]:
            self._reassurances.note(subject, event)
            self._set(subject, self._reassurances.worded(subject) or event)

    def take_changes(self) -> dict[str, AlertEvent | None]:
        """By subject, None where it is over. Those come last, so a hand-over leaves no gap."""
        emptied = [each for each in dict.fromkeys(self._emptied) if each not in self._claims]
        for subject in emptied:
            self._reassurances.note(subject, None)
        for subject, event in self._reassurances.take_reworded():
            self._set(subject, event)
        changes, self._changes, self._emptied = self._changes, {}, []
        for subject in emptied:
            if self.events.pop(subject, None):
                changes[subject] = None
        return changes

    def _set(self, subject: str, event: AlertEvent) -> None:
        if self.events.get(subject) != event:
            self._changes[subject] = self.events[subject] = event
