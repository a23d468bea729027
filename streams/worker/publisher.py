"""All that the worker writes, but for the checkpoint."""

import asyncio
import logging
from collections.abc import Sequence
from typing import Any

from aiokafka.errors import KafkaError
from aiokafka.structs import RecordMetadata

from streams import clock
from streams.errors import BadInput, UserError
from streams.kafka import on_air, site_counts, topics
from streams.kafka.connection import Connection
from streams.kafka.producer import Headers, Outgoing, Producer
from streams.kafka.topic_check import Fault, to_headers
from streams.kafka.topics import Topic
from streams.kafka.wire import Wire
from streams.pipeline.tracker import Failure
from streams.worker import metrics
from streams.worker.headers import headers
from streams.worker.log_tracker import News
from streams.worker.rejects import reject

_OFFER_SLICE = 50

log = logging.getLogger("streams.broker.tracking")


class Publisher:
    def __init__(self, connection: Connection, wire: Wire) -> None:
        self.wire = wire
        self._sightings = topics.SIGHTINGS.name(connection.prefix)
        # A failure takes its whole producer down, so real alerts share theirs only with reports.
        self._vital, self._drills, self._active, self._optional = (
            Producer(connection, metrics.count_failed_write) for _ in range(4)
        )

    def outgoing(
        self, topic: Topic, key: str, record: Any, headers: Headers | None = None
    ) -> Outgoing:
        return Outgoing(topic, key, self.wire.encode(topic, record), headers)

    async def deliver(self, records: Sequence[Outgoing]) -> list[RecordMetadata | Exception]:
        """See `Producer.deliver`. The records are of one topic."""
        if not records:
            return []
        topic = records[0].topic
        if topic is topics.ACTIVE:
            return await self._active.deliver(records)
        return await (self._drills if topic is topics.DRILLS else self._vital).deliver(records)

    async def report(self, records: Sequence[Outgoing]) -> list[RecordMetadata]:
        receipts = await self.deliver(records)
        for receipt in receipts:
            if isinstance(receipt, Exception):
                # Going on would commit frames whose sightings nobody has.
                raise UserError(f"the sightings topic refuses a report: {receipt!r}")
        return receipts

    async def publish(self, topic: Topic, news: list[News]) -> None:
        """Return once each event is in Kafka, or is set aside as one that never can be."""
        records, offsets = [], []
        for event, offset, _, sites in news:
            try:
                about = [*headers(event), site_counts.to_header(sites)]
                records.append(self.outgoing(topic, event["alert_id"], event, about))
                offsets.append(offset)
            except Exception as error:
                self.set_aside(Failure(" ".join(event["frames"]).encode(), error), offset)
        receipts = await self.deliver(records)
        for record, offset, receipt in zip(records, offsets, receipts, strict=True):
            if isinstance(receipt, Exception):
                self.set_aside(Failure(record.value or b"", receipt), offset)
        for event, _, arrived_at, _ in news:
            metrics.count_event(event, None if arrived_at is None else clock.now() - arrived_at)

    def set_aside(self, failure: Failure, offset: int) -> None:
        """Count it and write it to the rejects topic. `offset` is that of its report."""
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
        rejected = reject(reason, repr(error), data, receiver, (self._sightings, 0, offset))
        self.offer_soon([self.outgoing(topics.REJECTS, receiver, rejected)])

    async def offer_by_receiver(self, topic: Topic, records: list[dict[str, Any]]) -> int:
        """Try once, in slices so that alerts pass between. Return how many were not written."""
        for start in range(0, len(records), _OFFER_SLICE):
            some = records[start : start + _OFFER_SLICE]
            if not await self._optional.offer(
                [self.outgoing(topic, r["receiver"], r) for r in some]
            ):
                return len(records) - start
        return 0

    def offer_heartbeats(
        self, beats: list[dict[str, Any]], faults: list[Fault], last_on_air: dict[str, int]
    ) -> None:
        records = []
        for beat in beats:
            extra = [on_air.to_header(last_on_air)] if beat["signal"] == "QZSS" else []
            about = to_headers(faults) + extra
            records.append(self.outgoing(topics.HEARTBEAT, beat["signal"], beat, about))
        self.offer_soon(records)

    def offer_soon(self, records: Sequence[Outgoing]) -> None:
        self._optional.offer_soon(records)

    async def close(self) -> None:
        producers = self._vital, self._drills, self._active, self._optional
        await asyncio.gather(*(each.close() for each in producers))
