"""The worker's stages with no broker: several sifters, the log between, and one tracker."""

import zlib
from itertools import chain
from types import SimpleNamespace

from streams import Settings, limits
from streams.kafka.batches import SITE_HEADER, encode_batch
from streams.pipeline.gate import Gate
from streams.pipeline.sift.sifter import Sifter
from streams.pipeline.tracker import Tracker
from streams.worker import checkpoint
from streams.worker.head import Head
from streams.worker.intake import Intake
from streams.worker.report_codec import decode_report, encode_report
from tests.support.air import T0
from tests.support.records import PaperFeeder


def sift(receptions, partition_of, settings):
    """The sightings topic, as (time, bytes), for live frames given as (time, receiver, frame)."""
    sifters, log, reported_at = {}, [], 0

    def flush(now, which):
        for sifter in which:
            log.extend((now, value) for value in encode_report(sifter.report(now)))

    for now, name, frame in receptions:
        if now - reported_at >= 1000:
            flush(reported_at + 1000 if reported_at else now, sifters.values())
            reported_at = now
        number = partition_of(name)
        if number not in sifters:
            sifters[number] = Sifter(number, settings)
        sifter = sifters[number]
        sifter.take(sifter.receiver(name, now), [frame], now)
        if sifter.urgent:
            flush(now, [sifter])
    flush(now, sifters.values())
    return log


def track(log, settings, restart_at=()):
    """All events and the final active set. Restarts from a checkpoint before the given records."""
    tracker, events = Tracker(settings), []
    gate = Gate(tracker)
    for index, (now, value) in enumerate(log):
        if index in restart_at:
            stored = checkpoint.pack(tracker.state, checkpoint.Position())
            before = tracker.active
            tracker = Tracker(settings, checkpoint.unpack(stored)[0])
            assert tracker.active == before
            gate = Gate(tracker)
        output = gate.step(decode_report(value), now)
        assert not output.failures
        events += output.events
    return events + tracker.finish().events, tracker.active


class Cluster:
    """The same from the records of the frames topic, step by step. A `stalled` partition keeps its
    records unread, as when its worker is dead or behind.
    """

    def __init__(self, partitions, **settings):
        settings = Settings(**settings)
        self.now, self.events, self.stalled = T0, [], set()
        self.after_step = lambda: None
        self.tracker = Tracker(settings)
        self._gate = Gate(self.tracker)
        self._feeders = {}
        self._intakes = [Intake(number, settings, False) for number in range(partitions)]
        self._unread = [[] for _ in self._intakes]
        self._heads = {}
        for intake in self._intakes:
            intake.sifter.note_partitions(partitions)

    @property
    def active(self):
        return self.tracker.active

    def give_feeders(self, names, dice):
        """These receivers hold frames back as `saiki feed` does, each by a clock of its own."""
        for name in names:
            skew = dice.randrange(-20_000, 20_000)
            self._feeders[name] = PaperFeeder(dice.randrange(limits.HOLD)), skew

    def hear(self, name, frames):
        """Through its feeder, or at once if it has none."""
        if name not in self._feeders:
            self.send(name, frames)
            return
        feeder, skew = self._feeders[name]
        for frame in frames:
            feeder.hear(frame._replace(heard_at=self.now + skew))

    def cut_off(self, names):
        """What their feeders hold never arrives."""
        for name in names:
            self._feeders.pop(name, None)

    def send(self, name, frames, partition=None, site=None, **batch):
        if partition is None:
            partition = zlib.crc32(name.encode()) % len(self._intakes)
        record = SimpleNamespace(
            topic="frames", partition=partition, offset=0, timestamp=self.now, timestamp_type=1
        )
        record.key, record.value = name.encode(), encode_batch(frames, **batch)
        record.headers = [(SITE_HEADER, site.encode())] if site else []
        self._unread[partition].append(record)
        self._read(partition)
        if head := self._heads.get(partition):
            head.take([record])
            if head.sifter.urgent:
                self._report(head, head.report())

    def read_heads(self, since, is_cut_short=False):
        """From that time on, the stalled partitions are read head first."""
        self._heads = {n: Head(n, self.tracker.settings) for n in sorted(self.stalled)}
        for head in self._heads.values():
            self._report(head, head.regular_report())
        for number, head in self._heads.items():
            # The latest first, which is where the tests have their liars.
            for record in reversed(self._unread[number]):
                if record.timestamp >= since:
                    head.take([record])
                    self._report(head, head.report())
        for head in () if is_cut_short else self._heads.values():
            head.note_listeners_known(len(self._heads))
            self._report(head, head.regular_report())

    def read_backlog(self, air_seconds=10):
        """So many seconds of each partition's backlog to the second, and then no more heads."""
        while waiting := [each[0].timestamp for each in self._unread if each]:
            until = min(waiting) + air_seconds * 1000
            for intake, unread in zip(self._intakes, self._unread, strict=True):
                intake.take([each for each in unread if each.timestamp < until])
                unread[:] = [each for each in unread if each.timestamp >= until]
                self._report(intake, intake.report(with_receptions=True))
            self.wait(1)
        self.stalled, self._heads = set(), {}

    def restart_tracker(self):
        state, _ = checkpoint.unpack(checkpoint.pack(self.tracker.state, checkpoint.Position()))
        self.tracker = Tracker(self.tracker.settings, state)
        self._gate = Gate(self.tracker)

    def wait(self, seconds):
        for _ in range(seconds):
            self._run_feeders(self.now + 1000)
            for number, intake in enumerate(self._intakes):
                if number not in self.stalled:
                    self._read(number)
                    intake.note_end_reached(self.now)
                    self._report(intake, intake.report(with_receptions=True))
            for head in self._heads.values():
                self._report(head, head.regular_report())

    def _run_feeders(self, until):
        records = [
            (sent_at - skew, name, sent_at, frames)
            for name, (feeder, skew) in self._feeders.items()
            for sent_at, frames in feeder.take(until + skew)
        ]
        for at, name, sent_at, frames in sorted(records):
            self.now = at
            self.send(name, frames, sent_at=sent_at)
        self.now = until

    def _read(self, partition):
        if partition not in self.stalled and self._unread[partition]:
            intake = self._intakes[partition]
            intake.take(self._unread[partition])
            self._unread[partition].clear()
            if intake.sifter.urgent:
                self._report(intake, intake.report())

    def _report(self, intake, report):
        reports = [report]
        while intake.queue:
            reports.append(intake.queue.next_slice())
        for value in chain.from_iterable(map(encode_report, reports)):
            output = self._gate.step(decode_report(value), self.now)
            assert not output.failures
            self.events += output.events
            self.after_step()
