"""Where Faust 0.15.3 waits for nothing, or fails in silence.

Nothing else in the worker reaches into Faust. These classes are why its version is pinned.
"""

import asyncio
import logging
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from time import monotonic
from typing import Any, cast

import faust
from aiokafka.errors import KafkaError
from faust.tables import TableManager
from faust.tables.recovery import Recovery, ServiceStopped
from faust.transport.drivers import aiokafka as driver
from faust.types import TP
from mode.threads import WorkerThread
from mode.utils.queues import FlowControlEvent, ThrowableQueue

from streams.kafka import topics
from streams.kafka.aiokafka_fixes import close_consumer
from streams.kafka.connection import BrokerUnreachable
from streams.worker import metrics

_FETCH_WAIT_MS = 100
_FETCH_BYTES = 1024 * 1024
_POLL_SECONDS = 0.05

log = logging.getLogger("streams.broker.faust_fixes")
# A service would log Faust's narration under the name of the module that subclasses it.
_FAUST_LOG = logging.getLogger("faust")

# Faust warns so whenever two rebalances overlap.
_FAUST_LOG.addFilter(lambda record: "Missing sensor state" not in str(record.msg))


# And so whenever a timer has had to wait for Kafka.
logging.getLogger("mode.timers").addFilter(lambda record: "is overlapping" not in str(record.msg))


class RecoveryTimeout(TimeoutError):
    """Kafka is away. The worker says so in one line, so Faust's traceback is dropped."""


_FAUST_LOG.addFilter(lambda record: RecoveryTimeout not in (record.exc_info or ()))


class _DaemonThread(WorkerThread):
    def start(self) -> None:
        self.daemon = True
        super().start()

    def stop(self) -> None:
        """Joining would block the event loop for as long as Kafka stays away."""


class _ConsumerThread(driver.AIOKafkaConsumerThread):
    logger = _FAUST_LOG
    Worker = _DaemonThread

    def _create_worker_consumer(self, transport: driver.Transport) -> Any:
        consumer = super()._create_worker_consumer(transport)
        # Each request of a recovery queues behind the open fetch, for which Faust fixes 1.5 s.
        consumer._fetch_max_wait_ms = _FETCH_WAIT_MS
        # No alert waits for this reader. Woken for each report, it would hold up the one that does.
        consumer._fetch_min_bytes = _FETCH_BYTES
        return consumer

    async def on_thread_stop(self) -> None:
        # Leave the group first: the next owner is waiting.
        if self._consumer:
            await close_consumer(self._consumer)
        await super().on_thread_stop()

    def _stopped_set(self) -> None:
        # After a crash the thread has ended by itself, and its loop is closed.
        with suppress(RuntimeError):
            super()._stopped_set()

    def on_crash(self, msg: str, *fmt: Any, **kwargs: Any) -> None:
        """Faust would print past the log. `App.failure` has the reason."""

    @property
    def group_failure(self) -> BaseException | None:
        """aiokafka stays out of the group until this is collected, which Faust never does."""
        coordinator = self._consumer and self._consumer._coordinator
        return getattr(coordinator, "_pending_exception", None)


class _Consumer(driver.Consumer):
    logger = _FAUST_LOG

    def _new_consumer_thread(self) -> _ConsumerThread:
        return _ConsumerThread(self, loop=self.loop, beacon=self.beacon)

    async def perform_seek(self) -> None:
        """Start at the newest record. The agent needs none in particular."""
        sources = {
            tp for tp in self.assignment() if tp.topic not in self.app.tables.changelog_topics
        }
        await self.seek_wait(await self._last_offsets(*sources))

    async def earliest_offsets(self, *partitions: TP) -> Mapping[TP, int]:
        """The table has one key, so recovery needs only the changelog's last record."""
        first, last = (
            await super().earliest_offsets(*partitions),
            await self._last_offsets(*partitions),
        )
        return {tp: max(first[tp], last[tp]) for tp in partitions}

    async def _last_offsets(self, *partitions: TP) -> dict[TP, int]:
        return {tp: max(0, end - 1) for tp, end in (await self.highwaters(*partitions)).items()}

    async def _wait_next_records(self, timeout: float) -> Any:  # noqa: ASYNC109
        # With every partition paused, as between two steps of a recovery, Faust sleeps a second.
        while not (self.flow_active and self._get_active_partitions()):  # noqa: ASYNC110
            await asyncio.sleep(_POLL_SECONDS)
        return await super()._wait_next_records(timeout)

    def close(self) -> None:
        """Called on a rebalance during shutdown, it would close without leaving the group."""

    async def verify_all_partitions_active(self) -> None:
        """It takes a quiet changelog for a fault. The worker has its own watch on progress."""


class _Recovery(Recovery):
    logger = _FAUST_LOG

    async def _wait(self, coro: Any, timeout: Any = None) -> None:  # noqa: ASYNC109
        try:
            await super()._wait(coro, timeout)
        except ServiceStopped:
            # Faust takes a timeout for a shutdown, and never recovers a table again.
            if self.should_stop:
                raise
            raise RecoveryTimeout("Kafka did not answer during the table's recovery") from None


class _Tables(TableManager):
    logger = _FAUST_LOG

    @cached_property
    def recovery(self) -> Recovery:
        self._recovery = _Recovery(self.app, self, beacon=self.beacon, loop=self.loop)
        return self._recovery

    async def on_start(self) -> None:
        """As Faust's, without a second's sleep."""
        await self._update_channels()
        await self.recovery.start()


class _Topic(faust.Topic):
    def _on_published(self, fut: Any, message: Any, producer: Any, state: Any) -> None:
        """Faust would only log a failed write, twice, and quote the whole checkpoint."""
        if error := fut.exception():
            metrics.count_failed_write(topics.STATE)
            log.warning(
                "a checkpoint was not stored, so a restart would read further back: %r", error
            )
        else:
            super()._on_published(fut, message, producer, state)


class Channel(faust.Channel[Any]):
    """Leads to one agent, and keeps its items. Faust empties its own at every rebalance."""

    @cached_property
    def queue(self) -> ThrowableQueue[Any]:
        return ThrowableQueue(flow_control=FlowControlEvent(initially_suspended=False))

    def clone(self, **options: Any) -> Any:
        self.is_iterator = True
        return self

    def put_nowait(self, item: object) -> None:
        self.queue.put_nowait(item)


class App(faust.App):
    logger = _FAUST_LOG

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, TableManager=_Tables, Topic=_Topic, **options)
        self._took_record_at = float("-inf")

    def _new_consumer(self) -> Any:
        self.transport.Consumer = _Consumer  # type: ignore[misc]
        return super()._new_consumer()

    def _create_directories(self) -> None:
        """The table is in memory. They would stay empty, and outlive a worker that is killed."""

    async def _on_agent_error(self, agent: Any, exc: BaseException) -> None:
        if not isinstance(exc, KafkaError | BrokerUnreachable):
            metrics.REJECTS.labels("internal_error").inc()

    async def on_stop(self) -> None:
        # Faust would first wait for Kafka, while the agents went on writing beside a newer app's.
        await self.agents.stop()
        await super().on_stop()

    @property
    def has_recovered(self) -> bool:
        return bool(self.rebalancing_count and not self.rebalancing)

    @property
    def is_active(self) -> bool:
        """Whether this worker, rather than another, has been given the agent's topic."""
        changelogs = self.tables.changelog_topics
        return any(tp.topic not in changelogs for tp in self.assignor.assigned_actives())

    def note_record(self) -> None:
        self._took_record_at = monotonic()

    @property
    def progressed_at(self) -> float:
        """When Faust last gave the agent of the topic a record, or had none to give."""
        return monotonic() if self.has_recovered and not self.is_active else self._took_record_at

    @property
    def failure(self) -> BaseException | None:
        thread = cast(_ConsumerThread, cast(_Consumer, self.consumer)._thread)
        actors = [actor for agent in self.agents.values() for actor in agent._actors]
        reasons = [each.crash_reason for each in (*actors, self, thread)]
        return next(filter(None, reasons), None) or thread.group_failure
