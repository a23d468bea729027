"""What the Faust agent does with a report: step the tracker, publish, wait, then checkpoint.

A checkpoint names the offset that it includes, and the next report must be the one after it.
Faust's queues are not relied on: whatever it skips shows here as a gap, and is fetched again.
"""

import asyncio
import logging
from contextlib import aclosing
from time import monotonic

from aiokafka.errors import KafkaError

from streams import clock
from streams.alerts.event import AlertEvent
from streams.errors import BadInput
from streams.kafka import on_air, topics
from streams.kafka.connection import BrokerUnreachable, Connection
from streams.kafka.topic_check import to_headers
from streams.kafka.wire import headers
from streams.pipeline.gate import Gate
from streams.pipeline.settings import Settings
from streams.pipeline.tracker import Failure, Output, Tracker
from streams.worker import metrics, sightings_log
from streams.worker.active_topic import ActiveTopic
from streams.worker.active_writer import ActiveWriter
from streams.worker.checkpoint import Position
from streams.worker.publisher import Outgoing, Publisher
from streams.worker.rejects import reject
from streams.worker.saving import Saving, Table
from streams.worker.sightings_log import Logged
from streams.worker.stepping import Step, step
from streams.worker.topic_watch import TopicWatch

_HEARTBEAT_SECONDS = 2
_RETRY_SECONDS = 1
_CURRENT = 5 * clock.SECOND
_CURRENT_REPORTS = 1000
_BACKLOG = 100
"""Further behind than this, reports go in batches, which wait for one ack instead of many."""

log = logging.getLogger("streams.broker.tracking")


class Tracking:
    def __init__(
        self,
        connection: Connection,
        publisher: Publisher,
        active: ActiveTopic,
        topic_watch: TopicWatch,
        settings: Settings,
        recording_clock: bool,
    ) -> None:
        self.progressed_at = monotonic()
        self._connection = connection
        self._publisher = publisher
        self.active = ActiveWriter(active, publisher, self._set_aside_record)
        self._topic_watch = topic_watch
        self._settings = settings
        self._recording_clock = recording_clock
        self._handling = asyncio.Lock()
        self._tick = Logged(-1, 0, None)
        self._cut_back = False
        self._last_offset: int | None = None
        self._finished = asyncio.Event()
        self._beat_at = 0.0
        self._start_afresh()

    def _start_afresh(self) -> None:
        self.position = Position()
        self._gate = Gate(Tracker(self._settings))
        self._saving = Saving(self._settings)
        self.active.restart()

    @property
    def _tracker(self) -> Tracker:
        return self._gate.tracker

    @property
    def busy(self) -> bool:
        return self._handling.locked()

    @property
    def caught_up(self) -> bool:
        return (
            self.position.offset >= max(0, self._tick.offset - _CURRENT_REPORTS)
            and self.position.logged_at > self._tick.timestamp - _CURRENT
        )

    def note_tick(self, offset: int, timestamp: int, position_before: Position) -> None:
        self._tick = Logged(offset, timestamp, None)
        self._cut_back |= offset <= position_before.offset

    async def finish(self, offset: int) -> None:
        """Handle the reports up to `offset` or a little beyond, save the state, and do no more."""
        self._last_offset = offset
        await self._finished.wait()
        await self.active.flush()

    async def handle(self, record: Logged, table: Table) -> None:
        # The agent of an app that is being replaced may still be in here.
        async with self._handling:
            if self._finished.is_set():
                return
            try:
                await self._handle(record, table)
            except (KafkaError, BrokerUnreachable) as error:
                # This came between two steps, and the next record shows the gap again.
                log.warning("cannot read earlier reports, retrying: %s", error)
                await asyncio.sleep(_RETRY_SECONDS)
            except BaseException as error:
                # A state with unpublished events must be neither used nor saved.
                self._start_afresh()
                if not isinstance(error, Exception):
                    raise
                metrics.REJECTS.labels("internal_error").inc()
                log.exception("bug in the tracker; starting again from the checkpoint")
                await asyncio.sleep(_RETRY_SECONDS)

    async def _handle(self, record: Logged, table: Table) -> None:
        lagging = self._tick.offset > self.position.offset + _BACKLOG
        end = max(record.offset, self._tick.offset) if lagging else record.offset
        if end != self.position.offset + 1 or self.position.offset < 0 or self._cut_back:
            await self._catch_up(record, end, table)
        if record.offset > self.position.offset:
            await self._advance([record])
        self.progressed_at = monotonic()
        if self._last_offset is not None and self.position.offset >= self._last_offset:
            await self._saving.save_now(table, self._tracker.state, self.position)
            self._finished.set()
        else:
            self._saving.save_when_due(table, self._tracker.state, self.position)
            self._beat()

    async def _catch_up(self, record: Logged, end: int, table: Table) -> None:
        """Bring the state to just before offset `end`, unless it is past that already."""
        if restored := self._saving.load(table, newer_than=self.position):
            self._gate, self.position = Gate(restored[0]), restored[1]
            self.active.restart()
        offset, logged_at, _ = self.position
        if self._cut_back or (record.offset <= offset and record.timestamp > logged_at):
            log.error("the sightings topic has lost records; going on from those that it has")
            start = await sightings_log.first_after(self._connection, logged_at)
            self.position, self._cut_back = self.position._replace(offset=start - 1), False
        if end > self.position.offset + 1:
            gap = sightings_log.between(self._connection, self.position.offset + 1, end)
            async with aclosing(gap):
                async for missed in gap:
                    metrics.REREAD_REPORTS.inc(len(missed))
                    await self._advance(missed)
                    self._saving.save_when_due(table, self._tracker.state, self.position)

    async def _advance(self, records: list[Logged]) -> None:
        position, steps = self.position, []
        for record in records:
            steps.append(step(self._gate, position, record, self._recording_clock))
            position = steps[-1].position
            if len(steps) < len(records):
                # A whole batch could keep the sift loop from its group for too long.
                await asyncio.sleep(0)
        await self._publish(steps)
        self.position, self.progressed_at = position, monotonic()
        for each in steps:
            self._saving.has_events |= bool(each.output.events)
            waited = None if each.arrived_at is None else clock.now() - each.arrived_at
            for event in each.output.events:
                metrics.count_event(event, waited)

    async def _publish(self, steps: list[Step]) -> None:
        records: list[Outgoing] = []
        changed: dict[str, AlertEvent | None] = {}
        for output, position, _ in steps:
            records += [each for event in output.events for each in self._encoded(event, output)]
            changed |= output.active
            for failure in output.failures:
                self._set_aside(failure, position)
        for sent, receipt in zip(records, await self._publisher.deliver(records), strict=True):
            if isinstance(receipt, Exception):
                self._set_aside_record(sent, receipt)
        self.active.update(self._tracker.active, changed, position.logged_at)

    def _encoded(self, event: AlertEvent, output: Output) -> list[Outgoing]:
        topic = topics.ALERTS if event["status"] == "ACTUAL" else topics.DRILLS
        try:
            value = self._publisher.wire.encode(topic, event)
            return [Outgoing(topic, event["alert_id"], value, headers(event))]
        except Exception as error:
            output.failures.append(Failure(" ".join(event["frames"]).encode(), error))
            return []

    def _beat(self) -> None:
        metrics.LAST_STEP.set(self.position.logged_at / clock.SECOND)
        if monotonic() - self._beat_at < _HEARTBEAT_SECONDS:
            return
        self._beat_at = monotonic()
        beats = self._tracker.heartbeats(self.position.logged_at)
        metrics.show_tracker(self._tracker, beats)
        # A heartbeat vouches for the other topics, so there is none while they are behind.
        if self.caught_up and self.active.current:
            faults = to_headers(self._topic_watch.faults)
            records = [self._publisher.outgoing(topics.HEARTBEAT, b["signal"], b) for b in beats]
            extra = {"QZSS": [*faults, on_air.to_header(self._tracker.last_on_air())]}
            self._publisher.offer_soon(
                [r._replace(headers=extra.get(r.key, faults)) for r in records]
            )

    def _set_aside_record(self, record: Outgoing, error: Exception) -> None:
        self._set_aside(Failure(record.value or b"", error), self.position)

    def _set_aside(self, failure: Failure, position: Position) -> None:
        data, error, receiver = failure
        if isinstance(error, BadInput):
            reason = error.reason
        elif isinstance(error, KafkaError):
            reason = "undeliverable"
            log.error("Kafka refuses an event for good: %r", error)
        else:
            reason = "internal_error"
            log.error("bug on message %s", data.hex(), exc_info=error)
        metrics.REJECTS.labels(reason).inc()
        origin = topics.SIGHTINGS.name(self._connection.prefix), 0, position.offset
        rejected = reject(reason, repr(error), data, receiver, origin)
        self._publisher.offer_soon([self._publisher.outgoing(topics.REJECTS, receiver, rejected)])
