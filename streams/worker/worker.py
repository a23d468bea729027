"""One worker process: its tasks and timers, its probes, and how it starts and stops.

What stands here, and not in the Faust app, must go on while that app recovers or is replaced.
"""

import asyncio
import logging
import os
import signal
from collections.abc import Coroutine
from contextlib import suppress
from threading import Timer
from typing import Any, NamedTuple

from aiokafka.errors import KafkaError, NotLeaderForPartitionError
from mode import Service

from streams.kafka.aiokafka_fixes import close_briefly, limit_unpacking
from streams.kafka.connection import BrokerUnreachable, Connection
from streams.kafka.outage import when_reachable
from streams.kafka.rights import require_for_worker
from streams.kafka.topics import Layout
from streams.kafka.wire import Wire, open_wire
from streams.pipeline.settings import Settings
from streams.worker import metrics
from streams.worker.active_topic import AWAKE_SECONDS, ActiveTopic
from streams.worker.log_tracker import TrackerOptions
from streams.worker.probes import serve_probes
from streams.worker.publisher import Publisher
from streams.worker.receiver_health import ROUND_SECONDS, ReceiverHealth
from streams.worker.sift_loop import SiftLoop
from streams.worker.supervisor import AppSupervisor, through_outages
from streams.worker.ticks import TICK_SECONDS, Ticks
from streams.worker.topic_watch import TopicWatch

_DRAIN_SECONDS = 3
_READING_BACKLOG = "reading a backlog"

log = logging.getLogger("streams.broker.worker")

# aiokafka warns of every ordinary rebalance.
logging.getLogger("aiokafka.consumer.group_coordinator").addFilter(
    lambda record: "because it is rebalancing" not in str(record.msg)
)
# And it takes a topic that was made a moment ago for an error, although it then asks again.
logging.getLogger("aiokafka.consumer.fetcher").addFilter(
    lambda record: (
        not any(isinstance(each, NotLeaderForPartitionError) for each in record.args or ())
    )
)


class WorkerOptions(NamedTuple):
    settings: Settings
    recording_clock: bool
    listen: str
    metrics_port: int
    layout: Layout
    wait_for_kafka: bool
    stuck_after_ms: int


class Worker(Service):
    """A service as Faust's own are: it starts the tasks and timers, and one failure ends all."""

    logger = logging.getLogger("mode")

    def __init__(
        self, connection: Connection, wire: Wire, topic_watch: TopicWatch, options: WorkerOptions
    ) -> None:
        super().__init__()
        tracker = TrackerOptions(options.settings, options.recording_clock)
        publisher = self._publisher = Publisher(connection, wire)
        self._topic_watch = topic_watch
        self._ticks = Ticks(publisher)
        self._sift_loop = SiftLoop(connection, publisher, *tracker)
        self._receivers = ReceiverHealth(connection, publisher, self._sift_loop)
        self._active_topic = ActiveTopic(connection)
        self._app = AppSupervisor(
            connection, publisher, self._ticks, self._active_topic, topic_watch, tracker
        )
        self._stuck_seconds = options.stuck_after_ms / 1000
        self._is_draining = False
        self._logged_role: str | None = None
        metrics.READY.set_function(lambda: self.unready() is None)
        metrics.READING_BACKLOG.set_function(lambda: self.unready() == _READING_BACKLOG)
        metrics.STANDBY_READY.set_function(lambda: self._app.cursor.could_take_over)

    @Service.task
    async def _sift(self) -> None:
        await through_outages("the sift loop", self._sift_loop.run)

    @Service.task
    async def _run_app(self) -> None:
        await through_outages("the Faust app", self._app.run_app)

    @Service.task
    async def _read_active_topic(self) -> None:
        await through_outages("the active topic's reader", self._active_topic.follow)

    @Service.task
    async def _read_disputes(self) -> None:
        await through_outages("the heartbeat's reader", self._receivers.follow_disputes)

    @Service.task
    async def _watch_topics(self) -> None:
        await through_outages("the check of the topics", self._topic_watch.run)

    @Service.timer(ROUND_SECONDS)
    async def _publish_receivers(self) -> None:
        await through_outages("the receivers' health", self._receivers.publish_round)

    @Service.timer(TICK_SECONDS, exec_first=True)
    async def _tick(self) -> None:
        cursor = self._app.cursor
        read_to = cursor.tracker.position.offset
        await through_outages("the clock", self._send_tick)
        cursor.may_have_lost_records |= self._ticks.newest.offset <= read_to

    async def _send_tick(self) -> None:
        await self._ticks.send(self._app.cursor.progress)

    @Service.timer(AWAKE_SECONDS)
    async def _notice_pauses(self) -> None:
        self._active_topic.note_awake()

    @Service.timer(TICK_SECONDS)
    async def _log_role(self) -> None:
        role = None if self.unready() else "here" if self._app.tracks else "elsewhere"
        if role and role != self._logged_role:
            log.info("ready; the tracker runs %s", role)
        self._logged_role = role

    def unready(self) -> str | None:
        if self._is_draining or self.should_stop:
            return "stopping"
        if self._ticks.kafka_is_away:
            return "Kafka is not answering"
        if not self._sift_loop.is_ready or not self._app.has_recovered:
            return "joining the group"
        if self._sift_loop.is_behind:
            return _READING_BACKLOG
        is_current = self._app.cursor.is_caught_up and self._active_topic.is_current
        return "recovering" if self._app.tracks and not is_current else None

    def stuck(self) -> str | None:
        """A restart cannot bring Kafka back, so only time during which it answered counts."""
        for name, progressed_at in (
            ("the sift loop", self._sift_loop.progressed_at),
            ("the tracker", self._app.progressed_at),
            ("the active topic's reader", self._active_topic.progressed_at),
            ("the active topic's writer", self._app.active_writer.progressed_at),
        ):
            if (idle := self._ticks.idle_since(progressed_at)) > self._stuck_seconds:
                return f"{name} has made no progress for {idle:.0f} s"
        return None

    async def crash(self, reason: BaseException) -> None:
        """With no traceback in the log: `run` raises it, and the command prints one line."""
        self._crash(self.crash_reason or reason)

    async def run(self, stop: asyncio.Event) -> None:
        await self.start()
        await self.wait(stop.wait())
        if stop.is_set():
            log.info("stopping")
            self._is_draining = True
            with suppress(TimeoutError):
                await asyncio.wait_for(self._drain(), _DRAIN_SECONDS)
        failure = self.crash_reason
        await close_briefly(self.stop(), _DRAIN_SECONDS)
        await self._publisher.close()
        if failure and not self._is_draining:
            raise failure

    async def _drain(self) -> None:
        """Whatever this does not finish, the next worker reads again."""
        if self._ticks.kafka_is_away:
            return
        if self._sift_loop.assigned:
            await self._sift_loop.commit()
        if (cursor := self._app.cursor).leads:
            await self._send_tick()
            cursor.end = self._ticks.newest.offset
            # The tracker may have passed that tick already, and needs a record to notice.
            await asyncio.gather(cursor.ended.wait(), self._send_tick())
            # The standby then publishes nothing again.
            await asyncio.gather(self._app.active_writer.idle.wait(), self._send_tick())


async def run_worker(connection: Connection, options: WorkerOptions) -> None:
    """Run until SIGTERM or SIGINT. Raises if a task fails: the process should then be restarted."""
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    limit_unpacking()
    worker: Worker | None = None

    async def start() -> Worker:
        topic_watch = TopicWatch(connection, options.layout)
        try:
            await require_for_worker(connection)
            await topic_watch.prepare()
        except KafkaError as error:
            raise BrokerUnreachable(f"cannot look at the topics: {error!r}") from error
        return Worker(connection, await open_wire(connection, register=True), topic_watch, options)

    if not options.wait_for_kafka:
        worker = await start()
    async with serve_probes(
        options.listen,
        options.metrics_port,
        lambda: worker.stuck() if worker else None,
        lambda: worker.unready() if worker else "Kafka is not answering",
    ) as port:
        log.info("metrics and probes on http://%s:%d", options.listen, port)
        worker = worker or await _unless(stop, when_reachable(start))
        try:
            if worker:
                await worker.run(stop)
        finally:
            # asyncio waits at exit for every task, and some of Faust's ignore their cancellation.
            last_resort = Timer(_DRAIN_SECONDS, os._exit, [0 if stop.is_set() else 1])
            last_resort.daemon = True
            last_resort.start()


async def _unless(stop: asyncio.Event, starting: Coroutine[Any, Any, Worker]) -> Worker | None:
    started, stopped = asyncio.create_task(starting), asyncio.create_task(stop.wait())
    await asyncio.wait([started, stopped], return_when=asyncio.FIRST_COMPLETED)
    stopped.cancel()
    return None if started.cancel() else started.result()
