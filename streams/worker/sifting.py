"""The sift loop: read the frames topic, write reports, and only then commit.

It reads with aiokafka directly, because Faust costs about 50 times as much for each record.
"""

import asyncio
import logging
from collections.abc import Collection
from contextlib import suppress
from itertools import chain
from time import monotonic
from typing import Any

from aiokafka import ConsumerRebalanceListener, TopicPartition
from aiokafka.errors import KafkaError

from streams.errors import UserError
from streams.kafka import topics
from streams.kafka.batch_schemas import BatchSchemas
from streams.kafka.closing import close_consumer
from streams.kafka.connection import Connection
from streams.kafka.group import Member
from streams.pipeline.reports import Report
from streams.pipeline.settings import Settings
from streams.worker import metrics
from streams.worker.intake import Intake
from streams.worker.isolating import isolating
from streams.worker.publisher import Outgoing, Publisher
from streams.worker.rejects import reject
from streams.worker.report_codec import encode_report
from streams.worker.report_queue import SLICE

_COUNTS_SECONDS = 1
_COMMIT_SECONDS = 5
_MAX_QUEUED = 1000
_BACKLOG_SECONDS = 0.25
_SLICE = 50
_BETWEEN_SLICES_SECONDS = 0.02
"""A flood's sightings go out in slices, and alerts pass between them."""

log = logging.getLogger("streams.broker.sifting")


class Sifting(ConsumerRebalanceListener):  # type: ignore[misc]
    def __init__(
        self,
        connection: Connection,
        publisher: Publisher,
        settings: Settings,
        recording_clock: bool,
    ) -> None:
        self.intakes: dict[TopicPartition, Intake] = {}
        self.assigned = False
        self._read_at = self._settled_at = monotonic()
        self._connection = connection
        self._schemas = BatchSchemas(connection.registry)
        self._publisher = publisher
        self._settings = settings
        self._recording_clock = recording_clock
        self._member = Member(topics.FRAMES.name(connection.prefix), self._note_loss)
        self._read_to: dict[TopicPartition, int] = {}
        self._committed: dict[TopicPartition, int] = {}
        self._outbox: asyncio.Queue[Outgoing | asyncio.Event] = asyncio.Queue()
        self._settling, self._slicing = asyncio.Lock(), asyncio.Lock()

    @property
    def progressed_at(self) -> float:
        return min(self._read_at, self._settled_at)

    @property
    def ready(self) -> bool:
        return self.assigned and self._member.group_reads_all

    async def run(self) -> None:
        await self._member.join(self._connection, f"{self._connection.prefix}.sift", self)
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._read())
                tasks.create_task(self._write())
                tasks.create_task(self._settle_regularly())
                tasks.create_task(self._report_backlogs_regularly())
        finally:
            # A sifter takes a frame that it has reported for a copy, and reports may be lost here.
            self.assigned, self._read_to, self._committed = False, {}, {}
            self._keep_only(())
            await close_consumer(self._member.consumer)

    async def on_partitions_revoked(self, revoked: Collection[TopicPartition]) -> None:
        self.assigned = False
        # What is not settled in time is simply read again by the next owner.
        with suppress(TimeoutError):
            await asyncio.wait_for(self.settle(), 2)
        self._read_to, self._committed = {}, {}

    async def on_partitions_assigned(self, assigned: Collection[TopicPartition]) -> None:
        self._keep_only(assigned)
        for gained in assigned - self.intakes.keys():
            self.intakes[gained] = Intake(
                gained.partition, self._settings, self._recording_clock, self._schemas
            )
        self.assigned = True
        log.info("sifting partitions %s", sorted(each.partition for each in assigned))

    def _keep_only(self, partitions: Collection[TopicPartition]) -> None:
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
                self._read_to[partition] = records[-1].offset + 1
                if intake.sifter.urgent and not (report := intake.report()).is_empty:
                    self._enqueue(partition, intake, report)
            if self.assigned and monotonic() >= note_at:
                note_at = monotonic() + _COUNTS_SECONDS
                self._note_positions()
            if fetched or (self.assigned and not any(self._member.lags().values())):
                self._read_at = monotonic()
            # With a backlog getmany never waits, and the rest of the worker would starve.
            await asyncio.sleep(0)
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

    def _enqueue(self, partition: TopicPartition, intake: Intake, report: Report) -> None:
        signal = report.sightings[0].signal if report.sightings else "QZSS"
        encoded, failures = isolating(lambda piece: list(encode_report(piece)), report)
        for value in chain.from_iterable(encoded):
            self._outbox.put_nowait(Outgoing(topics.SIGHTINGS, signal, value))
        for message, error, _ in failures:
            log.error("bug on message %s", message.hex(), exc_info=error)
            metrics.REJECTS.labels("internal_error").inc()
            origin = partition.topic, partition.partition, self._read_to.get(partition, 0) - 1
            rejected = reject("internal_error", repr(error), message, "", origin)
            intake.rejects.append(rejected)

    async def _write(self) -> None:
        while True:
            items = [await self._outbox.get()]
            while not self._outbox.empty():
                items.append(self._outbox.get_nowait())
            receipts = await self._publisher.deliver(
                [item for item in items if isinstance(item, Outgoing)]
            )
            for receipt in receipts:
                if isinstance(receipt, Exception):
                    # Going on would commit frames whose sightings nobody has.
                    raise UserError(f"the sightings topic refuses a report: {receipt!r}")
            for item in items:
                if isinstance(item, asyncio.Event):
                    item.set()

    async def _report_backlogs_regularly(self) -> None:
        while True:
            await asyncio.sleep(_BACKLOG_SECONDS)
            await self._report_backlogs(dict(self.intakes))

    async def _report_backlogs(self, intakes: dict[TopicPartition, Intake]) -> None:
        """Those that there are now. A flood that goes on cannot keep this from ending."""
        async with self._slicing:
            for partition, intake in intakes.items():
                for _ in range(0, len(intake.queue), SLICE):
                    self._enqueue(partition, intake, intake.queue.next_slice())
                    if intake.queue:
                        await asyncio.sleep(_BETWEEN_SLICES_SECONDS)

    async def _settle_regularly(self) -> None:
        while True:
            await asyncio.sleep(_COUNTS_SECONDS)
            if self.assigned:
                await self.settle()

    async def settle(self) -> None:
        """Report all that has been read, wait until Kafka has it, and commit."""
        async with self._settling:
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
                if offsets.get(partition) != self._committed.get(partition):
                    self._enqueue(partition, intake, intake.report(with_receptions=True))
            await self._report_backlogs(intakes)
            written = asyncio.Event()
            self._outbox.put_nowait(written)
            await written.wait()
            self._settled_at = monotonic()

            await self._set_aside(rejects)
            if offsets != self._committed:
                try:
                    await asyncio.wait_for(self._member.consumer.commit(offsets), _COMMIT_SECONDS)
                    self._committed = offsets
                except (KafkaError, TimeoutError) as error:
                    log.info("offsets not committed, so some frames may be read twice: %r", error)

    async def _set_aside(self, rejects: list[dict[str, Any]]) -> None:
        for start in range(0, len(rejects), _SLICE):
            records = [
                self._publisher.outgoing(topics.REJECTS, each["receiver"], each)
                for each in rejects[start : start + _SLICE]
            ]
            if not await self._publisher.offer(records):
                unwritten = len(rejects) - start
                log.warning("%d rejects could not be written, and are only counted", unwritten)
                return
