"""The tracker's place in the sightings topic: it gets every report, once and in order.

Faust can skip records, and starts at the newest. So each record must be the one after the tracker's
position. If it is not, a newer checkpoint is loaded if there is one, and the gap is fetched.
"""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from contextlib import aclosing
from time import monotonic

from aiokafka.errors import KafkaError

from streams.clock import SECOND
from streams.kafka.connection import BrokerUnreachable, Connection
from streams.worker import metrics, sightings_log
from streams.worker.checkpoint_table import CheckpointTable
from streams.worker.log_tracker import Batch, LogTracker, TrackerOptions
from streams.worker.sightings_log import Logged
from streams.worker.ticks import Ticks

Publish = Callable[[Batch], Awaitable[None]]

_RETRY_SECONDS = 1
_CAUGHT_UP_TIME = 5 * SECOND
_CAUGHT_UP_REPORTS = 1000
_BACKLOG = 100
"""Further behind than this, reports go in batches, which wait for one ack instead of many."""

log = logging.getLogger("streams.broker.tracking")


class Cursor:
    def __init__(self, connection: Connection, ticks: Ticks, options: TrackerOptions) -> None:
        self.tracker = LogTracker(options)
        self.published_at = 0
        """The broker's time of the last report whose real alerts Kafka has."""
        self.progressed_at = float("-inf")
        self.is_busy = False
        self.topic_lost_records = False
        self.end: int | None = None
        """Set by a worker that is stopping: no record is taken once this offset is reached."""
        self.ended = asyncio.Event()
        self._connection = connection
        self._ticks = ticks

    @property
    def lag(self) -> int:
        return max(0, self._ticks.newest.offset - 1 - self.tracker.position.offset)

    @property
    def is_caught_up(self) -> bool:
        recent = self.published_at > max(0, self._ticks.newest.timestamp - _CAUGHT_UP_TIME)
        return recent and self.lag < _CAUGHT_UP_REPORTS

    @property
    def has_reached_its_end(self) -> bool:
        reached = self.end is not None and self.tracker.position.offset >= self.end
        return reached and not self.ended.is_set()

    async def advance_to(
        self, record: Logged, checkpoints: CheckpointTable, publish: Publish
    ) -> None:
        if self.ended.is_set():
            return
        self.is_busy = True
        try:
            offset = self.tracker.position.offset
            end = record.offset
            if self.lag >= _BACKLOG:
                end = max(end, self._ticks.newest.offset)
            if end != offset + 1 or offset < 0 or self.topic_lost_records:
                self.tracker = checkpoints.load(newer_than=self.tracker.position) or self.tracker
                await self._go_back_if_records_were_lost(record)
                await self._fill_gap(end, publish)
            if record.offset > self.tracker.position.offset:
                await self._step([record], publish)
            self.progressed_at = monotonic()
        except (KafkaError, BrokerUnreachable) as error:
            # This came between two steps, and the next record shows the gap again.
            log.warning("cannot read earlier reports, retrying: %s", error)
            await asyncio.sleep(_RETRY_SECONDS)
        finally:
            self.is_busy = False

    async def _go_back_if_records_were_lost(self, record: Logged) -> None:
        """A topic that was deleted or cut short gives its offsets out again, to newer reports."""
        position = self.tracker.position
        reused = record.offset <= position.offset and record.timestamp > position.logged_at
        if reused or self.topic_lost_records:
            log.error("the sightings topic has lost records; going on from those that it has")
            start = await sightings_log.first_after(self._connection, position.logged_at)
            self.tracker.position = position._replace(offset=start - 1)
            self.topic_lost_records = False

    async def _fill_gap(self, end: int, publish: Publish) -> None:
        gap = sightings_log.between(self._connection, self.tracker.position.offset + 1, end)
        async with aclosing(gap):
            async for missed in gap:
                metrics.REREAD_REPORTS.inc(len(missed))
                await self._step(missed, publish)

    async def _step(self, records: list[Logged], publish: Publish) -> None:
        await publish(await self.tracker.step(records))
        self.published_at, self.progressed_at = self.tracker.position.logged_at, monotonic()
