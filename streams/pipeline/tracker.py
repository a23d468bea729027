"""Reports in, events out: cross-check, assemble, follow the lifecycle, and make revisions.

The tracker is a deterministic function of the reports it is given and their times. Restored from
a checkpoint and given the same reports again, it gives the same events with the same ids. The
worker's delivery guarantee rests on that, so nothing here may read a clock or depend on the
order of a set.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from streams.alerts.event import AlertEvent
from streams.alerts.joining import Destination
from streams.clock import HOUR, MINUTE
from streams.pipeline.assemble.alert import Alert, Facts, Revision
from streams.pipeline.assemble.bulletin import Bulletin, assemble
from streams.pipeline.crosscheck.counting import SOON_AFTER, Counting
from streams.pipeline.crosscheck.evidence import REPAIRED
from streams.pipeline.events import render_in_force, render_news, sites_by_part
from streams.pipeline.lifecycle import retention
from streams.pipeline.lifecycle.active import ActiveSet
from streams.pipeline.lifecycle.claims import (
    Claims,
    DatedClaim,
    Grounds,
    Subject,
    claims_of,
    grounds_of,
)
from streams.pipeline.lifecycle.related import Relations, hazard_of
from streams.pipeline.lifecycle.subjects import Subjects
from streams.pipeline.reports import Report, Sighting
from streams.pipeline.revisions import revise
from streams.pipeline.settings import Settings
from streams.pipeline.state import State
from streams.pipeline.timers import Timers


class Failure(NamedTuple):
    """A message that was refused, or on which our own code raised."""

    message: bytes
    error: Exception
    receiver: str = ""


@dataclass
class Output:
    events: list[AlertEvent] = field(default_factory=list)
    active: dict[str, AlertEvent | None] = field(default_factory=dict)
    """The subjects that changed in the active set, with None where nothing is in force."""
    failures: list[Failure] = field(default_factory=list)

    def extend(self, later: "Output") -> None:
        self.events += later.events
        self.active |= later.active
        self.failures += later.failures


class Tracker:
    def __init__(self, settings: Settings, state: State | None = None) -> None:
        self.state = state or State()
        self.subjects = Subjects()
        self.settings = settings
        self._alerts = self.state.alerts.by_id
        self._counting = Counting(self.state.fleet, self.state.reach, settings)
        self._unsettled = set(self._alerts.values())
        self._bulletins: dict[str, Bulletin] = {}
        self._grounds: dict[str, Grounds] = {}
        self._relations = Relations()
        self._active = ActiveSet()
        self._next_review = Timers[str]()
        self._output = Output()
        # Settings may have changed since the checkpoint, so this can have something to publish.
        self._review(self._alerts.values())
        self._update_active_set()

    def step(self, report: Report, now: int) -> Output:
        """Take one report. An empty one lets time pass."""
        self._tidy(now)
        now = self.state.now = max(self.state.now, now)
        due = [self._alerts[each] for each in self._next_review.take_due(now)]
        self.state.receptions.note(report.partition, report.receptions)

        # The listeners and all counts of a report go in before any level is decided. Neither
        # means anything without the other.
        fleet_has_changed = self._counting.note_fleet(report, now)
        counted, new_parts = self._count(self._sightings_in(report))
        self._review([*counted, *self._recount(due, fleet_has_changed)])
        # One at a time, so that the revisions do not depend on how sightings were batched.
        for partition, sighting in new_parts:
            with self._setting_aside(sighting.message):
                destinations = self.state.alerts.destinations(sighting)
                self._review([self._file(each, partition, sighting) for each in destinations])

        self._forget(due)
        return self._take_output()

    def finish(self) -> Output:
        """The recording has ended: every wait has passed, although the clock stands still."""
        for alert in self._recent_alerts():
            self._counting.recount(alert.evidence.values(), self.state.now)
        for alert in self._alerts.values():
            for evidence in alert.evidence.values():
                evidence.waited = True
                self._counting.count_witnesses(evidence, self.state.now)
            alert.note_change()
        self._review(self._alerts.values(), final=True)
        return self._take_output()

    @property
    def active(self) -> dict[str, AlertEvent]:
        return self._active.events

    @property
    def next_deadline(self) -> int | None:
        """Until then, nothing happens without a report."""
        times = self._next_review.earliest, self.subjects.next_expiry
        return min(filter(None, times), default=None)

    def disputed_messages(self) -> list[bytes]:
        return [message for each in self._bulletins.values() for message in each.disputed]

    def last_on_air(self) -> dict[str, int]:
        return {
            event["alert_id"]: max(each.last_air for each in alert.evidence.values())
            for event in {each["alert_id"]: each for each in self.active.values()}.values()
            for alert in [self._alerts[event["verification"]["split_from"] or event["alert_id"]]]
        }

    def sites_by_part(self, event: AlertEvent) -> list[tuple[int, int | None]]:
        alert = self.state.alerts.find(event["alert_id"])
        return sites_by_part(alert, event["frames"]) if alert else []

    def heartbeats(self, now: int) -> list[dict[str, Any]]:
        return self.state.receptions.heartbeats(now, self.disputed_messages())

    # Cross-check: add up who heard each message, and who was listening.

    def _sightings_in(self, report: Report) -> list[tuple[int, Sighting]]:
        repaired = [self.state.repairer.add(each, self.state.now) for each in report.damaged]
        whole = [(report.partition, each) for each in report.sightings]
        return whole + [(REPAIRED, each) for each in repaired if each]

    def _count(
        self, sightings: list[tuple[int, Sighting]]
    ) -> tuple[list[Alert], list[tuple[int, Sighting]]]:
        """File the sightings of known parts. Return their alerts, and the other sightings."""
        alerts, counted, new_parts = self.state.alerts, [], []
        for partition, sighting in sightings:
            with self._setting_aside(sighting.message):
                destinations = alerts.destinations(sighting)
                if all(alerts.has_part(each, sighting.message) for each in destinations):
                    counted += [self._file(each, partition, sighting) for each in destinations]
                else:
                    new_parts.append((partition, sighting))
        return counted, new_parts

    def _file(self, destination: Destination, partition: int, sighting: Sighting) -> Alert:
        alert = self.state.alerts.file(destination, sighting, self.state.now)
        self._unsettled.add(alert)
        evidence = alert.evidence[sighting.message]
        self._counting.note_sighting(evidence, partition, sighting, self.state.now)
        return alert

    def _recount(self, due: list[Alert], fleet_has_changed: bool) -> list[Alert]:
        now, counting = self.state.now, self._counting
        changed = [
            alert
            for alert in (self._recent_alerts() if fleet_has_changed else ())
            if any(map(counting.could_have_share, alert.evidence.values()))
            and counting.recount(alert.evidence.values(), now)
        ]
        for alert in due:
            counting.recount_due(alert.evidence.values(), now)
        for alert in (*changed, *due):
            alert.note_change()
        return changed + due

    def _recent_alerts(self) -> list[Alert]:
        """Those that a change of the fleet can still affect. The others wait for a sighting."""
        now = self.state.now
        self._unsettled = {
            alert
            for alert in self._unsettled
            if now - alert.touched_at < SOON_AFTER
            and not all(self._counting.is_settled(e, now) for e in alert.evidence.values())
        }
        return _in_order(self._unsettled)

    # Assemble each alert, follow its subjects, and publish what has changed.

    def _review(self, alerts: Iterable[Alert], final: bool = False) -> None:
        settings = self.settings._replace(grace_ms=0, page_wait_ms=0) if final else self.settings
        changed, relinked = _in_order(alerts), []
        for alert in changed:
            with self._setting_aside(alert.any_evidence.message):
                bulletin = assemble(alert, settings, self.state.now)
                relinked += self._follow(alert, bulletin.facts, bulletin.split)
                self._bulletins[alert.id] = bulletin
        for alert in _in_order([*changed, *filter(None, map(self.state.alerts.find, relinked))]):
            deadlines = []
            with self._setting_aside(alert.any_evidence.message):
                deadlines = [*self._revise(alert, final), self._kept_until(alert)]
            self._next_review.set(alert.id, retention.next_review(alert, deadlines, self.state.now))

    def _follow(self, alert: Alert, facts: Facts | None, split: Facts | None) -> list[str]:
        """Put the alert's claims on its subjects, and return the alerts whose links changed."""
        relinked = self._claim(alert, alert.id, grounds_of(alert, facts, self.settings))
        spoken_for = self.subjects.claims(alert.id)
        grounds = grounds_of(alert, split, self.settings, spoken_for)
        return relinked + self._claim(alert, alert.split_id, grounds)

    def _claim(self, alert: Alert, alert_id: str, grounds: Grounds | None) -> list[str]:
        if grounds == self._grounds.get(alert_id):
            return []
        claims: Claims = {}
        hazard = None
        if grounds:
            claims, hazard = claims_of(alert, alert_id, grounds), hazard_of(alert, grounds)
            self._grounds[alert_id] = grounds
        else:
            del self._grounds[alert_id]
        return self.subjects.replace(alert_id, claims) + self._relations.replace(alert_id, hazard)

    def _revise(self, alert: Alert, final: bool) -> list[int]:
        """Add any new revision to the output. Return the times at which to look again."""
        bulletin = self._bulletins.get(alert.id)
        if bulletin is None:
            return []
        deadlines = list(bulletin.deadlines)

        def latest(alert_id: str, last: Revision | None, facts: Facts | None) -> Revision | None:
            if facts is None:
                return last
            facts = self._with_links(alert_id, facts, last)
            revision, due = revise(alert, last, facts, self.state.now, final)
            deadlines.extend(filter(None, [due]))
            if revision:
                self._output.events.append(render_news(alert, revision, self._alerts))
                self._active.outdate(alert_id)
                for message in facts.messages:
                    alert.evidence[message].was_published = True
                alert.note_change()
            return revision or last

        alert.published = latest(alert.id, alert.published, bulletin.facts)
        alert.split = latest(alert.split_id, alert.split, bulletin.split)
        return deadlines

    def _with_links(self, alert_id: str, facts: Facts, last: Revision | None) -> Facts:
        def with_forgotten(links: set[str], published: Iterable[str]) -> tuple[str, ...]:
            """A link outlives our memory of the alert at its other end."""
            forgotten = {each for each in published if not self.state.alerts.find(each)}
            return tuple(sorted(links | forgotten))

        before = last.facts if last else facts
        return facts._replace(
            supersedes=with_forgotten(self.subjects.superseded_by(alert_id), before.supersedes),
            related=with_forgotten(self._relations.earlier(alert_id), before.related),
        )

    def _update_active_set(self) -> None:
        find = self.state.alerts.find
        for (drill, subject), claim in self.subjects.take_changes(self.state.now).items():
            if not drill:
                alert = claim and find(claim.alert_id)
                live = alert and not self._bulletins[alert.id].archived
                self._active.put_in_force(subject, claim if live else None)
        for alert_id, subjects in self._active.take_outdated():
            alert = find(alert_id)
            if alert and (revision := alert.published if alert_id == alert.id else alert.split):
                with self._setting_aside(alert.any_evidence.message):
                    self._active.show(render_in_force(alert, revision, subjects))
        self._output.active |= self._active.take_changes()

    # Forget what is over.

    def _tidy(self, now: int) -> None:
        state = self.state
        if now // MINUTE > state.now // MINUTE:
            state.reach.expire(now)
            state.fleet.expire(now)
        if now // HOUR > state.now // HOUR:
            parts = (each for alert in self._alerts.values() for each in alert.evidence.values())
            state.fleet.free_numbers(each.sites for each in parts)

    def _claims(self, alert: Alert) -> list[tuple[Subject, DatedClaim]]:
        both = map(self.subjects.claims, (alert.id, alert.split_id))
        return [each for claims in both for each in claims.items()]

    def _kept_until(self, alert: Alert) -> int:
        claims = (claim for _, claim in self._claims(alert))
        return retention.kept_until(alert, self._bulletins.get(alert.id), claims)

    def _forget(self, alerts: list[Alert]) -> None:
        """Drop those that are over, and with them any that were kept only for their sake."""
        candidates = [alert.id for alert in _in_order(alerts)]
        while candidates:
            alert = self.state.alerts.find(candidates.pop())
            if alert is None or self.state.now < self._kept_until(alert):
                continue
            if self.subjects.can_forget(alert.id, self.state.now):
                claims = dict(self._claims(alert))
                self._follow(alert, None, None)
                self._bulletins.pop(alert.id, None)
                self._unsettled.discard(alert)
                self._next_review.set(alert.id, None)
                self.state.alerts.remove(alert)
                candidates += self.subjects.oldest_near(claims)

    def _take_output(self) -> Output:
        self._update_active_set()
        output, self._output = self._output, Output()
        return output

    @contextmanager
    def _setting_aside(self, message: bytes) -> Iterator[None]:
        """A bug of ours costs this message, or this look at its alert. Other alerts go on."""
        try:
            yield
        except Exception as error:
            self._output.failures.append(Failure(message, error))


def _in_order(alerts: Iterable[Alert]) -> list[Alert]:
    return sorted(set(alerts), key=lambda alert: alert.arrival)
