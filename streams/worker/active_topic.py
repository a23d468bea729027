"""What the active topic holds.

The topic is read back and compared, rather than trusted to hold what we wrote. That repairs a
write lost in a crash, and one made by a worker that woke from a pause after being replaced.
Each record carries the time of the report that caused it, so that a worker going through old
reports again can see that the topic is ahead of it, and leaves it alone. It carries the offset
too, because reports that reach the broker together have the same time.
"""

from time import monotonic
from typing import NamedTuple

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.cluster import ClusterMetadata
from aiokafka.errors import KafkaError

from streams import clock
from streams.kafka import topics
from streams.kafka.aiokafka_fixes import close_consumer
from streams.kafka.connection import Connection
from streams.kafka.producer import Headers, Outgoing
from streams.worker.leadership import SILENCE_MS
from streams.worker.ticks import TICK_SECONDS

AWAKE_SECONDS = 0.1

_AS_OF, _AS_OF_OFFSET = "saiki_as_of", "saiki_as_of_offset"
_POLL_MS = 200
_LOOK_FOR_DELETIONS_SECONDS = 1
_PAUSED_SECONDS = 3
"""A reader that has not run for this long was held up, and its picture is out of date."""
_FROZEN_SECONDS = SILENCE_MS / clock.SECOND - TICK_SECONDS
"""A standby may take over from a process that stands still for this long."""


class _Stored(NamedTuple):
    offset: int
    value: bytes | None


class ActiveTopic:
    def __init__(self, connection: Connection) -> None:
        self.progressed_at = monotonic()
        self._connection = connection
        self.stored: dict[str, _Stored] = {}
        self._read_to = 0
        self._as_of = 0, -1
        self._read_at = self._awake_at = 0.0
        self._doubts, self._doubts_cleared = 1, 0
        self.was_overwritten = False
        """A replaced worker has written since the last comparison."""

    @property
    def is_current(self) -> bool:
        return self._doubts_cleared > 0 and monotonic() - self._read_at < _PAUSED_SECONDS

    def doubt(self) -> None:
        """Another worker may have written: read to the end before writing again."""
        self._doubts += 1

    def note_awake(self) -> None:
        if monotonic() - self._awake_at > _FROZEN_SECONDS:
            self.doubt()
        self._awake_at = monotonic()

    async def follow(self) -> None:
        self.stored, self._read_to = {}, 0
        consumer = await self._connection.consumer(
            auto_offset_reset="earliest", fetch_max_wait_ms=_POLL_MS, request_timeout_ms=5000
        )
        partition = TopicPartition(topics.ACTIVE.name(self._connection.prefix), 0)
        look_at, vanished = 0.0, False

        def note_metadata(cluster: ClusterMetadata) -> None:
            nonlocal vanished
            vanished |= not cluster.partitions_for_topic(partition.topic)

        try:
            consumer.assign([partition])
            await consumer.position(partition)
            consumer._client.cluster.add_listener(note_metadata)
            while True:
                if vanished:
                    # Offsets cannot tell: a new topic may be as long as the old one by now.
                    raise KafkaError(f"{partition.topic} was deleted")
                if self._doubts == self._doubts_cleared and monotonic() >= look_at:
                    await self._forget_deleted(consumer, partition)
                    look_at = monotonic() + _LOOK_FOR_DELETIONS_SECONDS
                if monotonic() - self._read_at >= _PAUSED_SECONDS:
                    self.doubt()
                self._read_at, doubts = monotonic(), self._doubts
                if doubts == self._doubts_cleared:
                    await self._read(consumer, partition)
                    continue
                end = (await consumer.end_offsets([partition]))[partition]
                while await consumer.position(partition) < end:
                    await self._read(consumer, partition)
                self._doubts_cleared = doubts
        finally:
            self._doubts_cleared = 0
            await close_consumer(consumer)

    async def _forget_deleted(self, consumer: AIOKafkaConsumer, partition: TopicPartition) -> None:
        """A topic that is not compacted deletes what is still in force. It is then written anew."""
        start = (await consumer.beginning_offsets([partition]))[partition]
        if (position := await consumer.position(partition)) < self._read_to:
            # The topic was made anew.
            self.stored, self._read_to = {}, position
        self.stored = {key: each for key, each in self.stored.items() if each.offset >= start}

    async def _read(self, consumer: AIOKafkaConsumer, partition: TopicPartition) -> None:
        for record in (await consumer.getmany(timeout_ms=_POLL_MS)).get(partition, ()):
            self._note_record(record)
            self.progressed_at = monotonic()
        if self.is_current:
            self.progressed_at = monotonic()

    def _note_record(self, record: ConsumerRecord) -> None:
        if record.offset < self._read_to:
            # The topic was made anew.
            self.stored.clear()
        self._read_to = record.offset + 1
        headers = dict(record.headers)
        as_of = _number(headers.get(_AS_OF)), _number(headers.get(_AS_OF_OFFSET))
        # A stamp from the future must not keep us from writing.
        if 0 <= as_of[0] < record.timestamp + clock.MINUTE:
            if as_of < self._as_of:
                self.was_overwritten = True
            self._as_of = max(self._as_of, as_of)
        subject = (record.key or b"").decode(errors="replace")
        if record.offset >= self.stored.get(subject, _Stored(0, None)).offset:
            self.stored[subject] = _Stored(record.offset, record.value)
            if record.value is None:
                del self.stored[subject]

    def note_written(self, record: Outgoing, offset: int) -> None:
        if offset >= self._read_to:
            self.stored[record.key] = _Stored(offset, record.value)

    def note_refused(self, record: Outgoing) -> None:
        """Kafka will never take this value, so it is not offered again."""
        self.stored[record.key] = _Stored(self._read_to, record.value)

    def accepts(self, as_of: tuple[int, int]) -> bool:
        """Whether the picture is up to date, and the topic not ahead of a writer at that report."""
        self.note_awake()
        return self.is_current and self._doubts == self._doubts_cleared and as_of >= self._as_of

    def value_of(self, subject: str) -> bytes | None:
        stored = self.stored.get(subject)
        return stored.value if stored else None

    @staticmethod
    def stamp(as_of: tuple[int, int]) -> Headers:
        return [(_AS_OF, b"%d" % as_of[0]), (_AS_OF_OFFSET, b"%d" % as_of[1])]


def _number(header: bytes | None) -> int:
    return int(header) if header and header.isdigit() and len(header) < 20 else -1
