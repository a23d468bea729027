"""Ticks move the tracker's clock when no frame does, and show that Kafka answers."""

import asyncio
from time import monotonic

from streams.errors import UserError
from streams.kafka import topics
from streams.pipeline.reports import Report
from streams.worker.publisher import Outgoing, Publisher
from streams.worker.report_codec import encode_report
from streams.worker.tracking import Tracking

TICK_SECONDS = 0.25
_AWAY_SECONDS = 5


class Ticking:
    def __init__(self, publisher: Publisher, tracking: Tracking) -> None:
        self.offset = -1
        """That of the newest tick of this worker."""
        self._publisher = publisher
        self._tracking = tracking
        self._tick = Outgoing(topics.SIGHTINGS, "QZSS", next(encode_report(Report())))
        self._answered_at = self._answering_since = float("-inf")

    @property
    def kafka_is_away(self) -> bool:
        return monotonic() - self._answered_at > _AWAY_SECONDS

    def idle_since(self, moment: float) -> float:
        """Seconds since `moment`, or since Kafka last came back if that was later."""
        return 0 if self.kafka_is_away else monotonic() - max(moment, self._answering_since)

    async def run(self) -> None:
        while True:
            await self.tick()
            await asyncio.sleep(TICK_SECONDS)

    async def tick(self) -> None:
        before = self._tracking.position
        (receipt,) = await self._publisher.deliver([self._tick])
        if isinstance(receipt, Exception):
            raise UserError(f"the sightings topic refuses a report: {receipt!r}")
        if self.kafka_is_away:
            self._answering_since = monotonic()
        self._answered_at, self.offset = monotonic(), receipt.offset
        self._tracking.note_tick(receipt.offset, receipt.timestamp, before)
