"""Head first: while a worker is behind, a second reader sifts the newest frames.

The sift loop goes on in order as ever, and reads those frames again when it gets there. So the
head commits nothing and may skip what it likes, and a crash or a takeover needs to know nothing of
it. It only adds, early, who has heard a message and who is listening. Disputes, repairs, rejects
and the receivers' health are left to the reading in order, which has all the frames.
"""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress
from time import monotonic

from aiokafka import TopicPartition
from aiokafka.errors import KafkaError

from streams.kafka.aiokafka_fixes import close_consumer
from streams.kafka.batch_schemas import BatchSchemas
from streams.kafka.connection import BrokerUnreachable, Connection
from streams.kafka.slices import Slices, let_others_run
from streams.pipeline.reports import Listeners, Report
from streams.pipeline.settings import Settings
from streams.pipeline.sift.sifter import Sifter
from streams.worker.intake import Intake

# Over all of a worker's partitions. It sifts 10 to 20 MB a second.
BEHIND_BYTES = 8_000_000
_HEAD_BYTES = 4_000_000
_CAUGHT_UP_BYTES = 500_000
_HEAD_RECORDS = 15_000

_PATIENCE_SECONDS = 0.5
"""A burst or an ordinary rebalance is over within this long."""
_START_SECONDS = 10
"""The reading in order stands still for at most this long, while the head is first read."""
_SHARE = 0.25
_SAVED_UP_SECONDS = 4
"""The head sifts for a quarter of the time at most, or a busy worker would never catch up."""
_RETRY_SECONDS = 1

Send = Callable[[Intake, Report], None]

log = logging.getLogger("streams.broker.sifting")


class _HeadSifter(Sifter):
    def report(self, now: int) -> Report:
        report = super().report(now)
        # No deliveries: the head begins with half a transmission, which would look like a forgery.
        return Report(
            self.partition,
            [each._replace(at_head=True) for each in report.sightings],
            listeners=report.listeners and report.listeners._replace(at_head=True),
        )


class Head(Intake):
    """The newest records of one partition."""

    def __init__(
        self, partition: int, settings: Settings, schemas: BatchSchemas | None = None
    ) -> None:
        super().__init__(partition, settings, False, schemas)
        self.sifter = _HeadSifter(partition, settings)
        self._partitions = 0

    def note_listeners_known(self, partitions: int) -> None:
        """It has been read to its end once. Until then the tracker confirms nothing from a head."""
        self._partitions = partitions
        self.sifter.note_partitions(partitions)

    def regular_report(self) -> Report:
        """It always has listeners, by which the tracker knows that there is still a backlog."""
        report, no_change = self.report(), Listeners({}, False, self._partitions, at_head=True)
        return report._replace(listeners=report.listeners or no_change)

    def _reject(self, *_: object) -> None:
        """The reading in order will."""


class HeadReader:
    def __init__(
        self, connection: Connection, settings: Settings, schemas: BatchSchemas, send: Send
    ) -> None:
        self.heads: dict[TopicPartition, Head] = {}
        """Empty unless the worker is behind."""
        self._connection = connection
        self._settings = settings
        self._schemas = schemas
        self._send = send
        self._positions: dict[TopicPartition, int] = {}
        self._current_at = self._spent_until = float("-inf")
        self._wanted, self._started = asyncio.Event(), asyncio.Event()
        self._timer: asyncio.TimerHandle | None = None
        self._is_announced = False

    def stand_in_for(self, in_order: Slices) -> None:
        """That reader stops for a rebalance, which lasts seconds if a member has died.

        The rebalance can end at any moment. So these heads say nothing until they know their
        listeners, or the tracker would be left waiting to hear of them.
        """
        if not self.heads and not self._timer:
            loop, positions = asyncio.get_running_loop(), in_order.positions()
            self._timer = loop.call_later(_PATIENCE_SECONDS, self._start, positions)

    def stop(self) -> None:
        if self._timer:
            self._timer.cancel()
        self.heads, self._timer, self._current_at = {}, None, float("-inf")

    async def keep_ahead_of(self, in_order: Slices) -> None:
        """Start or stop, by how far behind that reader is."""
        lags = in_order.lags()
        unread = in_order.unread_bytes(lags)
        is_known = len(lags) == len(in_order.consumer.assignment())
        if self.heads:
            if is_known and unread < _CAUGHT_UP_BYTES:
                log.info("the backlog has been read")
                self.stop()
        elif unread < BEHIND_BYTES:
            if is_known:
                self._current_at = monotonic()
        elif monotonic() - self._current_at > _PATIENCE_SECONDS:
            log.info("%d records behind; reading the newest beside them", sum(lags.values()))
            self._start(in_order.positions())
            self._announce()
            with suppress(TimeoutError):
                await asyncio.wait_for(self._started.wait(), _START_SECONDS)

    def report(self) -> None:
        for head in self.heads.values() if self._is_announced else ():
            self._send(head, head.regular_report())

    def _announce(self) -> None:
        self._is_announced = True
        self.report()

    def _start(self, positions: dict[TopicPartition, int]) -> None:
        self.heads = {p: Head(p.partition, self._settings, self._schemas) for p in positions}
        self._positions, self._is_announced = positions, False
        self._started.clear()
        self._wanted.set()

    async def run(self) -> None:
        while True:
            await self._wanted.wait()
            self._wanted.clear()
            try:
                if self.heads:
                    await self._read(self.heads, self._positions)
            except (KafkaError, BrokerUnreachable) as error:
                log.warning("cannot read the newest frames, retrying: %s", error)
                await asyncio.sleep(_RETRY_SECONDS)
                self._wanted.set()

    async def _read(
        self, heads: dict[TopicPartition, Head], read_to: dict[TopicPartition, int]
    ) -> None:
        slices = Slices()
        consumer = slices.consumer = await self._connection.consumer(
            auto_offset_reset="earliest", fetch_max_wait_ms=250, request_timeout_ms=15_000
        )
        try:
            consumer.assign(list(heads))
            ends = await consumer.end_offsets(list(heads))
            for partition, end in ends.items():
                start = end - _HEAD_RECORDS // len(heads)
                consumer.seek(partition, max(start, read_to[partition]))
            while self.heads is heads and _is_before(slices.positions(), ends):
                await self._sift(slices, heads)
            if self.heads is heads:
                self._announce()
                for head in heads.values():
                    head.note_listeners_known(len(heads))
                self.report()
                self._started.set()
            while self.heads is heads:
                await self._rest(await self._sift(slices, heads))
        finally:
            await close_consumer(consumer)

    async def _sift(self, slices: Slices, heads: dict[TopicPartition, Head]) -> float:
        """One slice. Returns the seconds of work."""
        fetched = await slices.read()
        await self._schemas.learn(each.value for some in fetched.values() for each in some)
        started = monotonic()
        for partition, records in fetched.items():
            head = heads[partition]
            head.take(records)
            if head.sifter.urgent and self._is_announced:
                self._send(head, head.report())
        worked = monotonic() - started
        _skip_ahead(slices)
        await let_others_run()
        return worked

    async def _rest(self, worked: float) -> None:
        now = monotonic()
        self._spent_until = max(self._spent_until, now - _SAVED_UP_SECONDS) + worked / _SHARE
        await asyncio.sleep(max(0, self._spent_until - now))


def _is_before(positions: dict[TopicPartition, int], ends: dict[TopicPartition, int]) -> bool:
    return any(positions.get(partition, 0) < end for partition, end in ends.items())


def _skip_ahead(slices: Slices) -> None:
    """If frames come faster than even the head is read, as when feeders empty their spools."""
    lags = slices.lags()
    if (unread := slices.unread_bytes(lags)) > BEHIND_BYTES:
        for partition, lag in lags.items():
            left = 1 + int(lag * _HEAD_BYTES / unread)
            if left < lag:
                slices.consumer.seek(partition, slices.consumer.highwater(partition) - left)
