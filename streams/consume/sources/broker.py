"""What is in force according to the worker's topics. There is no consumer group.

The topics are not ordered with each other. The worker writes an event before it changes the
active topic, but a reader can get the two either way round, so the watcher is given patience.
"""

import asyncio
import logging
from collections.abc import AsyncGenerator
from contextlib import suppress
from time import monotonic
from typing import Any

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.errors import KafkaError

from streams import clock
from streams.alerts.event import AlertEvent
from streams.avro import BadRecord
from streams.consume.consumer import report_bad_record
from streams.consume.notices.silence import fleet_of
from streams.consume.notices.update import Fleet, Hearing, Update
from streams.consume.store import Store
from streams.errors import printable
from streams.kafka.aiokafka_fixes import close_consumer
from streams.kafka.connection import BrokerUnreachable, Connection
from streams.kafka.outage import when_reachable
from streams.kafka.rights import require
from streams.kafka.topics import ACTIVE, ALERTS, DRILLS, HEARTBEAT
from streams.kafka.wire import Wire, open_wire

PATIENCE = 10 * clock.SECOND
SILENCE = 30 * clock.SECOND
_POLL_MS = 500
_PROBE_SECONDS = 5
_ANSWER_SECONDS = 8
_RETRY_SECONDS = 1
_READ_BACK = {ALERTS.suffix: 10 * clock.MINUTE, DRILLS.suffix: 6 * clock.HOUR}
"""From where the last run stopped. Drills have no active topic, so more of them is needed."""

log = logging.getLogger(__name__)


class Broker:
    def __init__(
        self, connection: Connection, store: Store, drills: bool, silence: int = SILENCE
    ) -> None:
        """It is deaf after `silence` without a heartbeat."""
        self._connection, self._store, self._silence = connection, store, silence / clock.SECOND
        topics = (ALERTS, *([DRILLS] if drills else []), ACTIVE, HEARTBEAT)
        self._topics = {topic.name(connection.prefix): topic for topic in topics}
        self._read_at: int = store.load("broker").get("read_at") or clock.now()
        self._events: list[AlertEvent] = []
        self._active: dict[str, AlertEvent] | None = None
        """None until the topic has been read to its end once."""
        self._heartbeats: dict[str, dict[str, Any]] = {}
        self._fleet: Fleet | None = None
        self._beat_at = monotonic()
        self._outage: str | None = None

    async def updates(self, wait: bool = False) -> AsyncGenerator[Update, None]:
        """UserError if Kafka cannot be reached at first. With `wait`, that is told as an outage."""
        if not wait:
            await self._check_rights()
        wire = await open_wire(self._connection)
        self._beat_at = monotonic()
        # Reading goes on beside this loop, so that however it hangs, the silence is noticed.
        news = asyncio.Event()
        reading = asyncio.create_task(self._keep_reading(wire, news, wait))
        try:
            while not reading.done():
                with suppress(TimeoutError):
                    async with asyncio.timeout(_POLL_MS / clock.SECOND):
                        await news.wait()
                news.clear()
                yield self._update()
            reading.result()
        finally:
            reading.cancel()
            await asyncio.gather(reading, return_exceptions=True)

    async def _check_rights(self) -> None:
        await require(self._connection, read=list(self._topics.values()))

    def _update(self) -> Update:
        now = clock.now()
        if self._active is None:
            return Update(now, [], None, None, self._hearing())
        events, self._events = self._events, []
        if self._hearing() == "ok" and not self._outage and now - self._read_at > clock.MINUTE:
            self._read_at = now
            self._store.put("broker", "read_at", now)
        return Update(now, events, self._active, self._fleet, self._hearing())

    def _hearing(self) -> Hearing:
        if monotonic() - self._beat_at > self._silence:
            return "broker_lost" if self._outage else "worker_silent"
        if not self._heartbeats or self._active is None:
            return "starting"
        if not any(beat["receivers"] for beat in self._heartbeats.values()):
            return "fleet_silent"
        # The satellites never stop, whereas a terrestrial receiver may have nothing to send.
        qzss = self._heartbeats.get("QZSS")
        return "qzss_silent" if qzss and qzss["last_frame_at"] and not qzss["receivers"] else "ok"

    async def _keep_reading(self, wire: Wire, news: asyncio.Event, wait: bool) -> None:
        if wait:
            self._outage = "not reached yet"
            await when_reachable(self._check_rights)
            self._outage = None
        while True:
            try:
                consumer = await self._connection.consumer(auto_offset_reset="none")
                try:
                    await self._read(consumer, wire, news)
                finally:
                    await close_consumer(consumer)
            except (KafkaError, OSError, BrokerUnreachable) as error:
                cause = printable(str(error) or "Kafka does not answer")
                if cause != self._outage:
                    log.warning("cannot read the topics, and will keep trying: %s", cause)
                self._outage = cause
            await asyncio.sleep(_RETRY_SECONDS)

    async def _read(self, consumer: AIOKafkaConsumer, wire: Wire, news: asyncio.Event) -> None:
        async with asyncio.timeout(_ANSWER_SECONDS):
            partitions = await self._partitions(consumer)
            ends = await self._seek(consumer, partitions)
        # From its start each time, as a tombstone may have come and gone during an outage.
        active: dict[str, AlertEvent] = {}
        is_current, probed_at = False, monotonic()
        while True:
            if not is_current:
                async with asyncio.timeout(_ANSWER_SECONDS):
                    behind = [await consumer.position(each) < end for each, end in ends.items()]
                is_current = not any(behind)
            if is_current:
                if self._outage:
                    log.warning("Kafka at %s is back", self._connection.brokers)
                self._outage = None
                if active != self._active:
                    self._active = dict(active)
                news.set()
            batch = await consumer.getmany(timeout_ms=_POLL_MS, max_records=500)
            for records in batch.values():
                for record in records:
                    await self._take(record, wire, active, is_current)
            # `getmany` does not yield while it has records at hand.
            await asyncio.sleep(0)
            # A consumer waits in silence for a broker that is gone, so something has to ask.
            if not batch and monotonic() - max(probed_at, self._beat_at) > _PROBE_SECONDS:
                async with asyncio.timeout(_ANSWER_SECONDS):
                    if await self._partitions(consumer) != partitions:
                        raise KafkaError("a topic's partitions have changed")
                probed_at = monotonic()

    async def _partitions(self, consumer: AIOKafkaConsumer) -> list[TopicPartition]:
        cluster = await consumer._client.fetch_all_metadata()
        partitions = []
        for name in self._topics:
            if not (numbers := cluster.partitions_for_topic(name)):
                raise BrokerUnreachable(f"there is no topic {name} yet; `saiki worker` creates it")
            partitions += [TopicPartition(name, number) for number in sorted(numbers)]
        return partitions

    async def _seek(
        self, consumer: AIOKafkaConsumer, partitions: list[TopicPartition]
    ) -> dict[TopicPartition, int]:
        """Return the ends."""
        consumer.assign(partitions)
        ends: dict[TopicPartition, int] = await consumer.end_offsets(partitions)
        starts = await consumer.beginning_offsets(partitions)
        since = {
            each: max(0, self._read_at - back)
            for each in partitions
            if (back := _READ_BACK.get(self._topics[each.topic].suffix))
        }
        found = await consumer.offsets_for_times(since)
        for each in partitions:
            offset = starts[each] if self._topics[each.topic] is ACTIVE else ends[each]
            consumer.seek(each, found[each].offset if found.get(each) else offset)
        return ends

    async def _take(
        self, record: ConsumerRecord, wire: Wire, active: dict[str, AlertEvent], is_current: bool
    ) -> None:
        topic, key = self._topics[record.topic], (record.key or b"").decode(errors="replace")
        if topic is ACTIVE and record.value is None:
            active.pop(key, None)
            return
        try:
            value = await wire.decode(topic, record.value or b"")
        except BadRecord as error:
            report_bad_record(record, error)
            return
        if topic is ACTIVE:
            active[key] = value
        elif topic is not HEARTBEAT:
            self._events.append(value)
        elif is_current:
            self._heartbeats[value["signal"]], self._beat_at = value, monotonic()
            self._fleet = fleet_of([value]) or self._fleet
