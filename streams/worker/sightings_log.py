"""Read the sightings topic without a group, so that no rebalance holds it up."""

import logging
from collections.abc import AsyncGenerator, AsyncIterator, Sequence
from contextlib import asynccontextmanager
from typing import NamedTuple

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.errors import KafkaTimeoutError

from streams.kafka import topics
from streams.kafka.aiokafka_fixes import close_consumer
from streams.kafka.connection import Connection

_BATCH = 200
_TIMEOUT_MS = 5000

log = logging.getLogger("streams.broker.sightings_log")


class Logged(NamedTuple):
    """A record of the sightings topic."""

    offset: int
    timestamp: int
    value: bytes | None
    headers: Sequence[tuple[str, bytes | None]] = ()


async def follow(
    connection: Connection, start: int | None = None
) -> AsyncGenerator[list[Logged], None]:
    """The records from offset `start`, or else from now, as they come."""
    async with _reader(connection, "latest" if start is None else "earliest") as (consumer, topic):
        if start is not None:
            consumer.seek(topic, start)
        while True:
            if fetched := await consumer.getmany(timeout_ms=_TIMEOUT_MS, max_records=_BATCH):
                yield list(map(_logged, fetched[topic]))


async def between(
    connection: Connection, start: int, end: int
) -> AsyncGenerator[list[Logged], None]:
    """The records from offset `start` up to but not including `end`, in batches."""
    if start >= end:
        return
    async with _reader(connection) as (consumer, partition):
        consumer.seek(partition, start)
        while start < end:
            fetched = await consumer.getmany(timeout_ms=_TIMEOUT_MS, max_records=_BATCH)
            if not fetched:
                raise KafkaTimeoutError(f"report {start} did not come")
            records = list(map(_logged, fetched[partition]))
            if records[0].offset > start:
                log.error("reports %d to %d are no longer in Kafka", start, records[0].offset - 1)
            if wanted := [record for record in records if start <= record.offset < end]:
                yield wanted
            start = max(start, records[-1].offset + 1)


async def first_after(connection: Connection, timestamp: int) -> int | None:
    async with _reader(connection) as (consumer, partition):
        found = (await consumer.offsets_for_times({partition: timestamp + 1}))[partition]
        return int(found.offset) if found else None


def _logged(record: ConsumerRecord) -> Logged:
    return Logged(record.offset, record.timestamp, record.value, record.headers)


@asynccontextmanager
async def _reader(
    connection: Connection, reset: str = "earliest"
) -> AsyncIterator[tuple[AIOKafkaConsumer, TopicPartition]]:
    partition = TopicPartition(topics.SIGHTINGS.name(connection.prefix), 0)
    consumer = await connection.consumer(
        auto_offset_reset=reset, fetch_max_wait_ms=250, request_timeout_ms=_TIMEOUT_MS
    )
    try:
        consumer.assign([partition])
        yield consumer, partition
    finally:
        await close_consumer(consumer)
