"""Publish the health of the receivers that this worker sifts."""

import asyncio
from contextlib import suppress
from itertools import count
from typing import Any

from streams import clock
from streams.avro import BadRecord
from streams.kafka import topics
from streams.kafka.closing import close_consumer
from streams.kafka.connection import Connection
from streams.worker import metrics
from streams.worker.publisher import Outgoing, Publisher
from streams.worker.sifting import Sifting

_ROUND_SECONDS = 5
_ROUNDS_BETWEEN_RECORDS = 12
_ALWAYS_FRESH = 100
"""A partition with no more receivers than this publishes them every round."""


class ReceiverWatch:
    def __init__(self, connection: Connection, publisher: Publisher, sifting: Sifting) -> None:
        self._connection = connection
        self._publisher = publisher
        self._sifting = sifting
        self._disputed: list[bytes] = []

    async def follow_disputes(self) -> None:
        """The tracker may run on another worker, so its verdicts come by the heartbeat."""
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

    async def publish(self) -> None:
        published: dict[int, list[dict[str, Any]]] = {}
        for round_number in count():
            await asyncio.sleep(_ROUND_SECONDS)
            intakes = {each.sifter.partition: each for each in self._sifting.intakes.values()}
            published = {number: published.get(number, []) for number in intakes}
            for number, intake in intakes.items():
                # Large partitions take turns, so that an alert never waits behind them all.
                turn = (round_number + number) % _ROUNDS_BETWEEN_RECORDS == 0
                if not turn and len(published[number]) > _ALWAYS_FRESH:
                    continue
                intake.sifter.note_disputes(self._disputed)
                gone = intake.sifter.expire(intake.now) if turn else []
                before = {each["receiver"]: each for each in published[number]}
                published[number] = intake.sifter.health()
                await self._send(
                    [each for each in published[number] if before.get(each["receiver"]) != each],
                    gone,
                )
            metrics.show_receivers([r for each in published.values() for r in each], clock.now())

    async def _send(self, changed: list[dict[str, Any]], gone: list[str]) -> None:
        if gone:
            await self._publisher.offer([Outgoing(topics.RECEIVERS, name, None) for name in gone])
        for start in range(0, len(changed), _ALWAYS_FRESH):
            records = [
                self._publisher.outgoing(topics.RECEIVERS, each["receiver"], each)
                for each in changed[start : start + _ALWAYS_FRESH]
            ]
            if not await self._publisher.offer(records):
                return
