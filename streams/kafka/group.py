"""One member's share of a topic that a consumer group reads, with nothing skipped in silence."""

import logging
from collections.abc import Callable
from typing import Any

from aiokafka import ConsumerRebalanceListener, ConsumerRecord, TopicPartition
from aiokafka.coordinator.assignors.roundrobin import RoundRobinPartitionAssignor
from aiokafka.errors import NoOffsetForPartitionError, OffsetOutOfRangeError

from streams.kafka.connection import Connection
from streams.kafka.slices import Slices

SESSION_SECONDS = 6
"""How long a dead member keeps its partitions. Brokers accept no less by default."""
HEARTBEAT_SECONDS = 0.25
METADATA_SECONDS = 2
"""How long a new partition can go unnoticed."""

log = logging.getLogger("streams.broker.group")


class _Assignor:
    """Round robin, which also tells every member how many partitions the leader shared out."""

    name = RoundRobinPartitionAssignor.name
    metadata = RoundRobinPartitionAssignor.metadata
    shared_out: int | None = 0
    """None under a leader that does not tell."""

    def assign(self, cluster: Any, members: Any) -> Any:
        shares = RoundRobinPartitionAssignor.assign(cluster, members)
        count = sum(len(share.partitions()) for share in shares.values())
        return {
            member: type(share)(share.version, share.assignment, count.to_bytes(4))
            for member, share in shares.items()
        }

    def on_assignment(self, share: Any) -> None:
        self.shared_out = int.from_bytes(share.user_data) if share.user_data else None


class Member(Slices):
    def __init__(self, topic: str, on_lost: Callable[[TopicPartition, int, int], None]) -> None:
        """`on_lost` is given the offsets from and up to which records were deleted unread."""
        super().__init__()
        self.topic = topic
        self._on_lost = on_lost
        self._assignor = _Assignor()

    async def join(
        self, connection: Connection, group: str, listener: ConsumerRebalanceListener
    ) -> None:
        self.consumer = await connection.consumer(
            group_id=group,
            partition_assignment_strategy=[self._assignor],
            # Or aiokafka would jump over deleted records without a word.
            auto_offset_reset="none",
            session_timeout_ms=SESSION_SECONDS * 1000,
            heartbeat_interval_ms=int(HEARTBEAT_SECONDS * 1000),
            metadata_max_age_ms=METADATA_SECONDS * 1000,
            fetch_max_wait_ms=250,
            request_timeout_ms=15_000,
        )
        self.consumer.subscribe([self.topic], listener=listener)

    @property
    def partition_count(self) -> int:
        return len(self.consumer.partitions_for_topic(self.topic) or ())

    @property
    def group_reads_all(self) -> bool:
        count = self.partition_count
        return count > 0 and self._assignor.shared_out in (count, None)

    async def read(self) -> dict[TopicPartition, list[ConsumerRecord]]:
        try:
            return await super().read()
        except NoOffsetForPartitionError as error:
            # aiokafka keeps an error through a rebalance, which may have taken the partition away.
            if (partition := error.args[0]) in self.consumer.assignment():
                self.consumer.seek(partition, 0)
        except OffsetOutOfRangeError as error:
            await self._go_to_start(*error.args[0].popitem())
        return {}

    async def _go_to_start(self, partition: TopicPartition, offset: int) -> None:
        start = (await self.consumer.beginning_offsets([partition]))[partition]
        # A rebalance may have come in between, and aiokafka may report one error twice.
        if self.positions().get(partition) != offset:
            return
        self.consumer.seek(partition, start)
        if offset < start:
            self._on_lost(partition, offset, start)
        else:
            log.warning("%s-%d was cut short or made anew; reading it from its start", *partition)
