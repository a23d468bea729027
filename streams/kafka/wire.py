"""Records as they lie on a topic: Avro's single-object encoding or Confluent's."""

import asyncio
import json
import logging
from contextlib import suppress
from typing import Any

import fastavro
from aiokafka import TopicPartition
from aiokafka.errors import KafkaError

from streams.avro import BadRecord, codec, header_of
from streams.errors import UserError
from streams.kafka.connection import Connection
from streams.kafka.registry import (
    FRAMING_SIZE,
    MAGIC,
    RegistryUnreachable,
    SchemaRegistry,
    split_framing,
)
from streams.kafka.topics import FRAMES, TOPICS, Topic

log = logging.getLogger("streams.broker.wire")

REGISTERED = tuple(topic for topic in TOPICS if topic.public and topic is not FRAMES)
"""Receivers write the frames topic, and must not need a registry to do so."""

_RECALL_SECONDS = 5
_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 10.0


class Wire:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._framing: dict[str, bytes] = {}
        self._writer_schemas: dict[tuple[str, int], Any] = {}
        self._registering: asyncio.Task[None] | None = None

    def encode(self, topic: Topic, record: Any) -> bytes:
        """Never waits for anything."""
        return codec(topic.schema).encode(record, self._framing.get(topic.suffix))

    async def decode(self, topic: Topic, data: bytes) -> Any:
        """Read either framing, or raise BadRecord.

        The first record with a new id waits for the registry, however long that is away. If the
        registry refuses us, that is no fault of the record, and UserError is raised.
        """
        framed = split_framing(data)
        if not framed or topic not in REGISTERED:
            return codec(topic.schema).decode(data)
        schema_id, body = framed
        key = topic.schema, schema_id
        if key not in self._writer_schemas:
            self._writer_schemas[key] = await self._writer_schema(*key)
        return codec(topic.schema).decode_body(body, self._writer_schemas[key])

    async def _writer_schema(self, name: str, schema_id: int) -> Any:
        """None stands for our own schema, which is read faster."""
        registry = self._connection.registry
        if registry is None:
            raise BadRecord(
                "needs_registry",
                f"the record names schema {schema_id} of a registry, and none is configured",
            )
        pause = _FIRST_PAUSE
        while True:
            try:
                text = await registry.look_up(schema_id)
                break
            except RegistryUnreachable as error:
                log.warning("%s; trying again", error)
            await asyncio.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE)
        if text is None:
            raise BadRecord("unknown_schema", f"{registry.url} has no schema {schema_id}")
        try:
            definition = json.loads(text)
            ours = header_of(definition) == codec(name).header
            return None if ours else fastavro.parse_schema(definition)
        except Exception as error:
            # A registry also holds Protobuf and JSON schemas, at which fastavro raises anything.
            raise BadRecord("bad_avro", f"schema {schema_id} is not an Avro schema") from error

    async def _register(self, registry: SchemaRegistry) -> None:
        for topic in REGISTERED:
            subject = f"{topic.name(self._connection.prefix)}-value"
            schema_id = await registry.register(subject, codec(topic.schema).definition)
            self._framing[topic.suffix] = MAGIC + schema_id.to_bytes(4)
            self._writer_schemas[topic.schema, schema_id] = None

    async def _recall(self) -> None:
        """Take the ids from the records that an earlier run wrote, where they fit our schemas."""
        found = {}
        for topic, data in await _last_records(self._connection):
            framing, body = data[:FRAMING_SIZE], data[FRAMING_SIZE:]
            ours = codec(topic.schema)
            with suppress(BadRecord):
                if data.startswith(MAGIC) and ours.encode(ours.decode_body(body), framing) == data:
                    found[topic.schema] = framing
        for topic in REGISTERED:
            if topic.schema in found:
                self._framing.setdefault(topic.suffix, found[topic.schema])
            elif topic.suffix not in self._framing:
                name = topic.name(self._connection.prefix)
                log.error("%s is in single-object encoding until the registry answers", name)

    async def _register_later(self, registry: SchemaRegistry) -> None:
        pause = _FIRST_PAUSE
        while True:
            await asyncio.sleep(pause)
            try:
                await self._register(registry)
            except UserError as error:
                log.error("%s; trying again", error)
            else:
                log.info("the schemas are now registered at %s", registry.url)
                return
            pause = min(2 * pause, _LONGEST_PAUSE)


async def _last_records(connection: Connection) -> list[tuple[Topic, bytes]]:
    """As many as Kafka gives in a short time."""
    topics = {TopicPartition(topic.name(connection.prefix), 0): topic for topic in REGISTERED}
    found = []
    consumer = await connection.consumer(fetch_max_wait_ms=50)
    with suppress(KafkaError, OSError):
        try:
            async with asyncio.timeout(_RECALL_SECONDS):
                existing = await consumer.topics()
                partitions = [each for each in topics if each.topic in existing]
                consumer.assign(partitions)
                starts = await consumer.beginning_offsets(partitions)
                ends = await consumer.end_offsets(partitions)
                for each in partitions:
                    if starts[each] < ends[each]:
                        consumer.seek(each, ends[each] - 1)
                        found.append((topics[each], (await consumer.getone(each)).value or b""))
        finally:
            # Stopping can let the cancellation of the consumer's own tasks escape.
            await asyncio.gather(consumer.stop(), return_exceptions=True)
    return found


async def open_wire(connection: Connection, *, register: bool = False) -> Wire:
    """A writer passes `register`, and gets UserError if the registry refuses.

    A registry that is down holds no alert back: the ids on the topics are used meanwhile, and it
    is asked again for as long as the event loop runs.
    """
    wire = Wire(connection)
    if register and connection.registry:
        try:
            await wire._register(connection.registry)
        except RegistryUnreachable as error:
            log.error("%s; going on with the ids that are on the topics", error)
            await wire._recall()
            wire._registering = asyncio.create_task(wire._register_later(connection.registry))
    return wire
