"""`saiki watch`: one notice for each change in a place."""

import asyncio
import logging
import os
import signal
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import AsyncGenerator, Callable
from contextlib import AsyncExitStack, aclosing, closing
from hashlib import sha256
from pathlib import Path
from time import monotonic
from typing import NamedTuple

from streams import clock
from streams.alerts.filter import Filter
from streams.cli import values
from streams.cli.deliveries import add_delivery_arguments, send_test, targets_from
from streams.cli.feed import add_device_arguments, state_home
from streams.cli.filters import add_filter_arguments, filter_from
from streams.cli.inputs import (
    add_input_arguments,
    add_receiver_arguments,
    in_order_of_time,
    reader_from,
    recordings_from,
)
from streams.cli.kafka_options import add_kafka_arguments, connection_from
from streams.cli.logs import add_log_arguments, start_logging
from streams.cli.output import add_export_arguments
from streams.cli.pipeline_options import add_pipeline_arguments, settings_from
from streams.cli.replay import summarize
from streams.cli.serving import add_listen_arguments
from streams.consume.delivery.dispatch import Dispatcher
from streams.consume.notices.notice import to_text
from streams.consume.notices.update import Update
from streams.consume.notices.watcher import Watcher
from streams.consume.sources.live import SILENCE, Live
from streams.consume.sources.local import recorded
from streams.consume.store import Store
from streams.consume.watch import distinct, live_sources, unhurried
from streams.errors import UserError
from streams.exports.serialize import to_json
from streams.pipeline import Pipeline
from streams.places.lookup import find_all
from streams.receivers.live import ublox
from streams.receivers.live.sources import SerialPort, Source, Tcp

_STUCK_SECONDS = 60
_NAMED_PLACES = 10

log = logging.getLogger(__name__)


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "sources",
        nargs="*",
        metavar="SOURCE",
        help="one for each receiver, in place of --broker: a file, a serial port, "
        "tcp://HOST:PORT, udp://[HOST][:PORT], gpsd://[HOST][:PORT][/DEVICE], or -",
    )
    add("--drills", action="store_true", help="tell drills and tests as well, marked as such")
    add("--format", choices=("text", "json"), default="text")
    add("--language", choices=("ja", "en", "both"), default="both", help="of text and --notify")
    add(
        "--state",
        type=Path,
        metavar="DIR",
        help="what was told, for a restart (default: under ~/.local/state/saiki; none for files)",
    )
    add(
        "--silence",
        type=values.seconds,
        metavar="SECONDS",
        help="time without a frame, or a heartbeat on Kafka, before SIGNAL_LOST "
        "(default: 60; on Kafka 30)",
    )
    add("--serve", action="store_true", help="with live receivers: serve the map and the API")
    add_listen_arguments(parser)
    add("--wait-for-kafka", action="store_true", help="if it is down at the start, do not exit")
    add("--metrics-port", type=values.port, metavar="N", help="serve /metrics, /healthz, /readyz")
    add_filter_arguments(parser, "What a place was told is followed to its end.", is_watch=True)
    add_delivery_arguments(parser)
    add_input_arguments(parser)
    add_receiver_arguments(parser)
    add_device_arguments(parser)
    add_export_arguments(parser)
    add_pipeline_arguments(parser)
    add_kafka_arguments(parser, required=False)
    add_log_arguments(parser)


class _Feed(NamedTuple):
    updates: AsyncGenerator[Update, None]
    pipeline: Pipeline | None = None
    patience: int = 0
    conclude: Callable[[int], int] = lambda notices: 0
    """Says how a recording was read, and gives the exit status."""


def run(options: Namespace) -> int:
    start_logging(options)
    wanted = filter_from(options)
    if options.send_test:
        return asyncio.run(send_test(options, find_all(wanted.places)))
    if options.sources and options.broker == os.environ.get("SAIKI_BROKER"):
        # What is typed outranks a variable.
        options.broker = None
    if bool(options.sources) == bool(options.broker):
        raise UserError("give either a SOURCE or --broker HOST:PORT")
    if options.silence is not None and options.silence < clock.SECOND:
        raise UserError("--silence must be a second or more")
    live = _live_sources(options)
    if options.serve and not live:
        other = "saiki serve" if options.broker else "saiki replay --serve"
        raise UserError(f"--serve is for live receivers. For this map, use `{other}`")
    playback = not live and not options.broker
    with closing(
        Store(options.state or (None if playback else _own_state(options, wanted)))
    ) as store:
        run = _Run(options, wanted, store, _feed(options, live, store), playback)
        return asyncio.run(run.until_stopped())


def _live_sources(options: Namespace) -> dict[str, Source]:
    names, setup = distinct(options.sources), ublox.SETUP.get(options.ublox)
    # As for `feed`, a pipe with --time brings a recording.
    live = live_sources(names, options.baud, setup, pipes_are_live=options.time is None)
    if options.ublox and not any(isinstance(each, SerialPort | Tcp) for each in live.values()):
        raise UserError("--ublox needs a serial port or tcp://, which reach the receiver itself")
    if options.time is not None and (live or options.broker):
        raise UserError("--time is for recordings: live frames are stamped as they arrive")
    return live


def _own_state(options: Namespace, wanted: Filter) -> Path:
    """The same command finds its state again, and a different one does not take it."""
    source = (options.broker, options.topic_prefix) if options.broker else sorted(options.sources)
    chosen = sorted(wanted.places), sorted(wanted.categories), wanted.min_severity, wanted.min_level
    digest = sha256(repr((source, chosen, options.drills)).encode()).hexdigest()[:12]
    return state_home("--state") / "saiki" / f"watch-{digest}"


def _feed(options: Namespace, live: dict[str, Source], store: Store) -> _Feed:
    if options.broker:
        from streams.consume.sources import broker

        silence = options.silence or broker.SILENCE
        topics = broker.Broker(connection_from(options), store, options.drills, silence)
        return _Feed(topics.updates(options.wait_for_kafka), patience=broker.PATIENCE)
    pipeline = Pipeline(settings_from(options))
    if live:
        silence = options.silence or SILENCE
        receivers = Live(live, lambda: reader_from(options), pipeline, store, silence)
        return _Feed(receivers.updates(), pipeline)
    recordings = recordings_from(options.sources, options)
    return _Feed(
        unhurried(recorded(pipeline, in_order_of_time(recordings), len(recordings))),
        pipeline,
        conclude=lambda notices: summarize(recordings, pipeline, f"notices: {notices:,}"),
    )


class _Run:
    def __init__(
        self, options: Namespace, wanted: Filter, store: Store, feed: _Feed, playback: bool
    ) -> None:
        self._options, self._feed = options, feed
        self._watcher = Watcher(
            wanted, store, drills=options.drills, playback=playback, patience=feed.patience
        )
        targets, mqtt = targets_from(options, list(self._watcher.places.values()), playback)
        self._dispatcher = Dispatcher(self._watcher, store, targets, mqtt.show if mqtt else None)
        self._updated_at = monotonic()
        self._status = 0

    async def until_stopped(self) -> int:
        options = self._options
        async with AsyncExitStack() as stack:
            stack.push_async_callback(self._dispatcher.close)
            if options.metrics_port is not None:
                from streams.worker.probes import serve_probes

                probes = serve_probes(options.listen, options.metrics_port, self._stuck, self._deaf)
                log.info("serving metrics on port %d", await stack.enter_async_context(probes))
            if options.serve:
                await self._serve()
                return self._status
            # A cancellation lands only at an await, so never between a notice and its saving.
            watching = asyncio.create_task(self._watch(lambda update: None))
            for number in signal.SIGINT, signal.SIGTERM:
                asyncio.get_running_loop().add_signal_handler(number, watching.cancel)
            await asyncio.wait([watching])
            if not watching.cancelled():
                watching.result()
        return self._status

    async def _serve(self) -> None:
        from streams.places.exact import read_outlines
        from streams.web.access import Access
        from streams.web.app import make_app, serve
        from streams.web.live import LiveView

        assert self._feed.pipeline
        options, view = self._options, LiveView(self._feed.pipeline)

        async def work(url: str) -> None:
            log.info("the map is at %s", url)
            await self._watch(lambda update: view.show(update.events))
            raise UserError("every source has ended, so the map would no longer be live")

        outlines = read_outlines(options.outlines)
        app = make_app(view, Access(options.listen), options.cap_sender, outlines)
        await serve(app, options.listen, options.port, work)

    async def _watch(self, show: Callable[[Update], None]) -> None:
        self._say_what_is_watched()
        options, given = self._options, 0
        async with aclosing(self._feed.updates) as updates:
            async for update in updates:
                notices = self._watcher.take(update)
                for notice in notices:
                    as_json = options.format == "json"
                    print(to_json(notice) if as_json else to_text(notice, options.language) + "\n")
                sys.stdout.flush()
                self._dispatcher.take(update, notices)
                show(update)
                given, self._updated_at = given + len(notices), monotonic()
        self._status = self._feed.conclude(given)
        if not await self._dispatcher.drain():
            self._status = 1

    def _say_what_is_watched(self) -> None:
        places = list(self._watcher.places.values())
        names = "; ".join(f"{each.code} {each.ja} ({each.en})" for each in places[:_NAMED_PLACES])
        more = len(places) - _NAMED_PLACES
        log.info("watching %s%s", names, f" and {more:,} more" if more > 0 else "")
        # It is not told again, and an empty screen must not pass for calm.
        for told in list(self._watcher.told)[: 10 * _NAMED_PLACES]:
            place, headline = told.notice["place"]["name"]["ja"], told.notice["headline"]["en"]
            log.warning("in force for %s when last running, and told then: %s", place, headline)

    def _stuck(self) -> str | None:
        return "stuck" if monotonic() - self._updated_at > _STUCK_SECONDS else None

    def _deaf(self) -> str | None:
        return None if self._watcher.hearing == "ok" else self._watcher.hearing
