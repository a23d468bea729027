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
from streams.pipeline.assemble.alert import Alert, Facts
from streams.pipeline.assemble.bulletin import Bulletin, assemble
from streams.pipeline.crosscheck.evidence import REPAIRED
from streams.pipeline.crosscheck.fleet import Filed, FleetChange
from streams.pipeline.crosscheck.witnesses import Witnesses
from streams.pipeline.events import render, render_in_force, render_news
from streams.pipeline.lifecycle import retention
from streams.pipeline.lifecycle.active import ActiveSet
from streams.pipeline.lifecycle.claims import Grounds, claims_of, grounds_of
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
        self._settings = settings
        self._alerts = self.state.alerts.by_id
        self._witnesses = Witnesses(self.state.fleet, settings)
        self._bulletins: dict[str, Bulletin] = {}
        self._grounds: dict[str, Grounds | None] = {}
        self._relations = Relations()
        self._active = ActiveSet()
        self._next_review = Timers[str]()
        self._output = Output()
        for alert in self._alerts.values():
            self._witnesses.add(alert.id, alert.evidence.values())
        # Settings may have changed since the checkpoint, so this can have something to publish.
        self._review(self._alerts.values())
        self._update_active_set()

    def step(self, report: Report, now: int) -> Output:
        """Take one report. An empty one lets time pass."""
        self.state.fleet.expire(self.state.now, now)
        now = self.state.now = max(self.state.now, now)
        due = [self._alerts[each] for each in self._next_review.take_due(now)]
        self.state.receptions.note(report.partition, report.receptions)
        fleet_changes = [
            self.state.fleet.file(Filed(report.partition, now, each)) for each in report.listeners
        ]

        # All counts go in before any level is decided, or the listeners of a report could
        # dispute what its own sightings vouch for.
        counted, new_parts = self._count(self._sightings_in(report))
        self._review([*counted, *self._recount(fleet_changes), *due])
        # One at a time, so that the revisions do not depend on how sightings were batched.
        for partition, sighting in new_parts:
            with self._setting_aside(sighting.message):
                destinations = self.state.alerts.destinations(sighting)
                self._review([self._file(each, partition, sighting) for each in destinations])

        self._forget(due)
        return self._take_output()

    def finish(self) -> Output:
        """The recording has ended: every wait has passed, although the clock stands still."""
        for alert in self._alerts.values():
            for evidence in alert.evidence.values():
                evidence.waited = True
            alert.edition += 1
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
        is_new = destination.alert_id not in self._alerts
        alert = self.state.alerts.file(destination, sighting, self.state.now)
        if is_new:
            self._witnesses.add(alert.id, alert.evidence.values())
        self._witnesses.note(alert.evidence[sighting.message], alert.id, partition, sighting)
        return alert

    def _recount(self, changes: list[FleetChange]) -> Iterator[Alert]:
        for change in changes:
            for alert_id, matters in self._witnesses.recount(change):
                self._alerts[alert_id].edition += 1
                if matters:
                    yield self._alerts[alert_id]

    # Assemble each alert, follow its subjects, and publish what has changed.

    def _review(self, alerts: Iterable[Alert], final: bool = False) -> None:
        settings = self._settings._replace(grace_ms=0) if final else self._settings
        changed, relinked = _in_order(alerts), []
        for alert in changed:
            with self._setting_aside(alert.any_evidence.message):
                bulletin = assemble(alert, settings, self.state.now)
                relinked += self._follow(alert, grounds_of(alert, bulletin, settings))
                self._bulletins[alert.id] = bulletin
                if bulletin.best:
                    self._active.outdate(alert.id)
        for alert in _in_order([*changed, *(self._alerts[each] for each in relinked)]):
            deadlines = []
            with self._setting_aside(alert.any_evidence.message):
                deadlines = [*self._publish(alert, final), self._kept_until(alert)]
            self._next_review.set(alert.id, retention.next_review(alert, deadlines, self.state.now))

    def _follow(self, alert: Alert, grounds: Grounds | None) -> list[str]:
        """Put the alert's claims on its subjects, and return the alerts whose links changed."""
        if grounds == self._grounds.get(alert.id):
            return []
        claims = claims_of(alert, grounds) if grounds else {}
        hazard = hazard_of(alert, grounds) if grounds else None
        self._grounds[alert.id] = grounds
        return self.subjects.replace(alert.id, claims) + self._relations.replace(alert.id, hazard)

    def _publish(self, alert: Alert, final: bool) -> list[int]:
        """Return the times at which the alert needs another look."""
        bulletin, now = self._bulletins.get(alert.id), self.state.now
        if bulletin is None:
            return []
        due = split_due = None
        if bulletin.facts:
            facts = self._with_links(alert, bulletin.facts)
            revision, due = revise(alert, alert.published, facts, now, final)
            if revision:
                self._output.events.append(render_news(alert, revision, self._alerts))
                alert.published = revision
                alert.edition += 1
                self._active.outdate(alert.id)
        if bulletin.split:
            revision, split_due = revise(alert, alert.split, bulletin.split, now, final)
            if revision:
                self._output.events.append(render(alert, revision))
                alert.split = revision
                alert.edition += 1
        return [*bulletin.deadlines, *filter(None, (due, split_due))]

    def _with_links(self, alert: Alert, facts: Facts) -> Facts:
        def with_forgotten(links: set[str], published: Iterable[str]) -> tuple[str, ...]:
            """A link outlives our memory of the alert at its other end."""
            return tuple(sorted(links | {each for each in published if each not in self._alerts}))

        last = alert.published.facts if alert.published else facts
        return facts._replace(
            supersedes=with_forgotten(self.subjects.superseded_by(alert.id), last.supersedes),
            related=with_forgotten(self._relations.earlier(alert.id), last.related),
        )

    def _update_active_set(self) -> None:
        for (drill, subject), claim in self.subjects.take_changes(self.state.now).items():
            if not drill:
                live = claim and not self._bulletins[claim.alert_id].archived
                self._active.put_in_force(subject, claim if live else None)
        for alert_id, whole, subjects in self._active.take_outdated():
            alert, best = self._alerts[alert_id], None if whole else self._bulletins[alert_id].best
            with self._setting_aside(alert.any_evidence.message):
                if alert.published:
                    self._active.show(render_in_force(alert, alert.published, best, subjects))
        self._output.active |= self._active.take_changes()

    # Forget what is over.

    def _kept_until(self, alert: Alert) -> int:
        claims = self.subjects.claims(alert.id)
        return retention.kept_until(alert, self._bulletins.get(alert.id), claims)

    def _forget(self, alerts: list[Alert]) -> None:
        """Drop those that are over, and with them any that were kept only for their sake."""
        candidates = [alert.id for alert in _in_order(alerts)]
        while candidates:
            alert = self._alerts.get(candidates.pop())
            if alert is None or self.state.now < self._kept_until(alert):
                continue
            if self.subjects.can_forget(alert.id, self.state.now):
                claims = self.subjects.claims(alert.id)
                self._follow(alert, None)
                self._grounds.pop(alert.id, None)
                self._bulletins.pop(alert.id, None)
                self._next_review.set(alert.id, None)
                self._witnesses.remove(alert.evidence.values())
                self.state.alerts.remove(alert)
                candidates += self.subjects.oldest_near(claims)

    def _take_output(self) -> Output:
        self._update_active_set()
        output, self._output = self._output, Output()
        return output

    @contextmanager
    def _setting_aside(self, message: bytes) -> Iterator[None]:
        """A bug of ours costs the message that ran into it, and nothing else."""
        try:
            yield
        except Exception as error:
            self._output.failures.append(Failure(message, error))


def _in_order(alerts: Iterable[Alert]) -> list[Alert]:
    return sorted(set(alerts), key=lambda alert: alert.arrival)
