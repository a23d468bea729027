"""Drills on their way to Kafka. The tracker does not wait for them, and none is lost.

While the drills topic refuses writes they pile up. Past a limit only their offsets are kept. The
checkpoint has stayed behind them, so a second tracker can start from it and make them again.
The same goes for those that the last leader left.
"""

import asyncio
import logging
from contextlib import aclosing
from dataclasses import dataclass, field

from streams.kafka import topics
from streams.kafka.connection import Connection
from streams.worker import sightings_log
from streams.worker.checkpoint_table import CheckpointTable
from streams.worker.log_tracker import Batch, News
from streams.worker.publisher import Publisher

MAX_SIZE = 20_000
"""In areas and frames, which make up most of an event."""
_SLICE = 20
"""Events encoded in one go, for which a real alert may have to wait."""

log = logging.getLogger("streams.broker.drill_queue")


@dataclass
class Drills:
    offsets: range
    news: list[News] = field(default_factory=list)
    size: int = 0
    is_whole: bool = True
    acknowledged: asyncio.Event = field(default_factory=asyncio.Event)


class DrillQueue:
    """It holds two `Drills` at most: one that is being published, and one that collects."""

    def __init__(
        self, connection: Connection, publisher: Publisher, checkpoints: CheckpointTable
    ) -> None:
        self.acknowledged = asyncio.Event()
        """Set once Kafka has every drill that has been added so far. `add` replaces it."""
        self.acknowledged.set()
        self._connection = connection
        self._publisher = publisher
        self._checkpoints = checkpoints
        self._collecting: Drills | None = None
        self._publishing: Drills | None = None

    @property
    def waiting_from(self) -> int:
        """The first report with a drill that Kafka does not have yet, or -1."""
        waiting = filter(None, (self._publishing, self._collecting))
        return min((each.offsets.start for each in waiting), default=-1)

    def add(self, batch: Batch) -> Drills | None:
        """Return what must be passed to `publish`, unless the drills have joined earlier ones."""
        if not (batch.drills or batch.missed_drills):
            return None
        earlier = self._collecting
        drills = self._collecting = earlier or Drills(batch.offsets)
        drills.offsets = range(drills.offsets.start, batch.offsets.stop)
        drills.news += batch.drills
        drills.size += sum(len(e["areas"]) + len(e["frames"]) for e, *_ in batch.drills)
        if batch.missed_drills:
            start = min(drills.offsets.start, batch.missed_drills.start)
            drills.offsets = range(start, batch.offsets.stop)
        drills.is_whole &= not (batch.missed_drills or (earlier and drills.size > MAX_SIZE))
        if not drills.is_whole:
            drills.news.clear()
        self.acknowledged = drills.acknowledged
        return None if earlier else drills

    async def publish(self, drills: Drills) -> None:
        self._publishing, self._collecting = drills, None
        if drills.is_whole:
            await self._publish(drills.news)
        else:
            await self._make_again(drills.offsets)
        self._publishing = None
        drills.acknowledged.set()

    async def _publish(self, news: list[News]) -> None:
        for start in range(0, len(news), _SLICE):
            await self._publisher.publish(topics.DRILLS, news[start : start + _SLICE])

    async def _make_again(self, offsets: range) -> None:
        log.info("some drills that wait are not in memory; making them again from the reports")
        tracker = self._checkpoints.copy()
        reports = sightings_log.between(self._connection, tracker.position.offset + 1, offsets.stop)
        async with aclosing(reports):
            async for records in reports:
                batch = await tracker.step(records)
                await self._publish([each for each in batch.drills if each.offset in offsets])
