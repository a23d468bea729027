"""Publish the health of the receivers that this worker sifts."""

from contextlib import suppress
from typing import Any

from streams import clock
from streams.avro import BadRecord
from streams.kafka import topics
from streams.kafka.aiokafka_fixes import close_consumer
from streams.kafka.connection import Connection
from streams.kafka.producer import Outgoing
from streams.worker import metrics
from streams.worker.publisher import Publisher
from streams.worker.sift_loop import SiftLoop

ROUND_SECONDS = 5
_ROUNDS_BETWEEN_RECORDS = 12
_ALWAYS_FRESH = 100
"""A partition with no more receivers than this publishes them every round."""


class ReceiverHealth:
    def __init__(self, connection: Connection, publisher: Publisher, sift_loop: SiftLoop) -> None:
        self._connection = connection
        self._publisher = publisher
        self._sift_loop = sift_loop
        self._disputed: list[bytes] = []
        self._round = -1
        self._published: dict[int, list[dict[str, Any]]] = {}

    async def follow_disputes(self) -> None:
        """The tracker may run on another worker, so its disputes come by the heartbeat."""
        consumer = await self._connection.consumer(auto_offset_reset="latest")
        try:
            consumer.subscribe([topics.HEARTBEAT.name(self._connection.prefix)])
            async for record in consumer:
                with suppress(BadRecord):
                    beat = await self._publisher.wire.decode(topics.HEARTBEAT, record.value or b"")
                    if beat["signal"] == "QZSS":
                        self._disputed = beat["disputed_messages"]
        finally:
            await close_consumer(consumer)

    async def publish_round(self) -> None:
        self._round += 1
        intakes = {each.sifter.partition: each for each in self._sift_loop.intakes.values()}
        published = self._published = {n: self._published.get(n, []) for n in intakes}
        for number, intake in intakes.items():
            # Large partitions take turns, so that an alert never waits behind them all.
            turn = (self._round + number) % _ROUNDS_BETWEEN_RECORDS == 0
            if not turn and intake.sifter.receiver_count > _ALWAYS_FRESH:
                continue
            intake.sifter.note_disputes(self._disputed)
            if turn and (gone := intake.sifter.expire(intake.now)):
                self._publisher.offer_soon([Outgoing(topics.RECEIVERS, n, None) for n in gone])
            before = {each["receiver"]: each for each in published[number]}
            published[number] = intake.sifter.health()
            changed = [each for each in published[number] if before.get(each["receiver"]) != each]
            await self._publisher.offer_by_receiver(topics.RECEIVERS, changed)
        metrics.show_receivers([r for each in published.values() for r in each], clock.now())
