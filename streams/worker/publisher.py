"""Producing with no silent loss: a record is acknowledged, or the caller is told that it is not."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from time import monotonic
from typing import Any, NamedTuple

from aiokafka import AIOKafkaProducer
from aiokafka.errors import (
    KafkaError,
    KafkaTimeoutError,
    MessageSizeTooLargeError,
    RecordListTooLargeError,
)
from aiokafka.structs import RecordMetadata

from streams.errors import UserError
from streams.kafka import topics
from streams.kafka.closing import abandon_producer, ignore_outcome
from streams.kafka.connection import Connection
from streams.kafka.topics import Topic
from streams.kafka.wire import Wire
from streams.worker import metrics

_THIS_RECORD_NEVER = (MessageSizeTooLargeError, RecordListTooLargeError)
_ONE_LOG = (topics.SIGHTINGS, topics.ALERTS, topics.DRILLS, topics.ACTIVE)
"""Their order matters, so they go to the first partition however many someone has made."""
_TIMEOUT_SECONDS = 5
_RETRY_SECONDS = 0.5
_WARN_SECONDS = 10

log = logging.getLogger("streams.broker.publisher")


class Outgoing(NamedTuple):
    topic: Topic
    key: str
    value: bytes | None
    headers: list[tuple[str, bytes]] | None = None


class Publisher:
    def __init__(
        self, connection: Connection, wire: Wire, create_topics: Callable[[], Awaitable[None]]
    ) -> None:
        self.wire = wire
        self._create_topics = create_topics
        # Three, so that trouble with the active topic, heartbeats or rejects disturbs no alert.
        self._vital, self._active, self._optional = (_Line(connection) for _ in range(3))
        self._offers: set[asyncio.Task[bool]] = set()
        self._warn_at: dict[str, float] = {}

    def outgoing(self, topic: Topic, key: str, record: dict[str, Any]) -> Outgoing:
        return Outgoing(topic, key, self.wire.encode(topic, record))

    async def deliver(self, records: Sequence[Outgoing]) -> list[RecordMetadata | Exception]:
        """Return once Kafka has every record, in order, however long that takes.

        A record that Kafka can never take has its error in place of a receipt.
        """
        if not records:
            return []
        line = self._active if records[0].topic is topics.ACTIVE else self._vital
        with suppress(KafkaError, UserError):
            return list(await line.send(records))
        # One at a time, since a batch fails as a whole and its order must hold.
        return [await self._insist(line, record) for record in records]

    async def offer(self, records: Sequence[Outgoing]) -> bool:
        """Try once, for records that must not hold up an alert."""
        try:
            await self._optional.send(records)
        except (KafkaError, UserError) as error:
            await self._note_failure(records[0].topic, error)
            return False
        return True

    def offer_soon(self, records: Sequence[Outgoing]) -> None:
        task = asyncio.create_task(self.offer(records))
        self._offers.add(task)
        task.add_done_callback(self._offers.discard)

    async def close(self) -> None:
        if self._offers:
            await asyncio.wait(self._offers, timeout=_RETRY_SECONDS)
        for task in self._offers:
            task.cancel()
        await asyncio.gather(self._vital.close(), self._active.close(), self._optional.close())

    async def _insist(self, line: "_Line", record: Outgoing) -> RecordMetadata | Exception:
        while True:
            try:
                return (await line.send([record]))[0]
            except (KafkaError, UserError) as error:
                await self._note_failure(record.topic, error)
                if isinstance(error, _THIS_RECORD_NEVER):
                    return error
            await asyncio.sleep(_RETRY_SECONDS)

    async def _note_failure(self, topic: Topic, error: Exception) -> None:
        metrics.PRODUCE_FAILURES.labels(topic.suffix).inc()
        if monotonic() >= self._warn_at.get(topic.suffix, 0):
            self._warn_at[topic.suffix] = monotonic() + _WARN_SECONDS
            log.warning("cannot write to the %s topic: %s", topic.suffix, error)
        # Someone may have deleted it.
        with suppress(UserError):
            await self._create_topics()


class _Line:
    """A producer that is replaced after any failure: an idempotent one may stay broken."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._producer: AIOKafkaProducer | None = None
        self._opening = asyncio.Lock()
        self._deadlines: set[asyncio.Timeout] = set()

    async def send(self, records: Sequence[Outgoing]) -> list[RecordMetadata]:
        async with self._opening:
            if self._producer is None:
                self._producer = await self._connection.producer(
                    request_timeout_ms=_TIMEOUT_SECONDS * 1000, max_batch_size=256 * 1024
                )
            producer = self._producer
        try:
            # An idempotent producer retries for ever, even for a topic that is gone.
            async with asyncio.timeout(_TIMEOUT_SECONDS) as deadline:
                self._deadlines.add(deadline)
                try:
                    return await self._send(producer, records, deadline)
                finally:
                    self._deadlines.discard(deadline)
        except (KafkaError, TimeoutError) as error:
            if self._producer is producer:
                await self.close()
            if isinstance(error, KafkaError):
                raise
            raise KafkaTimeoutError("no acknowledgement") from None

    async def _send(
        self, producer: AIOKafkaProducer, records: Sequence[Outgoing], deadline: asyncio.Timeout
    ) -> list[RecordMetadata]:
        receipts = []
        for topic, key, value, headers in records:
            name = topic.name(self._connection.prefix)
            partition = 0 if topic in _ONE_LOG else None
            receipts.append(
                await producer.send(name, value, key.encode(), partition, None, headers)
            )
            receipts[-1].add_done_callback(ignore_outcome)
            _move(deadline, _TIMEOUT_SECONDS)
        for receipt in receipts:
            await receipt
            _move(deadline, _TIMEOUT_SECONDS)
        return [receipt.result() for receipt in receipts]

    async def close(self) -> None:
        producer, self._producer = self._producer, None
        if producer:
            # Whoever else is waiting for this producer would never be answered.
            for deadline in self._deadlines:
                _move(deadline, 0)
            await abandon_producer(producer)


def _move(deadline: asyncio.Timeout, seconds: float) -> None:
    if not deadline.expired():
        deadline.reschedule(asyncio.get_running_loop().time() + seconds)
