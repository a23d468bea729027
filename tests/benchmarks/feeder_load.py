"""The load of a fleet that runs `saiki feed`, and has been running for a while."""

import random
from collections import defaultdict
from itertools import islice, zip_longest

from streams import Frame, clock, limits
from streams.signals.qzss import l1s
from tests.benchmarks.load import PARTITIONS, Request, partition_of, request
from tests.benchmarks.traffic import ON_AIR, SLOT, carousel
from tests.support.records import feeder_records

_GZIP = 1
_KINDS = 600
"""Of receiver. Working out each one's records would take minutes, and no reader caches a record."""
_BETWEEN_FRAMES = (0, 12, 50)
"""Milliseconds: USB, and serial lines of 38,400 and 9,600 baud."""
_EARLIER_SLOTS = 60
"""Over a round of the carousel."""
_STEP = 20
"""Records that are due within so many milliseconds share requests, but never a Kafka batch."""


class FeederLoad:
    """Every receiver hears four satellites, within 200 ms of each slot.

    `news` has, by the number of a slot, what the satellites send in place of the carousel.
    """

    def __init__(self, topic, receivers, seconds, news=None):
        start, dice = clock.now(), random.Random(1)
        air = carousel(start - _EARLIER_SLOTS * SLOT, lead=ON_AIR)
        earlier = list(islice(air, _EARLIER_SLOTS))
        slots = islice(air, seconds * clock.SECOND // SLOT)
        slots = [(at, (news or {}).get(n, data)) for n, (at, data) in enumerate(slots)]
        self.sent = [data for _, data in slots]
        self.frames = len(slots) * receivers * len(l1s.LIVE_SATELLITES)

        kinds = [_records(earlier, slots, dice) for _ in range(min(receivers, _KINDS))]
        steps = defaultdict(lambda: [[] for _ in PARTITIONS])
        self.records = 0
        for number in range(receivers):
            key, records = f"receiver-{number:06}".encode(), kinds[number % _KINDS]
            partition = partition_of(key)
            self.records += len(records)
            for sent_at, value in records:
                steps[(sent_at - start) // _STEP][partition].append((key, value))
        self.requests = []
        for step, by_partition in sorted(steps.items()):
            turns = list(zip_longest(*by_partition))
            for index, turn in enumerate(turns):
                batches = {partition: [each] for partition, each in enumerate(turn) if each}
                due = (step + index / len(turns)) * _STEP / clock.SECOND
                self.requests.append(Request(due, request(topic, batches, _GZIP)))


def _records(earlier, slots, dice):
    lag, between = dice.randrange(40), dice.choice(_BETWEEN_FRAMES)

    def heard(some):
        frames = []
        for at, data in some:
            heard_at = at + lag + dice.randrange(5)
            for prn in l1s.LIVE_SATELLITES:
                frames.append(Frame("QZSS", data, prn, heard_at))
                heard_at += between + dice.randrange(2)
        return frames

    return feeder_records(heard(slots), dice.randrange(limits.HOLD), heard(earlier))
