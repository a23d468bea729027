"""Producing with no silent loss: a record is acknowledged, or the caller is told that it is not."""

import asyncio
import logging
from collections.abc import Callable, Sequence
from contextlib import suppress
from time import monotonic
from typing import NamedTuple

from aiokafka import AIOKafkaProducer
from aiokafka.errors import (
    KafkaError,
    KafkaTimeoutError,
    MessageSizeTooLargeError,
    RecordListTooLargeError,
)
from aiokafka.structs import RecordMetadata

from streams.errors import UserError
from streams.kafka.aiokafka_fixes import abandon_producer, ignore_outcome
from streams.kafka.connection import Connection
from streams.kafka.topics import IN_ORDER, Topic

Headers = list[tuple[str, bytes]]

_THIS_RECORD_NEVER = (MessageSizeTooLargeError, RecordListTooLargeError)
_TIMEOUT_SECONDS = 5
_RETRY_SECONDS = 0.5
_WARN_SECONDS = 10

log = logging.getLogger("streams.broker.publisher")


class Outgoing(NamedTuple):
    topic: Topic
    key: str
    value: bytes | None
    headers: Headers | None = None


class Producer:
    """Connects when needed, and afresh after any failure: an idempotent client may stay broken."""

    def __init__(self, connection: Connection, on_failure: Callable[[Topic], None]) -> None:
        self._connection = connection
        self._on_failure = on_failure
        self._client: AIOKafkaProducer | None = None
        self._opening = asyncio.Lock()
        self._deadlines: set[asyncio.Timeout] = set()
        self._offers: set[asyncio.Task[bool]] = set()
        self._warn_at: dict[str, float] = {}

    async def deliver(self, records: Sequence[Outgoing]) -> list[RecordMetadata | Exception]:
        """Return once Kafka has every record, in order, however long that takes.

        A record that Kafka can never take has its error in place of a receipt.
        """
        with suppress(KafkaError, UserError):
            return list(await self._attempt(records))
        # One at a time, since a batch fails as a whole and its order must hold.
        return [await self._insist(record) for record in records]

    async def offer(self, records: Sequence[Outgoing]) -> bool:
        """Try once."""
        try:
            await self._attempt(records)
        except (KafkaError, UserError) as error:
            self._note_failure(records[0].topic, error)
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
        await self._disconnect()

    async def _insist(self, record: Outgoing) -> RecordMetadata | Exception:
        while True:
            try:
                return (await self._attempt([record]))[0]
            except (KafkaError, UserError) as error:
                self._note_failure(record.topic, error)
                if isinstance(error, _THIS_RECORD_NEVER):
                    return error
            await asyncio.sleep(_RETRY_SECONDS)

    def _note_failure(self, topic: Topic, error: Exception) -> None:
        self._on_failure(topic)
        if monotonic() >= self._warn_at.get(topic.suffix, 0):
            self._warn_at[topic.suffix] = monotonic() + _WARN_SECONDS
            log.warning("cannot write to the %s topic: %s", topic.suffix, error)

    async def _attempt(self, records: Sequence[Outgoing]) -> list[RecordMetadata]:
        async with self._opening:
            if self._client is None:
                self._client = await self._connection.producer(
                    request_timeout_ms=_TIMEOUT_SECONDS * 1000, max_batch_size=256 * 1024
                )
            producer = self._client
        try:
            # An idempotent producer retries for ever, even for a topic that is gone.
            async with asyncio.timeout(_TIMEOUT_SECONDS) as deadline:
                self._deadlines.add(deadline)
                try:
                    return await self._send(producer, records, deadline)
                finally:
                    self._deadlines.discard(deadline)
        except (KafkaError, TimeoutError) as error:
            if self._client is producer:
                await self._disconnect()
            if isinstance(error, KafkaError):
                raise
            raise KafkaTimeoutError("no acknowledgement") from None

    async def _send(
        self, producer: AIOKafkaProducer, records: Sequence[Outgoing], deadline: asyncio.Timeout
    ) -> list[RecordMetadata]:
        receipts = []
        for topic, key, value, headers in records:
            name = topic.name(self._connection.prefix)
            partition = 0 if topic in IN_ORDER else None
            receipts.append(
                await producer.send(name, value, key.encode(), partition, None, headers)
            )
            receipts[-1].add_done_callback(ignore_outcome)
            _move(deadline, _TIMEOUT_SECONDS)
        for receipt in receipts:
            await receipt
            _move(deadline, _TIMEOUT_SECONDS)
        return [receipt.result() for receipt in receipts]

    async def _disconnect(self) -> None:
        producer, self._client = self._client, None
        if producer:
            # Whoever else is waiting for this producer would never be answered.
            for deadline in self._deadlines:
                _move(deadline, 0)
            await abandon_producer(producer)


def _move(deadline: asyncio.Timeout, seconds: float) -> None:
    if not deadline.expired():
        deadline.reschedule(asyncio.get_running_loop().time() + seconds)
