"""One worker process: its tasks, its probes, and how it starts and stops."""

import asyncio
import logging
import os
import signal
from collections.abc import Callable, Coroutine
from contextlib import suppress
from threading import Timer
from time import monotonic
from typing import Any, NamedTuple

from aiokafka import errors

from streams.errors import UserError
from streams.kafka import topics
from streams.kafka.aiokafka_fixes import limit_unpacking
from streams.kafka.connection import BrokerUnreachable, Connection
from streams.kafka.outage import when_reachable
from streams.kafka.rights import require_for_worker
from streams.kafka.topics import Layout
from streams.kafka.wire import Wire, open_wire
from streams.pipeline.settings import Settings
from streams.worker import metrics
from streams.worker.active_topic import ActiveTopic
from streams.worker.app import Agent, FaustFailed
from streams.worker.probes import serve_probes
from streams.worker.publisher import Publisher
from streams.worker.receiver_watch import ReceiverWatch
from streams.worker.sifting import Sifting
from streams.worker.ticking import TICK_SECONDS, Ticking
from streams.worker.topic_watch import TopicWatch
from streams.worker.tracking import Tracking

_DRAIN_SECONDS = 3
_RETRY_SECONDS = 1
_WARN_SECONDS = 10
_PASSING = (errors.KafkaError, BrokerUnreachable, FaustFailed, asyncio.CancelledError)
_FORBIDDEN = (errors.GroupAuthorizationFailedError, errors.TopicAuthorizationFailedError)

log = logging.getLogger("streams.broker.worker")

# aiokafka warns of every ordinary rebalance.
logging.getLogger("aiokafka.consumer.group_coordinator").addFilter(
    lambda record: "because it is rebalancing" not in str(record.msg)
)


class WorkerOptions(NamedTuple):
    settings: Settings
    recording_clock: bool
    listen: str
    metrics_port: int
    layout: Layout
    wait_for_kafka: bool
    stuck_after_ms: int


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
        except errors.KafkaError as error:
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


async def _unless(stop: asyncio.Event, starting: Coroutine[Any, Any, "Worker"]) -> "Worker | None":
    started, stopped = asyncio.create_task(starting), asyncio.create_task(stop.wait())
    await asyncio.wait([started, stopped], return_when=asyncio.FIRST_COMPLETED)
    stopped.cancel()
    return None if started.cancel() else started.result()


class Worker:
    def __init__(
        self, connection: Connection, wire: Wire, topic_watch: TopicWatch, options: WorkerOptions
    ) -> None:
        self._topic_watch = topic_watch
        settings, recording_clock = options.settings, options.recording_clock
        self._stuck_seconds = options.stuck_after_ms / 1000
        self._publisher = Publisher(connection, wire, topic_watch.create_missing)
        self._active = ActiveTopic(connection)
        self._sifting = Sifting(connection, self._publisher, settings, recording_clock)
        self._watch = ReceiverWatch(connection, self._publisher, self._sifting)
        self._tracking = Tracking(
            connection, self._publisher, self._active, topic_watch, settings, recording_clock
        )
        self._ticking = Ticking(self._publisher, self._tracking)
        self._agent = Agent(connection, self._tracking, self._ticking)
        self._stopping = False
        metrics.READY.set_function(lambda: self.unready() is None)

    def unready(self) -> str | None:
        if self._stopping:
            return "stopping"
        if self._ticking.kafka_is_away:
            return "Kafka is not answering"
        if not self._sifting.ready or not self._agent.recovered:
            return "joining the group"
        if self._agent.tracks and not (self._tracking.caught_up and self._active.current):
            return "recovering"
        return None

    def stuck(self) -> str | None:
        """A restart cannot bring Kafka back, so only time during which it answered counts."""
        for name, progressed_at in (
            ("the sift loop", self._sifting.progressed_at),
            ("the tracker", max(self._tracking.progressed_at, self._agent.standing_by_at)),
            ("the active topic's reader", self._active.progressed_at),
            ("the active topic's writer", self._tracking.active.progressed_at),
        ):
            if (idle := self._ticking.idle_since(progressed_at)) > self._stuck_seconds:
                return f"{name} has made no progress for {idle:.0f} s"
        return None

    async def run(self, stop: asyncio.Event) -> None:
        jobs = {
            "the sift loop": self._sifting.run,
            "the Faust app": self._agent.run,
            "the clock": self._ticking.run,
            "the active topic's reader": self._active.follow,
            "the active topic's writer": self._tracking.active.run,
            "the heartbeat's reader": self._watch.follow_disputes,
            "the receivers' health": self._watch.publish,
            "the check of the topics": self._topic_watch.run,
            "the worker's status": self._show_status,
        }
        tasks: list[asyncio.Task[Any]] = [asyncio.create_task(stop.wait())]
        tasks += [asyncio.create_task(_keep(name, job)) for name, job in jobs.items()]
        ended, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        self._stopping = True
        if stop.is_set():
            log.info("stopping")
            with suppress(TimeoutError):
                await asyncio.wait_for(self._drain(), _DRAIN_SECONDS)
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks, timeout=_DRAIN_SECONDS)
        await self._publisher.close()
        for task in ended:
            task.result()

    async def _show_status(self) -> None:
        shown = None
        while True:
            tracks = self._agent.tracks
            lag = max(0, self._ticking.offset - 1 - self._tracking.position.offset)
            metrics.LAG.labels(topics.SIGHTINGS.suffix, "0").set(lag if tracks else 0)
            if not tracks:
                metrics.hide_tracker()
            status = None if self.unready() else "here" if tracks else "elsewhere"
            if status and status != shown:
                log.info("ready; the tracker runs %s", status)
            shown = status
            await asyncio.sleep(TICK_SECONDS)

    async def _drain(self) -> None:
        """Whatever this does not finish, the next worker reads again."""
        if self._ticking.kafka_is_away:
            return
        if self._sifting.assigned:
            await self._sifting.settle()
        if self._agent.recovered and self._agent.tracks:
            await self._ticking.tick()
            await asyncio.gather(self._tracking.finish(self._ticking.offset), self._ticking.tick())


async def _keep(name: str, job: Callable[[], Coroutine[Any, Any, None]]) -> None:
    """Run a job again after whatever an outage can cause. Raise UserError for anything else."""
    warn_at = 0.0
    while True:
        # aiokafka lets the cancellation of its own tasks escape, and that is no order to stop.
        (failure,) = await asyncio.gather(job(), return_exceptions=True)
        while isinstance(failure, BaseExceptionGroup):
            failure = failure.exceptions[0]
        for each in (failure, getattr(failure, "__cause__", None)):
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
