"""A fleet's records as Kafka requests, made beforehand so that sending them costs almost nothing.

aiokafka's producer would take a whole core at this rate. It would also pack many receivers'
records into one batch, which no fleet does, and which is cheaper to read.
"""

import asyncio
import random
import struct
from collections import deque
from itertools import cycle, islice, pairwise
from time import perf_counter
from typing import NamedTuple

from aiokafka.partitioner import DefaultPartitioner
from aiokafka.record.default_records import DefaultRecordBatchBuilder

from streams import Frame, clock
from streams.kafka import topics
from streams.kafka.batches import encode_batch
from streams.signals.qzss import l1s
from tests.benchmarks.traffic import ON_AIR, SLOT, carousel

PARTITIONS = range(topics.FRAMES.partitions)
BURST = 200
"""Milliseconds."""

# How a receiver's four frames fall into records: sizes 1 to 4 are equally common.
_CUTS = ((0, 4), (0, 4), (0, 1, 4), (0, 2, 4), (0, 3, 4))
_CLOCKS = 100
_CONNECTIONS = 8
_IN_FLIGHT = 200


class Request(NamedTuple):
    due: float
    """Seconds from the start."""
    data: bytes
    label: object = None
    """If it has one, its times are noted."""


def partition_of(key):
    return DefaultPartitioner()(key, PARTITIONS, PARTITIONS)


def request(topic, records_by_partition, compression=0):
    """Produce, version 3, with acks=all. Records are pairs of a key and a value."""
    parts = [
        struct.pack(">hhihhhiih", 0, 3, 0, 0, -1, -1, 30_000, 1, len(topic)),
        topic.encode(),
        struct.pack(">i", len(records_by_partition)),
    ]
    for partition, records in records_by_partition.items():
        builder = DefaultRecordBatchBuilder(2, compression, False, -1, -1, -1, 1 << 20)
        for offset, (key, value) in enumerate(records):
            assert builder.append(offset, 0, key, value, []), "the batch is full"
        batch = builder.build()
        parts += struct.pack(">ii", partition, len(batch)), batch
    body = b"".join(parts)
    return struct.pack(">i", len(body)) + body


def lone_request(topic, receiver, data):
    """One frame from one receiver."""
    key, now = receiver.encode(), clock.now()
    value = encode_batch([Frame("QZSS", data, 184, now)], sent_at=now)
    return request(topic, {partition_of(key): [(key, value)]})


class FleetLoad:
    """Every receiver hears four satellites, and delivers within `burst` of each slot's start.

    With no `burst` they are spread evenly. `news` has, by the number of a slot, what the satellites
    send in place of the carousel. That slot's first request has it as its label.
    """

    def __init__(self, topic, receivers, seconds, per_batch=1, burst=BURST, news=None):
        self.requests = []
        self.sent = []
        self.records = 0
        self._topic, self._per_batch = topic, per_batch
        self._burst, self._news = burst or SLOT, news or {}
        self._random = random.Random(1)
        self._keys = {partition: [] for partition in PARTITIONS}
        for number in range(receivers):
            key = f"receiver-{number:06}".encode()
            self._keys[partition_of(key)].append(key)
        slots = seconds * clock.SECOND // SLOT
        for number, (at, data) in enumerate(islice(carousel(clock.now(), lead=ON_AIR), slots)):
            self._add_slot(number, at, self._news.get(number, data))
        self.frames = slots * receivers * len(l1s.LIVE_SATELLITES)

    def _add_slot(self, number, at, data):
        self.sent.append(data)
        # Encoding each record would take minutes. Nothing that reads them caches whole records.
        ways = [
            [
                encode_batch(
                    [
                        Frame("QZSS", data, prn, at + lag + prn)
                        for prn in l1s.LIVE_SATELLITES[start:end]
                    ],
                    sent_at=at + lag + 200 + end,
                )
                for start, end in pairwise(cuts)
            ]
            for cuts in _CUTS
            for lag in range(_CLOCKS)
        ]
        batches = {}
        for partition, keys in self._keys.items():
            chosen = zip(keys, self._random.choices(ways, k=len(keys)), strict=True)
            records = [(key, value) for key, values in chosen for value in values]
            self.records += len(records)
            starts = range(0, len(records), self._per_batch)
            batches[partition] = [records[start : start + self._per_batch] for start in starts]
        turns = [{} for _ in range(max(map(len, batches.values())))]
        for partition, own in batches.items():
            for index, batch in enumerate(own):
                turns[index * len(turns) // len(own)][partition] = batch
        for index, turn in enumerate(turns):
            due = (number * SLOT + index / len(turns) * self._burst) / clock.SECOND
            label = l1s.to_hex(data) if number in self._news and not index else None
            self.requests.append(Request(due, request(self._topic, turn), label))


async def send(connection, requests, paced=True):
    """Return, for each label, when its request was sent and when it was acknowledged."""
    # A broker handles one request of a connection at a time.
    address = connection.brokers.split(":")
    lines = [(*await asyncio.open_connection(*address), deque()) for _ in range(_CONNECTIONS)]
    times, room = {}, asyncio.Semaphore(_IN_FLIGHT)

    async def write():
        started = perf_counter()
        for each, (_, writer, waiting) in zip(requests, cycle(lines)):
            if paced:
                early = started + each.due - perf_counter()
                assert early > -3, "the broker cannot keep up with the load: is the machine busy?"
                if early > 0:
                    await asyncio.sleep(early)
            await room.acquire()
            waiting.append((each.label, perf_counter()))
            writer.write(each.data)

    async def read(number):
        reader, _, waiting = lines[number]
        for _ in range(number, len(requests), _CONNECTIONS):
            response = await reader.readexactly(int.from_bytes(await reader.readexactly(4)))
            label, sent_at = waiting.popleft()
            room.release()
            if label is not None:
                times[label] = sent_at, perf_counter()
            # After the topic's name come its partitions, and then the throttle time.
            results = response[14 + int.from_bytes(response[8:10]) : -4]
            errors = [error for _, error, _, _ in struct.iter_unpack(">ihqq", results) if error]
            assert not errors, f"Kafka refused records with the codes {errors}"

    try:
        await asyncio.gather(write(), *map(read, range(_CONNECTIONS)))
    finally:
        for _, writer, _ in lines:
            writer.close()
    return times
