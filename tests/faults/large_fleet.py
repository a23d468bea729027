"""Thousands of receivers that run `saiki feed`, and keep sending while faults are injected.

Four satellites send in turn a tsunami warning, and a DCX message that is never repeated.
So many copies would hide the loss of a whole partition. Therefore, twice a second, one receiver
also hears a drill that no other does.
"""

import asyncio
from itertools import count
from random import Random

from streams import Frame, clock, limits
from streams.kafka import topics
from streams.kafka.batches import encode_batch
from streams.signals.qzss import l1s
from tests.benchmarks.traffic import SLOT
from tests.faults.traffic import Traffic
from tests.support import air
from tests.support.records import PaperFeeder

_KINDS = 60
"""Receivers of a kind send the same records. `sent` has the first of each, and the lone drills."""
_STEP = 100
_LONE_EVERY = 500
_LONE_FROM = 2 * limits.HOLD
_DRILL = 0


class LargeFleet(Traffic):
    def __init__(self, connection, seed, receivers):
        self._names = [f"receiver-{number:06}" for number in range(receivers)]
        self._random = Random(seed)
        super().__init__(connection, seed)

    def _records(self):
        """Step by step: the time, and the (receiver, value) pairs that are due."""
        start, names = clock.now(), self._names
        feeders = [PaperFeeder(self._random.randrange(limits.HOLD)) for _ in names[:_KINDS]]
        today, municipalities = clock.to_datetime(start), count(50_000)
        tsunami = air.tsunami(100, start=today)

        def unique(**fields):
            return air.l_alert(municipality=next(municipalities), start=today, **fields)

        for now in count(start, _STEP):
            records = []
            for kind, feeder in enumerate(feeders):
                for sent_at, frames in feeder.take(now):
                    value = encode_batch(frames, sent_at=sent_at)
                    records += [(name, value) for name in names[kind::_KINDS]]
                    self.sent += [(names[kind], frame) for frame in frames]
            if not self._stopping.is_set():
                last_heard = now
            elif now > last_heard + limits.HOLD + SLOT:
                return
            if (now - start) % SLOT == 0:
                is_dcx = (now - start) // SLOT % 2
                data = air.NULL if now > last_heard else unique() if is_dcx else tsunami
                for feeder in feeders:
                    for prn in l1s.LIVE_SATELLITES:
                        feeder.hear(Frame("QZSS", data, prn, now))
            if (now - start) % _LONE_EVERY == 0 and start + _LONE_FROM < now == last_heard:
                name = self._random.choice(names)
                frame = Frame("QZSS", unique(alert_type=_DRILL), 184, now)
                records.append((name, encode_batch([frame], sent_at=now)))
                self.sent.append((name, frame))
            yield now, records

    async def _send_all(self):
        producer = await self._connection.producer(
            linger_ms=10, request_timeout_ms=1_800_000, max_batch_size=256 * 1024
        )
        topic, failures = topics.FRAMES.name(self._connection.prefix), []

        def check(receipt):
            if receipt.exception():
                failures.append(receipt.exception())

        try:
            for due, records in self._records():
                await asyncio.sleep(max(0, due - clock.now()) / clock.SECOND)
                for name, value in records:
                    (await producer.send(topic, value, name.encode())).add_done_callback(check)
        finally:
            await producer.stop()
        assert not failures, failures[0]
