"""Writing to the frames topic, for the feeder and for the gateway."""

import asyncio
from contextlib import suppress

from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaError, TopicAuthorizationFailedError

from streams.errors import UserError
from streams.feeder.sender import NotSent
from streams.kafka import topics
from streams.kafka.batches import SITE_HEADER
from streams.kafka.connection import BrokerUnreachable, Connection

_REQUEST_SECONDS = 10
_PATIENCE_SECONDS = 25


class FramesTopic:
    """Connects when needed, and afresh after a failure. Many tasks may write at once."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._name = topics.FRAMES.name(connection.prefix)
        self._producer: AIOKafkaProducer | None = None
        self._connecting: asyncio.Task[AIOKafkaProducer | str] | None = None
        self._closing: set[asyncio.Task[None]] = set()

    async def connect(self) -> AIOKafkaProducer:
        if self._producer:
            return self._producer
        if not self._connecting or self._connecting.done():
            self._connecting = asyncio.create_task(self._open())
        outcome = await asyncio.shield(self._connecting)
        if isinstance(outcome, str):
            raise NotSent(outcome)
        return outcome

    async def write(self, receiver: str, record: bytes, site: str | None = None) -> None:
        """Return once every in-sync replica has the record. Raises NotSent."""
        producer = await self.connect()
        headers = [(SITE_HEADER, site.encode())] if site else None
        try:
            async with asyncio.timeout(_PATIENCE_SECONDS):
                await producer.send_and_wait(self._name, record, receiver.encode(), headers=headers)
        except (KafkaError, OSError) as error:
            self._discard(producer)
            denied = isinstance(error, TopicAuthorizationFailedError)
            cause = "this user is not allowed to" if denied else str(error) or "no answer"
            raise NotSent(
                f"cannot write to {self._name} at {self._connection.brokers}: {cause}"
            ) from error

    async def close(self) -> None:
        if self._connecting:
            self._connecting.cancel()
            await asyncio.wait([self._connecting])
        if self._producer:
            self._discard(self._producer)
        if self._closing:
            # A producer holds on until its records expire, and nobody waits for those any more.
            await asyncio.wait(self._closing, timeout=1)
        for task in self._closing:
            task.cancel()
        await asyncio.gather(*self._closing, return_exceptions=True)

    async def _open(self) -> AIOKafkaProducer | str:
        """A failure is returned, because whoever asked may have stopped waiting."""
        try:
            async with asyncio.timeout(_PATIENCE_SECONDS):
                await topics.create_missing(self._connection, [topics.FRAMES])
                # An idempotent producer retries for ever. A frame sent twice changes nothing.
                self._producer = await self._connection.producer(
                    enable_idempotence=False,
                    acks="all",
                    request_timeout_ms=_REQUEST_SECONDS * 1000,
                    compression_type="gzip",  # The only codec that workers of version 0.1 read.
                )
        except BrokerUnreachable as error:
            return str(error)
        except UserError as error:
            # Kafka hides a topic from a user who has no rights to it.
            return f"{self._name} is missing, or this user may not use it ({error})"
        except (KafkaError, OSError) as error:
            cause = str(error) or "no answer"
            return f"cannot connect to Kafka at {self._connection.brokers}: {cause}"
        return self._producer

    def _discard(self, producer: AIOKafkaProducer) -> None:
        if producer is self._producer:
            self._producer = None
            task = asyncio.create_task(_stop(producer))
            self._closing.add(task)
            task.add_done_callback(self._closing.discard)


async def _stop(producer: AIOKafkaProducer) -> None:
    with suppress(KafkaError, OSError):
        try:
            await producer.stop()
        finally:
            await producer.client.close()


class KafkaSender:
    def __init__(self, connection: Connection, receiver: str) -> None:
        self._topic = FramesTopic(connection)
        self._receiver = receiver

    async def connect(self) -> None:
        await self._topic.connect()

    async def send(self, record: bytes) -> None:
        await self._topic.write(self._receiver, record)

    async def close(self) -> None:
        await self._topic.close()
