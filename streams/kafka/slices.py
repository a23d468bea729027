"""Read a consumer's records in slices of about equal work, and know how much is left."""

import asyncio
from itertools import chain

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition

_SLICE_BYTES = 32_000
"""A few milliseconds of sifting."""
_RECORD_BYTES = 100
"""A record costs about as much as this many bytes of its value."""
_TURNS = 8


class Slices:
    consumer: AIOKafkaConsumer

    def __init__(self) -> None:
        self.record_bytes = 250.0
        """The mean of the last few slices."""
        self._weight = 0.0

    async def read(self) -> dict[TopicPartition, list[ConsumerRecord]]:
        most = 1 + int(_SLICE_BYTES / self.record_bytes)
        fetched: dict[TopicPartition, list[ConsumerRecord]]
        fetched = await self.consumer.getmany(timeout_ms=250, max_records=most)
        if sizes := [each.serialized_value_size for each in chain(*fetched.values())]:
            self._weight = 0.9 * self._weight + len(sizes)
            excess = sum(sizes) + len(sizes) * (_RECORD_BYTES - self.record_bytes)
            self.record_bytes += excess / self._weight
        return fetched

    def positions(self) -> dict[TopicPartition, int]:
        """The next offsets to read. They pass a transaction's marker, which is no record."""
        # The public `position` would wait for a partition that has none yet.
        assignment = self.consumer._subscription.subscription.assignment
        states = {each: assignment.state_value(each) for each in self.consumer.assignment()}
        return {each: state.position for each, state in states.items() if state.has_valid_position}

    def lags(self) -> dict[TopicPartition, int]:
        """Of the partitions whose end is known."""
        return {
            partition: max(0, end - position)
            for partition, position in self.positions().items()
            if (end := self.consumer.highwater(partition)) is not None
        }

    def unread_bytes(self, lags: dict[TopicPartition, int]) -> float:
        """If the records that are left are like the last ones."""
        return sum(lags.values()) * self.record_bytes


async def let_others_run() -> None:
    """Between two slices. With records at hand a consumer never waits, and an alert takes dozens
    of turns of the event loop: if each turn had a slice, it would wait for as many.
    """
    for _ in range(_TURNS):
        await asyncio.sleep(0)
