"""What the worker does when a part of it fails: start that part again, or end the process."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from functools import partial
from time import monotonic

from aiokafka import errors

from streams.errors import UserError
from streams.kafka.aiokafka_fixes import close_briefly, ignore_outcome
from streams.kafka.connection import BrokerUnreachable, Connection
from streams.worker import metrics
from streams.worker.active_topic import ActiveTopic
from streams.worker.active_writer import ActiveWriter
from streams.worker.app import build_app
from streams.worker.cursor import Cursor
from streams.worker.faust_fixes import App
from streams.worker.log_tracker import TrackerOptions
from streams.worker.publisher import Publisher
from streams.worker.ticks import Ticks
from streams.worker.topic_watch import TopicWatch

_STALLED_SECONDS = 20
"""Longer than a rebalance that has to wait for one dead worker after another."""
_WATCH_SECONDS = 0.1
_STOP_SECONDS = 2.5
_RETRY_SECONDS = 1
_WARN_SECONDS = 10

log = logging.getLogger("streams.broker.worker")


class AppFailed(Exception):
    pass


_PASSING = (errors.KafkaError, BrokerUnreachable, AppFailed, asyncio.CancelledError)
_FORBIDDEN = (errors.GroupAuthorizationFailedError, errors.TopicAuthorizationFailedError)


async def through_outages(name: str, job: Callable[[], Awaitable[None]]) -> None:
    """Run a job again after whatever an outage can cause. Raise UserError for anything else.

    Faust's own supervisors would restart it at once after any error, and never after a stray
    cancellation.
    """
    warn_at = 0.0
    while True:
        # aiokafka lets the cancellation of its own tasks escape, and that is no order to stop.
        (failure,) = await asyncio.gather(job(), return_exceptions=True)
        if failure is None:
            return
        while isinstance(failure, BaseExceptionGroup):
            failure = failure.exceptions[0]
        for each in (failure, failure.__cause__):
            if isinstance(each, _FORBIDDEN):
                raise UserError(f"Kafka refuses {name}: {each}. Check the ACLs")
        if not isinstance(failure, _PASSING):
            if not isinstance(failure, UserError):
                log.error("bug in %s", name, exc_info=failure)
            raise UserError(f"{name} cannot go on: {failure}")
        if monotonic() >= warn_at:
            warn_at = monotonic() + _WARN_SECONDS
            log.warning("%s starts again: %s", name, failure)
        await asyncio.sleep(_RETRY_SECONDS)


class AppSupervisor:
    """Runs one Faust app at a time. Each starts as a new worker would, from the checkpoint."""

    def __init__(
        self,
        connection: Connection,
        publisher: Publisher,
        ticks: Ticks,
        active_topic: ActiveTopic,
        topic_watch: TopicWatch,
        options: TrackerOptions,
    ) -> None:
        self.progressed_at = monotonic()
        """When the tracker and Faust had both last taken a report."""
        self._ticks = ticks
        self._app: App | None = None
        self._build_app = partial(build_app, connection, publisher, topic_watch)
        self._new_cursor = partial(Cursor, connection, ticks, options)
        self._new_writer = partial(ActiveWriter, active_topic, publisher)
        self.cursor, self.active_writer = self._new_cursor(), self._new_writer()

    @property
    def has_recovered(self) -> bool:
        return bool(self._app and self._app.has_recovered)

    @property
    def tracks(self) -> bool:
        return self.cursor.leads or bool(self._app and self._app.is_active)

    async def run_app(self) -> None:
        """Raises AppFailed."""
        while self._ticks.kafka_is_away:  # noqa: ASYNC110
            await asyncio.sleep(_WATCH_SECONDS)
        app = self._app = self._build_app(self.cursor, self.active_writer)
        starting = asyncio.create_task(app.start())
        starting.add_done_callback(ignore_outcome)
        try:
            await self._watch(app, starting)
        finally:
            self._app = None
            self.cursor, self.active_writer = self._new_cursor(), self._new_writer()
            starting.cancel()
            await close_briefly(app.stop(), _STOP_SECONDS)
            metrics.hide_tracker()

    async def _watch(self, app: App, starting: asyncio.Task[None]) -> None:
        busy_at = monotonic()
        while True:
            await asyncio.sleep(_WATCH_SECONDS)
            if failure := app.failure or (starting.done() and starting.exception()):
                raise AppFailed(repr(failure)) from failure
            progressed_at = min(app.progressed_at, self.cursor.progressed_at)
            self.progressed_at = max(self.progressed_at, progressed_at)
            # A tracker that waits for a topic to take its alerts is no fault of Faust's.
            if self.cursor.is_busy:
                busy_at = monotonic()
            if self._ticks.idle_since(max(busy_at, self.progressed_at)) > _STALLED_SECONDS:
                raise AppFailed(f"no report came for {_STALLED_SECONDS} s")
