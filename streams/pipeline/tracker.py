"""Reports in, events out.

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
from streams.clock import MINUTE
from streams.pipeline.active import ActiveSet
from streams.pipeline.admission import PER_TURN, PER_TURN_ALONE, TURN, Entry
from streams.pipeline.agenda import Agenda, kept_until
from streams.pipeline.alert import Alert
from streams.pipeline.audience import Filed
from streams.pipeline.crosscheck import REPAIRED
from streams.pipeline.follow import Follower
from streams.pipeline.memory import Memory
from streams.pipeline.relate import Relations
from streams.pipeline.render import render
from streams.pipeline.reports import Report
from streams.pipeline.revise import revise
from streams.pipeline.settings import Settings
from streams.pipeline.verdict import NO_STANDING, Standing, Verdict, judge
from streams.signals.frame import BadFrame

LONE_DEPTH = 16
"""How many alerts on one subject are followed, of those that one receiver alone has heard."""
_PIECES_PER_MESSAGE = 12
_SEARCHED_PER_MESSAGE = 64
"""So many parts or subjects, and so many alerts searched, take as long as a plain message."""


class Failure(NamedTuple):
    """A message that was refused, or on which our own code raised."""

    message: bytes
    error: Exception
    receiver: str = ""


@dataclass
class Output:
    events: list[AlertEvent] = field(default_factory=list)
    active: dict[str, AlertEvent | None] = field(default_factory=dict)
    failures: list[Failure] = field(default_factory=list)


class Tracker:
    def __init__(
        self, settings: Settings, memory: Memory | None = None, rationed: bool = True
    ) -> None:
        """`rationed` bounds the time that one receiver can take from a live fleet."""
        self._rationed = rationed
        self.memory = memory or Memory(settings)
        self._settings = settings
        self._verdicts: dict[str, Verdict] = {}
        self._follower = Follower(LONE_DEPTH if rationed else None)
        self._relations = Relations()
        self._active = ActiveSet()
        self._agenda = Agenda(rationed)
        self._output = Output()
        # Settings may have changed since the checkpoint, so this can have something to publish.
        self._review(self.memory.alerts.values())

    @property
    def active(self) -> dict[str, AlertEvent]:
        return self._active.events

    @property
    def next_deadline(self) -> int | None:
        return self._agenda.earliest

    def disputed_messages(self) -> list[bytes]:
        return [message for verdict in self._verdicts.values() for message in verdict.disputed]

    def heartbeats(self, now: int) -> list[dict[str, Any]]:
        return self.memory.pulse.heartbeats(now, self.disputed_messages())

    def step(self, report: Report, now: int) -> Output:
        memory = self.memory
        new_minute = now // MINUTE > memory.now // MINUTE
        new_turn = now // TURN > memory.now // TURN
        memory.now = max(memory.now, now)
        memory.pulse.note(report.partition, report.receptions)
        recounts = [
            (census.minute, memory.audience.file(Filed(report.partition, memory.now, census)))
            for census in report.censuses
        ]
        repaired = filter(None, [memory.repairer.add(each, memory.now) for each in report.damaged])
        arrived = [(report.partition, each) for each in report.sightings]
        arrived += [(REPAIRED, each) for each in repaired]
        alone = self._rationed and memory.pulse.live_receivers(memory.now) < 2
        allowance = PER_TURN_ALONE if alone else PER_TURN
        if self._rationed:
            arrived = memory.admission.admit(arrived, allowance, memory.heard_by)

        # Counts go in before any verdict, or a census could dispute what the same report vouches
        # for. New parts then follow one at a time, each as its own revision.
        touched: list[Alert] = []
        new = []
        for partition, sighting in arrived:
            with self._setting_aside(sighting.message):
                places = memory.locate(sighting)
                if all(memory.knows(place, sighting) for place in places):
                    touched += [memory.file(place, partition, sighting) for place in places]
                else:
                    new.append((partition, sighting))
        for minute, news in recounts:
            touched += memory.recount(minute, news)
        due = [memory.alerts[each] for each in self._agenda.take_due(memory.now)]
        expired = [memory.alerts[each] for each in self._agenda.take_expired(memory.now)]
        self._review(touched, due=due + expired)
        for entry in new:
            self._take(entry)
        if new_turn:
            memory.admission.take_turns(allowance, self._take)

        self._forget(due)
        if new_minute:
            memory.audience.expire(memory.now, messages_wait=len(memory.admission) > 0)
        return self._take_output()

    def finish(self) -> Output:
        """The recording has ended: every wait has passed, although the clock stands still."""
        for alert in self.memory.alerts.values():
            for evidence in alert.evidence.values():
                evidence.waited = True
            alert.edition += 1
        self._review(self.memory.alerts.values(), final=True)
        return self._take_output()

    def _take_output(self) -> Output:
        output, self._output = self._output, Output()
        return output

    def _take(self, entry: Entry) -> int:
        """File one sighting and publish what follows. Return the work, a plain message being 1."""
        memory, (partition, sighting), alerts = self.memory, entry, []
        with self._setting_aside(sighting.message):
            places = memory.locate(sighting)
            if self._rationed and any(memory.is_crowded(place, sighting) for place in places):
                refusal = BadFrame("flood", "too many parts of one alert from this receiver alone")
                self._output.failures.append(
                    Failure(sighting.message, refusal, *sighting.receivers)
                )
                return 1
            alerts = [memory.file(place, partition, sighting) for place in places]
            self._review(alerts)
        pieces = sum(len(alert.evidence) + len(self._standing(alert).stances) for alert in alerts)
        searched = len(memory.terrestrial[sighting.signal])
        return 1 + pieces // _PIECES_PER_MESSAGE + searched // _SEARCHED_PER_MESSAGE

    def _review(
        self, alerts: Iterable[Alert], due: Iterable[Alert] = (), final: bool = False
    ) -> None:
        """Judge the alerts, publish what changed for them and their neighbours, and plan ahead."""
        timed = set(due)
        judged = _in_order([*alerts, *timed])
        if not judged:
            return
        settings = self._settings._replace(grace_ms=0) if final else self._settings
        now = self.memory.now
        neighbours: list[str] = []
        subjects = {}
        for alert in judged:
            with self._setting_aside(next(iter(alert.evidence))):
                before = self._standing(alert)
                verdict = judge(alert, settings, now, self._verdicts.get(alert.id))
                self._verdicts[alert.id] = verdict
                after = verdict.standing
                if after is not before:
                    neighbours += self._follower.replace(alert.id, after.stances)
                    neighbours += self._relations.replace(alert.id, after.hazard)
                if after is not before or alert in timed:
                    subjects.update({**before.stances, **after.stances})
                if verdict.best:
                    self._active.outdate(alert.id)

        affected = _in_order([*judged, *(self.memory.alerts[each] for each in neighbours)])
        for alert in affected:
            deadlines: list[int] = []
            if alert.id in self._verdicts:
                with self._setting_aside(next(iter(alert.evidence))):
                    deadlines = self._publish(alert, self._verdicts[alert.id], final)
            self._agenda.plan(alert, self._verdicts.get(alert.id), deadlines, now)
        for drill, subject in self._follower.with_inner(subjects):
            if not drill:
                holder = self._follower.in_force((drill, subject), now)
                live = holder and not self._verdicts[holder.alert_id].archived
                self._active.hold(subject, holder if live else None)
        self._output.active |= self._active.update(
            lambda alert_id: (self.memory.alerts[alert_id], self._verdicts[alert_id])
        )

    def _publish(self, alert: Alert, verdict: Verdict, final: bool) -> list[int]:
        """Return the times at which the alert needs another look."""
        now, deadlines = self.memory.now, list(verdict.deadlines)
        if verdict.facts:
            last = alert.published.facts if alert.published else verdict.facts
            supersedes = self._follower.superseded_by(alert.id, last.supersedes)
            facts = verdict.facts._replace(
                supersedes=self._with_forgotten(supersedes, last.supersedes),
                related=self._with_forgotten(self._relations.earlier(alert.id), last.related),
            )
            revision, due = revise(alert, alert.published, facts, now, final)
            deadlines += filter(None, [due])
            if revision:
                self._output.events.append(render(alert, revision))
                alert.published = revision
                alert.edition += 1
                self._active.outdate(alert.id)
        if verdict.split:
            revision, due = revise(alert, alert.split, verdict.split, now, final)
            deadlines += filter(None, [due])
            if revision:
                self._output.events.append(render(alert, revision))
                alert.split = revision
                alert.edition += 1
        return deadlines

    def _with_forgotten(self, links: set[str], published: Iterable[str]) -> tuple[str, ...]:
        """A link outlives our memory of the alert at its other end."""
        return tuple(sorted(links | {each for each in published if each not in self.memory.alerts}))

    def _standing(self, alert: Alert) -> Standing:
        verdict = self._verdicts.get(alert.id)
        return verdict.standing if verdict else NO_STANDING

    def _forget(self, alerts: list[Alert]) -> None:
        """Drop those that are over, and with them any that were kept only for their sake."""
        candidates = [alert.id for alert in _in_order(alerts)]
        while candidates:
            alert = self.memory.alerts.get(candidates.pop())
            if alert is None:
                continue
            standing = self._standing(alert)
            over_at = max([kept_until(alert, self._verdicts.get(alert.id)), *standing.expiries])
            if self.memory.now >= over_at and self._follower.is_oldest(standing.stances):
                if self._agenda.owes_expiry(alert, self.memory.now):
                    self._review((), due=[alert])
                self._follower.replace(alert.id, {})
                self._relations.replace(alert.id, None)
                self._verdicts.pop(alert.id, None)
                self._agenda.drop(alert)
                self.memory.remove(alert)
                candidates += self._follower.oldest_near(standing.stances)

    @contextmanager
    def _setting_aside(self, message: bytes) -> Iterator[None]:
        """A bug of ours costs the message that ran into it, and nothing else."""
        try:
            yield
        except Exception as error:
            self._output.failures.append(Failure(message, error))


def _in_order(alerts: Iterable[Alert]) -> list[Alert]:
    return sorted(set(alerts), key=lambda alert: alert.arrival)
