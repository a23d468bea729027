"""Flood control: a few sites cannot take the tracker's time away from the fleet.

Each site has a budget. A plain message costs one unit, and one that makes more work costs more: a
part of a huge bulletin, say. A sighting goes in if one of its sites has budget left, and every
site that has heard the message pays in full, so sites that flood together are paced like one.
Otherwise it waits here. Nothing that is already in the tracker is evicted.

Two things are free: a message that the fleet's share of sites has heard, and a further site's word
for a message that is in. So nothing true is held up, and a site that floods can still vouch.
"""

from collections.abc import Iterable, Sequence
from itertools import islice, takewhile
from math import ceil
from typing import NamedTuple

from streams.clock import MINUTE, SECOND
from streams.pipeline.crosscheck import reach
from streams.pipeline.crosscheck.levels import exceeds_share
from streams.pipeline.reports import Report, Sighting
from streams.pipeline.sites import each_site
from streams.pipeline.state import Waiting
from streams.pipeline.tracker import Failure, Output, Tracker
from streams.signals.frame import BadFrame
from streams.signals.traits import TRAITS

UNITS_PER_SECOND = 16
"""The air itself brings under one new message a second."""
UNITS_PER_SECOND_ALONE = 80
"""With no other receiver live, there is nobody to hold up."""
SAVED_UP = SECOND // 2
"""A site can spend this much of its unused budget at once."""
LONGEST_WAIT = reach.KEPT - 5 * MINUTE
"""Then it is refused. Any later, nobody would remember who was listening, to dispute it."""
_MOST_PER_STEP = 20
_ALL_QUEUES = 0
"""Pays like a site for whatever has waited, so that many floods drain no faster than one."""

# So many of each take the tracker about as long as a plain message does.
_PARTS_PER_UNIT = 12
_SEARCHED_ALERTS_PER_UNIT = 64
_CLAIMS_PER_UNIT = 100


class _Bill(NamedTuple):
    message: bytes
    is_new: bool
    payers: set[int]


class Gate:
    def __init__(self, tracker: Tracker) -> None:
        self.tracker = tracker
        self._state = tracker.state
        self._queues: dict[int, dict[bytes, None]] = {}
        """The waiting messages by the first site to send each, oldest first."""
        for message, waiting in self._state.waiting.items():
            self._queues.setdefault(_sender(waiting[0].sighting), {})[message] = None

    def step(self, report: Report, now: int) -> Output:
        """As `Tracker.step`, with the sightings that may go in now."""
        now, output = max(now, self._state.now), Output()
        self._state.receptions.note(report.partition, report.receptions)
        admitted, charged = [], []
        for sighting in report.sightings:
            if not self._is_free(sighting):
                if not any(self._can_pay(site, now) for site in _sites(sighting)):
                    self._enqueue(Waiting(report.partition, sighting, now))
                    continue
                charged.append(self._pay_first_unit(sighting, now))
            self._let_in(self._dequeue(sighting.message), now, output)
            admitted.append(sighting)
        output.extend(self.tracker.step(report._replace(sightings=admitted), now))
        for bill in charged:
            self._pay_the_rest(bill, now)

        self._serve_queues(now, output)
        self._refuse_the_overdue(now, output)
        spent = self._state.spent_until
        self._state.spent_until = {site: at for site, at in spent.items() if at > now - SAVED_UP}
        return output

    def _is_free(self, sighting: Sighting) -> bool:
        message, fleet = sighting.message, self._state.fleet
        known = 0
        for alert in self._state.alerts.with_part(message):
            known |= alert.evidence[message].sites
        waiting = (each.sighting.sites for each in self._state.waiting.get(message, ()))
        sites = known | fleet.site_numbers.set_of(b"".join([sighting.sites, *waiting]))
        if not sighting.sites or (known and sites != known):
            return True
        heard, settings = sites.bit_count(), self.tracker.settings
        listening = fleet.count(sites, sighting.at_head)
        has_share = heard > 1 and exceeds_share(heard, listening, settings)
        return has_share and TRAITS[sighting.signal].nationwide

    def _can_pay(self, site: int, now: int) -> bool:
        """One that has a queue must join it."""
        return site not in self._queues and self._has_budget(site, now)

    def _serve_queues(self, now: int, output: Output) -> None:
        for _ in range(_MOST_PER_STEP):
            ready = [site for site in self._queues if self._has_budget(site, now)]
            if not ready or not self._has_budget(_ALL_QUEUES, now):
                return
            # The shortest queue first: that of an honest site is short.
            sender = min(ready, key=lambda site: (len(self._queues[site]), site))
            # What is on the air now goes ahead of a backlog.
            message = min(self._queues[sender], key=lambda m: self._latest(m).late)
            bill = self._pay_first_unit(self._latest(message), now, _ALL_QUEUES)
            self._let_in(self._dequeue(message), now, output)
            self._pay_the_rest(bill, now)

    def _refuse_the_overdue(self, now: int, output: Output) -> None:
        oldest = islice(self._state.waiting.values(), _MOST_PER_STEP)
        for first, *_ in list(takewhile(lambda each: each[0].since < now - LONGEST_WAIT, oldest)):
            self._dequeue(first.sighting.message)
            refusal = BadFrame(
                "flood", "too many messages that the rest of the fleet has not heard"
            )
            message, names = first.sighting.message, first.sighting.receivers
            output.failures.append(Failure(message, refusal, *names[:1]))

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

    def _spent_until(self, site: int, now: int) -> int:
        return max(self._state.spent_until.get(site, 0), now - SAVED_UP)

    def _has_budget(self, site: int, now: int) -> bool:
        return self._spent_until(site, now) < now

    def _pay_first_unit(self, sighting: Sighting, now: int, *also: int) -> _Bill:
        """The rest of its cost shows once it is in."""
        message = sighting.message
        waiting = (each.sighting for each in self._state.waiting.get(message, ()))
        payers = {site for each in (sighting, *waiting) for site in _sites(each)} | {*also}
        self._pay(payers, 1, now)
        return _Bill(message, not self._state.alerts.with_part(message), payers)

    def _pay_the_rest(self, bill: _Bill, now: int) -> None:
        alerts, subjects = self._state.alerts.with_part(bill.message), self.tracker.subjects
        parts = sum(len(alert.evidence) for alert in alerts)
        searched = max((len(self._state.alerts.joinable(a.part.system)) for a in alerts), default=0)
        units = parts / _PARTS_PER_UNIT + searched / _SEARCHED_ALERTS_PER_UNIT
        if bill.is_new:
            claimed = [each for alert in alerts for each in subjects.claims(alert.id)]
            units += len(claimed) / _PARTS_PER_UNIT
            units += sum(map(subjects.count_on, claimed)) / _CLAIMS_PER_UNIT
        self._pay(bill.payers, int(units), now)

    def _pay(self, sites: Iterable[int], units: int, now: int) -> None:
        alone = self._state.receptions.live_receivers(now) < 2
        rate = UNITS_PER_SECOND_ALONE if alone else UNITS_PER_SECOND
        for site in sorted(sites):
            spent_until = self._spent_until(site, now) + ceil(units * SECOND / rate)
            self._state.spent_until[site] = spent_until


def _sites(sighting: Sighting) -> Sequence[int]:
    return each_site(sighting.sites)


def _sender(sighting: Sighting) -> int:
    return _sites(sighting)[0]


def _repeats(newer: Waiting, older: Waiting) -> bool:
    """Whether it says all that the older one does, as a later report of one sifter would."""
    new, old = newer.sighting, older.sighting
    return (
        newer.partition == older.partition
        and new.sites == old.sites
        and new.first_air <= old.first_air
        and new.last_air >= old.last_air
        and set(new.satellites) >= set(old.satellites)
        and new.recording_ended >= old.recording_ended
    )
