"""Ticks are empty reports. They move the tracker's clock, and show that Kafka answers.

A leader's also say how far it has published.
"""

from time import monotonic

from streams.kafka import topics
from streams.kafka.producer import Outgoing
from streams.pipeline.reports import Report
from streams.worker.leadership import Progress
from streams.worker.publisher import Publisher
from streams.worker.report_codec import encode_report
from streams.worker.sightings_log import Logged

TICK_SECONDS = 0.2
_AWAY_SECONDS = 5


class Ticks:
    def __init__(self, publisher: Publisher) -> None:
        self.newest = Logged(-1, 0, None)
        self._publisher = publisher
        self._tick = Outgoing(topics.SIGHTINGS, "QZSS", next(encode_report(Report())))
        self._answered_at = self._answering_since = float("-inf")

    @property
    def kafka_is_away(self) -> bool:
        return monotonic() - self._answered_at > _AWAY_SECONDS

    def idle_since(self, moment: float) -> float:
        """Seconds since `moment`, or since Kafka last came back if that was later."""
        return 0 if self.kafka_is_away else monotonic() - max(moment, self._answering_since)

    async def send(self, progress: Progress | None) -> None:
        tick = self._tick._replace(headers=[progress.to_header()] if progress else None)
        (receipt,) = await self._publisher.report([tick])
        if self.kafka_is_away:
            self._answering_since = monotonic()
        self._answered_at = monotonic()
        self.newest = Logged(receipt.offset, receipt.timestamp, None)
