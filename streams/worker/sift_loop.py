"""The sift loop: read the frames topic, write reports, and only then commit.

It reads with aiokafka directly, because Faust costs about 50 times as much for each record.
It always reads in order. While it is far behind, `head.py` reads the newest frames beside it.
"""

import asyncio
import logging
from collections.abc import Collection, Iterable
from contextlib import suppress
from itertools import chain
from time import monotonic

from aiokafka import ConsumerRebalanceListener, TopicPartition
from aiokafka.errors import KafkaError

from streams.kafka import topics
from streams.kafka.aiokafka_fixes import close_consumer
from streams.kafka.batch_schemas import BatchSchemas
from streams.kafka.connection import Connection
from streams.kafka.group import Member
from streams.kafka.producer import Outgoing
from streams.kafka.slices import let_others_run
from streams.pipeline.reports import Report
from streams.pipeline.settings import Settings
from streams.worker import metrics
from streams.worker.head import HeadReader
from streams.worker.intake import Intake
from streams.worker.publisher import Publisher
from streams.worker.rejects import piece_by_piece, reject
from streams.worker.report_codec import encode_report
from streams.worker.report_queue import SLICE
from streams.worker.right_of_way import RightOfWay

_COUNTS_SECONDS = 1
_COMMIT_SECONDS = 5
_MAX_QUEUED = 1000
_SLICES_SECONDS = 0.25
_BETWEEN_SLICES_SECONDS = 0.02
"""A flood's sightings go out in slices, and alerts pass between them."""

log = logging.getLogger("streams.broker.sifting")


class SiftLoop(ConsumerRebalanceListener):  # type: ignore[misc]
    def __init__(
        self,
        connection: Connection,
        publisher: Publisher,
        settings: Settings,
        recording_clock: bool,
    ) -> None:
        self.intakes: dict[TopicPartition, Intake] = {}
        self.assigned = False
        self._read_at = self._reported_at = monotonic()
        self._connection = connection
        self._schemas = BatchSchemas(connection.registry)
        self._publisher = publisher
        self._settings = settings
        self._recording_clock = recording_clock
        self._member = Member(topics.FRAMES.name(connection.prefix), self._note_loss)
        self._head_reader = HeadReader(connection, settings, self._schemas, self._enqueue)
        self._right_of_way = RightOfWay()
        self._read_to: dict[TopicPartition, int] = {}
        self._committed: dict[TopicPartition, int] = {}
        self._outbox: asyncio.Queue[Outgoing | asyncio.Event] = asyncio.Queue()
        self._committing, self._slicing = asyncio.Lock(), asyncio.Lock()

    @property
    def progressed_at(self) -> float:
        return min(self._read_at, self._reported_at)

    @property
    def is_ready(self) -> bool:
        return self.assigned and self._member.group_reads_all

    @property
    def is_behind(self) -> bool:
        """Or it does not know yet. Ask only while it is ready."""
        return bool(self._head_reader.heads) or len(self._member.lags()) < len(self.intakes)

    async def run(self) -> None:
        await self._member.join(self._connection, f"{self._connection.prefix}.sift", self)
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._read())
                tasks.create_task(self._head_reader.run())
                tasks.create_task(self._write())
                tasks.create_task(self._commit_regularly())
                tasks.create_task(self._report_slices_regularly())
        finally:
            # Reports may be lost here, and the old sifters would take their frames for mere copies.
            self.assigned, self._read_to, self._committed = False, {}, {}
            self._keep_only(())
            await close_consumer(self._member.consumer)

    async def on_partitions_revoked(self, revoked: Collection[TopicPartition]) -> None:
        self.assigned = False
        if revoked and not self._recording_clock:
            self._head_reader.stand_in_for(self._member)
        # What is not committed in time is simply read again by the next owner.
        with suppress(TimeoutError):
            await asyncio.wait_for(self.commit(), 2)
        self._read_to, self._committed = {}, {}

    async def on_partitions_assigned(self, assigned: Collection[TopicPartition]) -> None:
        self._keep_only(assigned)
        for gained in assigned - self.intakes.keys():
            self.intakes[gained] = Intake(
                gained.partition, self._settings, self._recording_clock, self._schemas
            )
        for intake in self.intakes.values():
            intake.sifter.note_partitions(self._member.partition_count)
        self.assigned = True
        log.info("sifting partitions %s", sorted(each.partition for each in assigned))

    def _keep_only(self, partitions: Collection[TopicPartition]) -> None:
        self._head_reader.stop()
        for lost in self.intakes.keys() - partitions:
            del self.intakes[lost]
            with suppress(KeyError):
                metrics.LAG.remove(topics.FRAMES.suffix, str(lost.partition))

    async def _read(self) -> None:
        note_at = 0.0
        while True:
            fetched = await self._member.read()
            before = self._read_to
            await self._schemas.learn(each.value for each in chain(*fetched.values()))
            if self._read_to is not before:
                # A rebalance came meanwhile, so the partitions' owners read these records again.
                continue
            for partition, records in fetched.items():
                intake = self.intakes[partition]
                intake.take(records)
                metrics.RECORDS.inc(len(records))
                self._read_to[partition] = records[-1].offset + 1
                if intake.sifter.urgent:
                    self._enqueue(intake, report := intake.report())
                    self._right_of_way.note(report)
            if self.assigned and monotonic() >= note_at:
                note_at = monotonic() + _COUNTS_SECONDS
                self._note_positions()
            if fetched or (self.assigned and not any(self._member.lags().values())):
                self._read_at = monotonic()
            # A recording's clock follows the latest frame, so there nothing may overtake.
            if self.assigned and not self._recording_clock:
                await self._head_reader.keep_ahead_of(self._member)
            await self._right_of_way.give()
            while self._outbox.qsize() > _MAX_QUEUED:  # noqa: ASYNC110
                await asyncio.sleep(0.01)

    def _note_loss(self, partition: TopicPartition, first: int, end: int) -> None:
        metrics.LOST_RECORDS.inc(end - first)
        log.error(
            "%d records of %s-%d (offsets %d to %d) were deleted before they were read",
            *(end - first, *partition, first, end - 1),
        )
        self._read_to[partition] = end

    def _note_positions(self) -> None:
        """Only when all that was fetched has been sifted, or a commit would pass over frames."""
        positions = self._member.positions()
        self._read_to |= {each: at for each, at in positions.items() if each in self._read_to}
        for partition, lag in self._member.lags().items():
            if not lag:
                fetched_at = self._member.consumer.last_poll_timestamp(partition)
                self.intakes[partition].note_end_reached(fetched_at)

    def _enqueue(self, intake: Intake, report: Report) -> None:
        if report.is_empty:
            return
        signal = report.sightings[0].signal if report.sightings else "QZSS"
        encoded, failures = piece_by_piece(lambda piece: list(encode_report(piece)), report)
        for value in chain.from_iterable(encoded):
            self._outbox.put_nowait(Outgoing(topics.SIGHTINGS, signal, value))
        for message, error, _ in failures:
            log.error("bug on message %s", message.hex(), exc_info=error)
            metrics.REJECTS.labels("internal_error").inc()
            partition = TopicPartition(self._member.topic, report.partition)
            origin = partition.topic, report.partition, self._read_to.get(partition, 0) - 1
            rejected = reject("internal_error", repr(error), message, "", origin)
            intake.rejects.append(rejected)

    async def _write(self) -> None:
        while True:
            items = [await self._outbox.get()]
            while not self._outbox.empty():
                items.append(self._outbox.get_nowait())
            await self._publisher.report([item for item in items if isinstance(item, Outgoing)])
            for item in items:
                if isinstance(item, asyncio.Event):
                    item.set()

    async def _report_slices_regularly(self) -> None:
        while True:
            await asyncio.sleep(_SLICES_SECONDS)
            await self._report_slices([*self._head_reader.heads.values(), *self.intakes.values()])

    async def _report_slices(self, intakes: Iterable[Intake]) -> None:
        """Only those that are queued now, so that a flood cannot keep this from ending."""
        async with self._slicing:
            for intake in intakes:
                for _ in range(0, len(intake.queue), SLICE):
                    self._enqueue(intake, intake.queue.next_slice())
                    if intake.queue:
                        await asyncio.sleep(_BETWEEN_SLICES_SECONDS)

    async def _commit_regularly(self) -> None:
        while True:
            await asyncio.sleep(_COUNTS_SECONDS)
            if self.assigned:
                await self.commit()

    async def commit(self) -> None:
        """Report all that has been read, wait until Kafka has it, and commit."""
        async with self._committing:
            lags = self._member.lags()
            for partition in self.intakes:
                lag = lags.get(partition, 0)
                metrics.LAG.labels(topics.FRAMES.suffix, str(partition.partition)).set(lag)
            # A rebalance can replace either while this waits.
            offsets, intakes, rejects = dict(self._read_to), dict(self.intakes), []
            for partition, intake in intakes.items():
                metrics.count_frames(intake.sifter.outcomes)
                rejects += intake.rejects
                intake.rejects = []
                if offsets.get(partition) != self._committed.get(partition) or intake.sifter.urgent:
                    self._enqueue(intake, intake.report(with_receptions=True))
                    await let_others_run()
            self._head_reader.report()
            await self._report_slices(intakes.values())
            written = asyncio.Event()
            self._outbox.put_nowait(written)
            await written.wait()
            self._reported_at = monotonic()

            if unwritten := await self._publisher.offer_by_receiver(topics.REJECTS, rejects):
                log.warning("%d rejects could not be written, and are only counted", unwritten)
            # After a rebalance there may be none, which aiokafka takes for a mistake.
            if offsets and offsets != self._committed:
                try:
                    await asyncio.wait_for(self._member.consumer.commit(offsets), _COMMIT_SECONDS)
                    self._committed = offsets
                except (KafkaError, TimeoutError) as error:
                    log.info("offsets not committed, so some frames may be read twice: %r", error)
