"""Read topics in order, through outages, and keep a consumer group's place in them.

What a subscriber is given depends on what it was given before. So a group that resumes reads
again what it has already done, marked as done. Each commit carries the offset at which the group
began, as nothing before that was ever given to it, and the time it has read up to.
"""

import asyncio
import logging
import re
from contextlib import suppress
from dataclasses import dataclass
from time import monotonic
from typing import Literal

from aiokafka import AIOKafkaConsumer, ConsumerRebalanceListener, ConsumerRecord, TopicPartition
from aiokafka.errors import (
    GroupAuthorizationFailedError,
    IllegalStateError,
    KafkaError,
    TopicAuthorizationFailedError,
)

from streams.clock import MINUTE, now
from streams.errors import UserError, printable
from streams.kafka.connection import BrokerUnreachable, Connection

log = logging.getLogger("streams.broker.reader")

_MOST_READ_AGAIN = 10_000
_POLL_MS = 200
# The least that Kafka allows by default. Alerts wait this long for a member that has died.
_SESSION_MS = 6000
_PROBE_SECONDS = 5
_ANSWER_SECONDS = 8
_RETRY_SECONDS = 0.5
_HOPELESS = (GroupAuthorizationFailedError, TopicAuthorizationFailedError)


@dataclass
class _Place:
    origin: int
    position: int
    """The next offset to read."""
    first_end: int
    read_up_to: int
    """The latest record's time, which still holds when offsets no longer do."""
    committed: int | None = None
    too_old: int | None = None

    def start_over(self, partition: TopicPartition, offset: int) -> None:
        log.warning("%s was cut short or made anew; looking for new records", partition.topic)
        self.origin, self.position, self.first_end, self.committed = offset, offset, offset, None
        # Or a month of old warnings would come as news. The margin is for the writer's clock.
        self.too_old = self.read_up_to - MINUTE


class _Rebalances(ConsumerRebalanceListener):  # type: ignore[misc]
    """Only takes note: aiokafka swallows what a listener raises."""

    def __init__(self, stage: Literal["joining", "assigned", "reading"]) -> None:
        self.stage = stage

    def on_partitions_revoked(self, revoked: object) -> None:
        self.stage = "joining"

    def on_partitions_assigned(self, assigned: object) -> None:
        self.stage = "assigned"


class Reader:
    """Not a generator: an event loop that shuts down closes nested ones all at once, and fails."""

    _consumer: AIOKafkaConsumer
    _rebalances: _Rebalances

    def __init__(
        self,
        connection: Connection,
        names: list[str],
        *,
        from_start: bool,
        group: str | None,
        until_end: bool,
    ) -> None:
        self._connection = connection
        self._names = names
        self._read_whole = set(names if from_start else ())
        self._group = group
        self._until_end = until_end
        self._partitions: list[TopicPartition] = []
        self._probed_at = 0.0
        self._places: dict[TopicPartition, _Place] = {}
        self._resumed: set[TopicPartition] = set()
        self._commits_fail = False
        self._outage: str | None = None

    async def connect(self) -> None:
        self._consumer = await self._connection.consumer(
            group_id=self._group,
            auto_offset_reset="earliest",
            session_timeout_ms=_SESSION_MS,
            heartbeat_interval_ms=1000,
        )
        self._partitions = []

    async def poll(self) -> list[ConsumerRecord] | None:
        """The next records, of which each must be passed to `finish`. None is the end."""
        while True:
            try:
                if not self._partitions:
                    await self._begin()
                await self._commit()
                if self._until_end and await self._is_at_end():
                    return None
                return await self._fetch()
            except _HOPELESS as error:
                raise UserError(f"cannot read {', '.join(self._names)}: {error}") from error
            except (KafkaError, OSError) as error:
                self._note_outage(error)
            await self.close()
            await self._reconnect()

    def is_done(self, record: ConsumerRecord) -> bool:
        """Whether the record is read only to learn what was given before."""
        place = self._places[TopicPartition(record.topic, record.partition)]
        if place.too_old is not None and record.timestamp < place.too_old:
            return True
        return bool(record.offset < (place.committed or 0))

    async def finish(self, record: ConsumerRecord, *, commit_now: bool) -> None:
        place = self._places[TopicPartition(record.topic, record.partition)]
        place.position = record.offset + 1
        place.read_up_to = max(place.read_up_to, record.timestamp)
        # Records at hand do not each wait for a broker that is away.
        if commit_now and not self._commits_fail:
            await self._commit()

    async def _reconnect(self) -> None:
        while True:
            await asyncio.sleep(_RETRY_SECONDS)
            with suppress(BrokerUnreachable):
                return await self.connect()

    async def close(self) -> None:
        # Stopping can hang on a broker that is away, and let its own tasks' cancellation escape.
        stopping = asyncio.wait_for(self._consumer.stop(), _ANSWER_SECONDS)
        await asyncio.gather(stopping, return_exceptions=True)

    def _note_outage(self, error: Exception) -> None:
        cause = printable(str(error) or "no answer")
        if cause != self._outage:
            log.warning(
                "lost Kafka at %s, and will keep trying: %s", self._connection.brokers, cause
            )
        self._outage = cause

    async def _begin(self) -> None:
        self._partitions = await self._wait_for_topics()
        await self._measure()
        self._rebalances = _Rebalances("joining" if self._group else "reading")
        if self._group:
            self._consumer.subscribe(self._names, listener=self._rebalances)
        else:
            self._consumer.assign(self._partitions)
            await self._resume()

    async def _fetch(self) -> list[ConsumerRecord]:
        batch = await self._consumer.getmany(timeout_ms=_POLL_MS, max_records=100)
        if self._rebalances.stage == "assigned":
            self._rebalances.stage = "reading"
            await self._resume()
            return []
        if self._rebalances.stage == "joining":
            # Fetched before we have sought our place. They will come again.
            batch = {}
        # A consumer waits in silence for a broker that is gone, so something has to ask.
        if not batch and monotonic() - self._probed_at > _PROBE_SECONDS:
            if await self._wait_for_topics() != self._partitions:
                raise KafkaError("the partitions have changed")
            await self._measure()
        for partition, records in batch.items():
            if records[0].offset < self._places[partition].position:
                self._places[partition].start_over(partition, records[0].offset)
        return [record for partition in sorted(batch) for record in batch[partition]]

    async def _wait_for_topics(self) -> list[TopicPartition]:
        reported: list[str] = []
        while True:
            # Asking for a topic by name could create it, with the broker's defaults.
            async with asyncio.timeout(_ANSWER_SECONDS):
                cluster = await self._consumer._client.fetch_all_metadata()
            numbers = {name: cluster.partitions_for_topic(name) for name in self._names}
            if not (missing := [name for name in self._names if not numbers[name]]):
                return sorted(TopicPartition(name, n) for name in numbers for n in numbers[name])
            if missing != reported:
                log.warning("waiting for %s, which `saiki worker` creates", " and ".join(missing))
            reported = missing
            self._read_whole.update(missing)
            await asyncio.sleep(_RETRY_SECONDS)

    async def _measure(self) -> None:
        """Settle where each partition that is new to us begins."""
        async with asyncio.timeout(_ANSWER_SECONDS):
            starts = await self._consumer.beginning_offsets(self._partitions)
            ends = await self._consumer.end_offsets(self._partitions)
        self._probed_at = monotonic()
        for each in self._partitions:
            whole = each.topic in self._read_whole
            origin, since = (starts[each], 0) if whole else (ends[each], now())
            self._places.setdefault(each, _Place(origin, origin, ends[each], since))
        self._read_whole.update(self._names)

    async def _resume(self) -> None:
        assigned = sorted(self._consumer.assignment())
        if not assigned:
            log.info("standing by, as another member of group %s is reading", self._group)
        else:
            async with asyncio.timeout(_ANSWER_SECONDS):
                if self._group:
                    await self._learn_commits(assigned)
                starts = await self._consumer.beginning_offsets(assigned)
                ends = await self._consumer.end_offsets(assigned)
            for each in assigned:
                place = self._places[each]
                reached = max(place.position, place.committed or 0)
                if reached > ends[each]:
                    place.start_over(each, starts[each])
                elif reached < starts[each]:
                    lost = starts[each] - reached
                    log.error("%d records of %s were deleted before being read", lost, each.topic)
                place.position = max(place.position, starts[each])
                # If the partition has been taken away meanwhile, another rebalance is noted.
                with suppress(IllegalStateError):
                    self._consumer.seek(each, place.position)
            await self._commit()
            if not self._outage:
                log.info("reading %s", " and ".join(sorted({each.topic for each in assigned})))
        if self._outage:
            log.warning("Kafka at %s is back", self._connection.brokers)
            self._outage = None

    async def _learn_commits(self, assigned: list[TopicPartition]) -> None:
        # The public `committed` leaves out the metadata.
        commits = await self._consumer._coordinator.fetch_committed_offsets(assigned)
        for each in assigned:
            place, commit = self._places[each], commits.get(each)
            place.committed = commit.offset if commit else None
            if commit and each not in self._resumed:
                # An offset that was set by hand has no note.
                note = re.fullmatch(r"([0-9]+) ([0-9]+)", commit.metadata or "")
                origin, place.read_up_to = map(int, note.groups() if note else (commit.offset, 0))
                place.origin = min(origin, commit.offset)
                place.position = max(place.origin, commit.offset - _MOST_READ_AGAIN)
            self._resumed.add(each)

    async def _commit(self) -> None:
        if not self._group or self._rebalances.stage != "reading":
            return
        places = {each: self._places[each] for each in self._consumer.assignment()}
        offsets = {
            each: (place.position, f"{place.origin} {place.read_up_to}")
            for each, place in places.items()
            if place.committed is None or place.committed < place.position
        }
        if not offsets:
            return
        try:
            async with asyncio.timeout(_ANSWER_SECONDS):
                await self._consumer.commit(offsets)
        except (KafkaError, OSError) as error:
            if not self._commits_fail:
                log.warning("cannot commit, so a restart may repeat events: %r", error)
            self._commits_fail = True
            return
        self._commits_fail = False
        for each, (offset, _) in offsets.items():
            places[each].committed = offset

    async def _is_at_end(self) -> bool:
        async with asyncio.timeout(_ANSWER_SECONDS):
            return all(
                [
                    await self._consumer.position(each) >= place.first_end
                    for each, place in self._places.items()
                ]
            )
