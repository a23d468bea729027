"""The claims on each subject in order, and what follows from them for each alert."""

from bisect import bisect_left, insort
from collections.abc import Collection

from streams.pipeline.lifecycle import rules
from streams.pipeline.lifecycle.claims import Claims, DatedClaim, Subject
from streams.pipeline.timers import Timers


class Subjects:
    def __init__(self) -> None:
        self._by_alert: dict[str, Claims] = {}
        self._by_subject: dict[Subject, list[DatedClaim]] = {}
        self._inside: dict[Subject, dict[Subject, None]] = {}
        """For a wide subject, such as all tsunami warnings, those that lie within it."""
        self._predecessors: dict[Subject, dict[str, str]] = {}
        self._changed: dict[Subject, None] = {}
        self._expiries = Timers[Subject]()

    @property
    def next_expiry(self) -> int | None:
        return self._expiries.earliest

    def claims(self, alert_id: str) -> Claims:
        return self._by_alert.get(alert_id, {})

    def count_on(self, subject: Subject) -> int:
        return len(self._by_subject.get(subject, ()))

    def replace(self, alert_id: str, new: Claims) -> list[str]:
        """Set an alert's claims, and return the alerts whose predecessor has changed."""
        old = self._by_alert.pop(alert_id, {})
        if new:
            self._by_alert[alert_id] = new
        subjects = dict.fromkeys([*old, *new])
        for subject in subjects:
            self._replace_on(subject, old.get(subject), new.get(subject))
        relinked: list[str] = []
        for subject in self._with_inner(subjects):
            self._changed[subject] = None
            before = self._predecessors.pop(subject, {})
            if after := rules.predecessors(self._bearing_on(subject)):
                self._predecessors[subject] = after
            relinked += {each for each, _ in before.items() ^ after.items()}
        return relinked

    def superseded_by(self, alert_id: str) -> set[str]:
        subjects = self._with_inner(self.claims(alert_id))
        found = (self._predecessors.get(each, {}).get(alert_id) for each in subjects)
        return set(filter(None, found))

    def take_changes(self, now: int) -> dict[Subject, DatedClaim | None]:
        """What is in force for the subjects on which a claim has changed or expired."""
        subjects, self._changed = [*self._changed, *self._expiries.take_due(now)], {}
        changes = {}
        for subject in subjects:
            claims = self._bearing_on(subject)
            ahead = (each.expires_at for each in claims if each.expires_at > now)
            self._expiries.set(subject, min(ahead, default=None))
            changes[subject] = rules.in_force(claims, now)
        return changes

    def can_forget(self, alert_id: str, now: int) -> bool:
        """Not while it may yet stand, nor if that would revive an alert that it replaced."""
        return self._is_oldest(alert_id) and not any(
            alert_id in rules.may_stand(self._bearing_on(subject), now)
            for subject, own in self.claims(alert_id).items()
            if now < own.expires_at
        )

    def _is_oldest(self, alert_id: str) -> bool:
        return all(
            self._by_subject[each][0] >= own or self._by_subject[each][0].arrival == own.arrival
            for subject, own in self.claims(alert_id).items()
            for each in self._with_inner([subject])
        )

    def oldest_near(self, claims: Claims) -> list[str]:
        """The alerts that may have been waiting for the one with these claims to be forgotten."""
        wider = [(drill, name) for (drill, _), own in claims.items() for name in own.within]
        known = (self._by_subject.get(subject) for subject in (*claims, *wider))
        return [each[0].alert_id for each in known if each]

    def _replace_on(self, subject: Subject, old: DatedClaim | None, new: DatedClaim | None) -> None:
        for wider in self._wider(subject):
            del self._inside[wider][subject]
            if not self._inside[wider]:
                del self._inside[wider]
        claims = self._by_subject.pop(subject, [])
        if old:
            del claims[bisect_left(claims, old)]
        if new:
            insort(claims, new)
        if claims:
            self._by_subject[subject] = claims
        for wider in self._wider(subject):
            self._inside.setdefault(wider, {})[subject] = None

    def _with_inner(self, subjects: Collection[Subject]) -> list[Subject]:
        inner = [each for subject in subjects for each in self._inside.get(subject, ())]
        return list(dict.fromkeys([*subjects, *inner]))

    def _wider(self, subject: Subject) -> list[Subject]:
        claims = self._by_subject.get(subject)
        return [(subject[0], name) for name in claims[0].within] if claims else []

    def _bearing_on(self, subject: Subject) -> list[DatedClaim]:
        """Its own claims, and the endings of the subjects that it lies within."""
        wider = (each for name in self._wider(subject) for each in self._by_subject.get(name, ()))
        own = self._by_subject.get(subject, [])
        endings = [each for each in wider if each.effect == "end"]
        return sorted(own + endings) if endings else own
