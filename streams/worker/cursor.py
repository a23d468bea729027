"""The tracker's place in the sightings topic: it gets every report, once and in order.

The leader's tracker takes each report as it comes. A standby's takes only those that the leader
says it has published, and their events are dropped. So all that the leader may not have got
through to Kafka still lies ahead of a standby when it takes over.
"""

import asyncio
import logging
from collections import deque
from collections.abc import AsyncGenerator, Awaitable, Callable
from contextlib import aclosing
from time import monotonic

from aiokafka.errors import KafkaError

from streams.clock import SECOND
from streams.kafka.connection import BrokerUnreachable, Connection
from streams.worker import metrics, sightings_log
from streams.worker.checkpoint import Position
from streams.worker.checkpoint_table import CheckpointTable
from streams.worker.leadership import Leadership, Progress
from streams.worker.log_tracker import Batch, LogTracker, TrackerOptions
from streams.worker.sightings_log import Logged
from streams.worker.ticks import Ticks

Publish = Callable[[Batch], Awaitable[None]]

_BATCH = 20
"""Few enough that a busy leader still shows progress in each tick."""
_RETRY_SECONDS = 1
_PAUSE = SECOND
"""With no record for this long the topic was away, and may not be the same one."""
_CAUGHT_UP_TIME = 5 * SECOND
_CAUGHT_UP_REPORTS = 1000
_REBUILD_REPORTS = 20_000
"""Going through them takes some seconds."""
_LOOK_FOR_CHECKPOINT = 2 * SECOND
"""Further behind than this, a checkpoint may be the shorter way, or be another release's."""

log = logging.getLogger("streams.broker.tracking")


class Cursor:
    def __init__(self, connection: Connection, ticks: Ticks, options: TrackerOptions) -> None:
        self.tracker = LogTracker(options)
        self.leadership = Leadership()
        self.leads = False
        self.newest = Logged(-1, 0, None)
        self.rebuilding = asyncio.Event()
        self.published_at = 0
        """The broker's time of the last report whose real alerts this worker has published."""
        self.progressed_at = float("-inf")
        self.is_busy = False
        self.may_have_lost_records = False
        self.end: int | None = None
        """Set by a worker that is stopping: no record is taken once this offset is reached."""
        self.ended = asyncio.Event()
        self._connection = connection
        self._ticks = ticks
        self._unread: deque[Logged] = deque(maxlen=_CAUGHT_UP_REPORTS)
        self._differed_at = Position().order
        self._missed_drills = range(0)

    @property
    def lag(self) -> int:
        return max(0, self._ticks.newest.offset - 1 - self.tracker.position.offset)

    @property
    def is_caught_up(self) -> bool:
        reached = self.published_at if self.leads else self.tracker.position.logged_at
        recent = reached > max(0, self._ticks.newest.timestamp - _CAUGHT_UP_TIME)
        return recent and self.lag < _CAUGHT_UP_REPORTS

    @property
    def could_take_over(self) -> bool:
        return not self.leads and self.leadership.has_heard_the_chosen and self.is_caught_up

    @property
    def progress(self) -> Progress | None:
        """For this worker's ticks."""
        return self.leadership.mine if self.leads or self.leadership.is_chosen else None

    @property
    def has_reached_its_end(self) -> bool:
        reached = self.end is not None and self.tracker.position.offset >= self.end
        return reached and not self.ended.is_set()

    def note(self, records: list[Logged]) -> None:
        """The newest of the topic."""
        for record in records:
            if record.offset != self.newest.offset + 1:
                self._unread.clear()
            self.may_have_lost_records |= record.timestamp - self.newest.timestamp > _PAUSE
            self._unread.append(record)
            self.newest = record
            progress = Progress.from_headers(record.headers)
            self.leadership.note_record(record.offset, record.timestamp, progress)

    async def advance(self, checkpoints: CheckpointTable, publish: Publish) -> None:
        if self.ended.is_set():
            return
        self.is_busy = True
        try:
            if not self.leads:
                await self._follow(checkpoints)
            self._decide_who_leads()
            if self.leads:
                await self._lead(checkpoints, publish)
            if self.is_caught_up or not self.leads:
                self.rebuilding.clear()
            self.progressed_at = monotonic()
        except (KafkaError, BrokerUnreachable) as error:
            # This came between two steps, and the next record shows the gap again.
            log.warning("cannot read earlier reports, retrying: %s", error)
            await asyncio.sleep(_RETRY_SECONDS)
        finally:
            self.is_busy = False

    async def _follow(self, checkpoints: CheckpointTable) -> None:
        published = self.leadership.furthest
        # Its own ticks tell it nothing, and may count in the offsets of a topic that was deleted.
        if published.offset < 0 or published.worker == self.leadership.mine.worker:
            return
        self._skip_to_checkpoint(checkpoints, max(self.tracker.position.order, self._differed_at))
        if not self._has_state:
            return
        async with aclosing(self._reports_up_to(published.offset)) as reports:
            async for records in reports:
                await self.tracker.step(records)
        position = self.tracker.position
        if position.offset == published.offset and position.digest != published.digest:
            log.info("the leader makes other events, so this worker waits for its next checkpoint")
            # Its checkpoint is then the only record of what has been published.
            self._differed_at, self.tracker = position.order, LogTracker(self.tracker.options)
        self._missed_drills = published.missed_drills

    def _decide_who_leads(self) -> None:
        led, self.leads = self.leads, self.leadership.should_lead(self._has_state)
        if self.leads and not led and not self.leadership.is_chosen:
            log.info("the leader is silent; taking over at report %d", self.tracker.position.offset)
            metrics.TAKEOVERS.inc()

    async def _lead(self, checkpoints: CheckpointTable, publish: Publish) -> None:
        is_starting = not self._has_state
        self._skip_to_checkpoint(checkpoints, self.tracker.position.order)
        if is_starting and self.lag > _REBUILD_REPORTS:
            self.rebuilding.set()
        async with aclosing(self._reports_up_to(self.newest.offset)) as reports:
            async for records in reports:
                while records:
                    batch = await self.tracker.step(records, until_news=self.is_caught_up)
                    batch.missed_drills, self._missed_drills = self._missed_drills, range(0)
                    await publish(batch)
                    self.published_at = self.tracker.position.logged_at
                    records = [each for each in records if each.offset not in batch.offsets]

    @property
    def _has_state(self) -> bool:
        return self.tracker.position.offset >= 0

    def _skip_to_checkpoint(
        self, checkpoints: CheckpointTable, newer_than: tuple[int, int]
    ) -> None:
        is_behind = self.newest.timestamp - self.tracker.position.logged_at > _LOOK_FOR_CHECKPOINT
        if is_behind and (restored := checkpoints.load(newer_than)):
            # It may be from before the topic was made anew.
            self.tracker, self.may_have_lost_records = restored, True

    async def _reports_up_to(self, last: int) -> AsyncGenerator[list[Logged], None]:
        """In batches, which wait for one acknowledgement instead of many."""
        is_news = self.newest.timestamp > self.tracker.position.logged_at
        if self.may_have_lost_records or (is_news and not self._has_next_at_hand()):
            await self._go_back_if_records_were_lost()
        while (wanted := last - self.tracker.position.offset) > 0 and self._has_next_at_hand():
            yield [self._unread.popleft() for _ in range(min(_BATCH, wanted, len(self._unread)))]
            self.progressed_at = monotonic()
        gap = sightings_log.between(self._connection, self.tracker.position.offset + 1, last + 1)
        async with aclosing(gap):
            async for missed in gap:
                metrics.REREAD_REPORTS.inc(len(missed))
                yield missed
                self.progressed_at = monotonic()

    def _has_next_at_hand(self) -> bool:
        offset = self.tracker.position.offset
        while self._unread and self._unread[0].offset <= offset:
            self._unread.popleft()
        return bool(self._unread) and self._unread[0].offset == offset + 1

    async def _go_back_if_records_were_lost(self) -> None:
        """A topic that was deleted or cut short gives its offsets out again, to newer reports."""
        position = self.tracker.position
        start = await sightings_log.first_after(self._connection, position.logged_at)
        if start is not None and start <= position.offset:
            log.error("the sightings topic has lost records; going on from those that it has")
            self.tracker.position = position._replace(offset=start - 1)
        self.may_have_lost_records = False
