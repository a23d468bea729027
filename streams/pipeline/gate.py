"""Flood control: no receiver can take the tracker's time away from the fleet.

Each receiver has a budget for the messages that it alone has heard. A plain message costs one
unit, and one that makes more work costs more: a part of a huge bulletin, say. Past its budget, a
receiver's messages wait here. Nothing that is already in the tracker is evicted.

Another receiver's copy lets a message in at once and for free. So nothing that the fleet hears
is held up, and a receiver that floods can still vouch for others.
"""

from collections.abc import Iterable
from itertools import islice, takewhile
from math import ceil

from streams.clock import MINUTE, SECOND
from streams.pipeline.crosscheck import fleet
from streams.pipeline.reports import Report, Sighting
from streams.pipeline.state import Waiting
from streams.pipeline.tracker import Failure, Output, Tracker
from streams.signals.frame import BadFrame

UNITS_PER_SECOND = 16
"""The air itself brings under one new message a second."""
UNITS_PER_SECOND_ALONE = 80
"""With no other receiver live, there is nobody to hold up."""
SAVED_UP = SECOND // 2
"""A receiver can spend this much of its unused budget at once."""
LONGEST_WAIT = fleet.KEPT - 5 * MINUTE
"""Then it is refused. Any later, nobody would remember who was listening, to dispute it."""
_MOST_PER_STEP = 20

# So many of each take the tracker about as long as a plain message does.
_PARTS_PER_UNIT = 12
_SEARCHED_ALERTS_PER_UNIT = 64
_CLAIMS_PER_UNIT = 100


class Gate:
    def __init__(self, tracker: Tracker) -> None:
        self.tracker = tracker
        self._state = tracker.state
        self._queues: dict[str, dict[bytes, None]] = {}
        """The waiting messages by receiver, oldest first."""
        for message, waiting in self._state.waiting.items():
            self._queues.setdefault(_sender(waiting[0].sighting), {})[message] = None

    def step(self, report: Report, now: int) -> Output:
        """As `Tracker.step`, with the sightings that may go in now."""
        now, output = max(now, self._state.now), Output()
        self._state.receptions.note(report.partition, report.receptions)
        admitted, charged = [], []
        for sighting in report.sightings:
            if self._is_seconded(sighting):
                self._let_in(self._dequeue(sighting.message), now, output)
                admitted.append(sighting)
            elif _sender(sighting) in self._queues or not self._has_budget(_sender(sighting), now):
                self._enqueue(Waiting(report.partition, sighting, now))
            else:
                admitted.append(sighting)
                charged.append((sighting, self._pay_first_unit(sighting, now)))
        output.extend(self.tracker.step(report._replace(sightings=admitted), now))
        for sighting, is_new in charged:
            self._pay_the_rest(sighting, is_new, now)

        self._serve_queues(now, output)
        self._refuse_the_overdue(now, output)
        spent = self._state.spent_until
        self._state.spent_until = {name: at for name, at in spent.items() if at > now - SAVED_UP}
        return output

    def _is_seconded(self, sighting: Sighting) -> bool:
        message, names = sighting.message, set(sighting.receivers)
        for alert in self._state.alerts.with_part(message):
            names.update(alert.evidence[message].receivers)
        for waiting in self._state.waiting.get(message, ()):
            names.update(waiting.sighting.receivers)
        return len(names) != 1

    def _serve_queues(self, now: int, output: Output) -> None:
        for _ in range(_MOST_PER_STEP):
            ready = [name for name in self._queues if self._has_budget(name, now)]
            if not ready:
                return
            sender = min(ready, key=lambda name: (self._spent_until(name, now), name))
            # What is on the air now goes ahead of a backlog.
            message = min(self._queues[sender], key=lambda m: self._latest(m).late)
            sighting = self._latest(message)
            is_new = self._pay_first_unit(sighting, now)
            self._let_in(self._dequeue(message), now, output)
            self._pay_the_rest(sighting, is_new, now)

    def _refuse_the_overdue(self, now: int, output: Output) -> None:
        oldest = islice(self._state.waiting.values(), _MOST_PER_STEP)
        for first, *_ in list(takewhile(lambda each: each[0].since < now - LONGEST_WAIT, oldest)):
            self._dequeue(first.sighting.message)
            refusal = BadFrame("flood", "too many messages that this receiver alone has heard")
            output.failures.append(
                Failure(first.sighting.message, refusal, _sender(first.sighting))
            )

    def _let_in(self, waiting: Iterable[Waiting], now: int, output: Output) -> None:
        for partition, sighting, _ in waiting:
            output.extend(self.tracker.step(Report(partition, [sighting]), now))

    # The queues.

    def _enqueue(self, new: Waiting) -> None:
        message = new.sighting.message
        waiting = self._state.waiting.setdefault(message, [])
        for index, old in enumerate(waiting):
            if _repeats(new, old):
                waiting[index] = new._replace(since=old.since)
                return
        waiting.append(new)
        self._queues.setdefault(_sender(waiting[0].sighting), {})[message] = None

    def _dequeue(self, message: bytes) -> list[Waiting]:
        waiting = self._state.waiting.pop(message, [])
        if waiting:
            sender = _sender(waiting[0].sighting)
            del self._queues[sender][message]
            if not self._queues[sender]:
                del self._queues[sender]
        return waiting

    def _latest(self, message: bytes) -> Sighting:
        return self._state.waiting[message][-1].sighting

    # The budget.

    def _spent_until(self, receiver: str, now: int) -> int:
        return max(self._state.spent_until.get(receiver, 0), now - SAVED_UP)

    def _has_budget(self, receiver: str, now: int) -> bool:
        return self._spent_until(receiver, now) < now

    def _pay_first_unit(self, sighting: Sighting, now: int) -> bool:
        """Return whether the message is new. The rest of its cost shows once it is in."""
        self._pay(_sender(sighting), 1, now)
        return not self._state.alerts.with_part(sighting.message)

    def _pay_the_rest(self, sighting: Sighting, is_new: bool, now: int) -> None:
        alerts, subjects = self._state.alerts.with_part(sighting.message), self.tracker.subjects
        parts = sum(len(alert.evidence) for alert in alerts)
        searched = max((len(self._state.alerts.joinable(a.part.system)) for a in alerts), default=0)
        units = parts / _PARTS_PER_UNIT + searched / _SEARCHED_ALERTS_PER_UNIT
        if is_new:
            claimed = [each for alert in alerts for each in subjects.claims(alert.id)]
            units += len(claimed) / _PARTS_PER_UNIT
            units += sum(map(subjects.count_on, claimed)) / _CLAIMS_PER_UNIT
        self._pay(_sender(sighting), int(units), now)

    def _pay(self, receiver: str, units: int, now: int) -> None:
        alone = self._state.receptions.live_receivers(now) < 2
        rate = UNITS_PER_SECOND_ALONE if alone else UNITS_PER_SECOND
        spent_until = self._spent_until(receiver, now) + ceil(units * SECOND / rate)
        self._state.spent_until[receiver] = spent_until


def _sender(sighting: Sighting) -> str:
    return sighting.receivers[0]


def _repeats(newer: Waiting, older: Waiting) -> bool:
    """Whether it says all that the older one does, as a later report of one sifter would."""
    new, old = newer.sighting, older.sighting
    return (
        newer.partition == older.partition
        and new.receivers == old.receivers
        and new.first_air <= old.first_air
        and new.last_air >= old.last_air
        and set(new.satellites) >= set(old.satellites)
        and new.recording_ended >= old.recording_ended
    )
