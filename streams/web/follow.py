"""Fill the view from the topics. There is no consumer group: every replica reads everything."""

import asyncio
import logging
from typing import Any

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.cluster import ClusterMetadata
from aiokafka.errors import KafkaError

from streams.alerts.event import AlertEvent
from streams.avro import BadRecord
from streams.errors import UserError, printable
from streams.kafka import on_air, site_counts
from streams.kafka.connection import Connection
from streams.kafka.topic_check import from_headers
from streams.kafka.topics import ACTIVE, ALERTS, DRILLS, HEARTBEAT, RECEIVERS
from streams.kafka.wire import Wire, open_wire
from streams.web.view import KEPT_EVENTS, Log, View

TOPICS = (ALERTS, DRILLS, ACTIVE, HEARTBEAT, RECEIVERS)
_HEARTBEATS_READ_BACK = 30
_PROBE_SECONDS = 2
_ANSWER_SECONDS = 8
_RETRY_SECONDS = 1

logger = logging.getLogger(__name__)


async def follow(view: View, connection: Connection) -> None:
    """Run until cancelled. After an outage the view keeps its last state until it has caught up."""
    reported = None
    while True:
        try:
            wire = await open_wire(connection)
            consumer = await connection.consumer(auto_offset_reset="none")
            try:
                await _Reader(view, connection.prefix, consumer, wire).run()
            finally:
                # Stopping can let the cancellation of the consumer's own tasks escape.
                await asyncio.gather(consumer.stop(), return_exceptions=True)
        except (KafkaError, OSError, UserError) as error:
            cause = printable(str(error) or "Kafka does not answer")
            if view.is_current or cause != reported:
                logger.warning("cannot read the topics, and will keep trying: %s", cause)
            reported = cause
            view.set_current(False)
        await asyncio.sleep(_RETRY_SECONDS)


class _Reader:
    """One connection's worth of reading."""

    def __init__(self, view: View, prefix: str, consumer: AIOKafkaConsumer, wire: Wire) -> None:
        self._view = view
        self._consumer = consumer
        self._wire = wire
        self._topics = {topic.name(prefix): topic for topic in TOPICS}
        self._logs: dict[TopicPartition, Log] = {}
        # Both are read from the start, as a tombstone may have come and gone during an outage.
        self._active: dict[str, AlertEvent] = {}
        self._receivers: dict[str, dict[str, Any]] = {}

    async def run(self) -> None:
        async with asyncio.timeout(_ANSWER_SECONDS):
            ends = await self._assign()
        # A consumer waits in silence for a broker that is gone, so something has to ask.
        tasks = [asyncio.create_task(work) for work in (self._read(ends), self._probe(list(ends)))]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    def _partitions(self, cluster: ClusterMetadata) -> list[TopicPartition]:
        partitions = []
        for name in self._topics:
            if not (numbers := cluster.partitions_for_topic(name)):
                raise UserError(f"there is no topic {name} yet; `saiki worker` creates it")
            partitions += [TopicPartition(name, number) for number in sorted(numbers)]
        return partitions

    async def _assign(self) -> dict[TopicPartition, int]:
        """Seek to where each partition is to be read from, and return their ends."""
        # Asking for the topics by name could make the broker create them with its defaults.
        partitions = self._partitions(await self._consumer._client.fetch_all_metadata())
        self._consumer.assign(partitions)
        starts = await self._consumer.beginning_offsets(partitions)
        ends = await self._consumer.end_offsets(partitions)

        logged = [each for each in partitions if self._topics[each.topic] in (ALERTS, DRILLS)]
        can_go_on = len(logged) == len(self._view.logs) and all(
            starts[partition] <= log.end <= ends[partition]
            for partition, log in zip(logged, self._view.logs, strict=True)
        )
        if not can_go_on:
            self._view.start_logs(max(starts[each], ends[each] - KEPT_EVENTS) for each in logged)
        self._logs = dict(zip(logged, self._view.logs, strict=True))

        for partition in partitions:
            offset = starts[partition]
            if partition in self._logs:
                offset = self._logs[partition].end
            elif self._topics[partition.topic] is HEARTBEAT:
                offset = max(offset, ends[partition] - _HEARTBEATS_READ_BACK)
            self._consumer.seek(partition, offset)
        return {partition: ends[partition] for partition in partitions}

    async def _probe(self, partitions: list[TopicPartition]) -> None:
        client = self._consumer._client
        while True:
            await asyncio.sleep(_PROBE_SECONDS)
            async with asyncio.timeout(_ANSWER_SECONDS):
                if not await client.force_metadata_update():
                    raise UserError("Kafka does not answer")
                if self._partitions(client.cluster) != partitions:
                    raise UserError("a topic's partitions have changed")
                await self._consumer.end_offsets(partitions)

    async def _read(self, ends: dict[TopicPartition, int]) -> None:
        while any([await self._consumer.position(each) < end for each, end in ends.items()]):
            await self._take_batch()
        self._view.set_active(self._active.values())
        self._view.receivers = self._receivers
        self._view.set_current(True)
        logger.info("caught up: %d alerts in force", len(self._view.in_force))
        while True:
            if any(self._topics[each.topic] is ACTIVE for each in await self._take_batch()):
                self._view.set_active(self._active.values())

    async def _take_batch(self) -> list[TopicPartition]:
        batch = await self._consumer.getmany(timeout_ms=500, max_records=500)
        for partition, records in batch.items():
            for record in records:
                await self._take(partition, record)
        # `getmany` does not yield while it has records at hand.
        await asyncio.sleep(0)
        return list(batch)

    async def _take(self, partition: TopicPartition, record: ConsumerRecord) -> None:
        topic = self._topics[record.topic]
        key = (record.key or b"").decode(errors="replace")
        table: dict[str, Any] = self._active if topic is ACTIVE else self._receivers
        if record.value is None and topic in (ACTIVE, RECEIVERS):
            table.pop(key, None)
            return
        try:
            value = await self._wire.decode(topic, record.value or b"")
            if topic is ACTIVE and value["status"] != "ACTUAL":
                raise BadRecord("not_actual", "only real alerts can be in force")
        except BadRecord as error:
            self._skip(partition, record.offset, error)
            return
        if partition in self._logs:
            sites = site_counts.from_headers(record.headers)
            self._view.append(self._logs[partition], record.offset, value, record.timestamp, sites)
        elif topic is HEARTBEAT:
            self._view.heartbeats[value["signal"]] = value
            self._view.past.note_heartbeat(record.timestamp, self._view.now())
            self._view.topic_faults = [each._asdict() for each in from_headers(record.headers)]
            if value["signal"] == "QZSS":
                self._view.last_on_air = on_air.from_headers(record.headers)
        else:
            table[key] = value

    def _skip(self, partition: TopicPartition, offset: int, error: BadRecord) -> None:
        if partition in self._logs:
            self._logs[partition].end = offset + 1
        self._view.skipped_records += 1
        # The 1st, 2nd, 4th and so on, so that a flood cannot fill the log.
        if self._view.skipped_records.bit_count() == 1:
            logger.warning(
                "skipped offset %d of %s (%d so far): %s",
                offset,
                partition.topic,
                self._view.skipped_records,
                printable(str(error)),
            )
