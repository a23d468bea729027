"""The Faust app: one agent over the sightings topic, and the table that holds its checkpoint."""

import asyncio
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic
from typing import Any, cast

import faust
from faust.auth import OAuthCredentials
from faust.types import TP, StreamT
from faust.types.auth import CredentialsT

from streams.kafka import topics
from streams.kafka.aiokafka_fixes import CLIENT_ID
from streams.kafka.closing import close_briefly, ignore_outcome
from streams.kafka.connection import Connection
from streams.kafka.group import HEARTBEAT_SECONDS, METADATA_SECONDS, SESSION_SECONDS
from streams.kafka.oauth import token_provider
from streams.worker.faust_fixes import App
from streams.worker.saving import Table
from streams.worker.sightings_log import Logged
from streams.worker.ticking import Ticking
from streams.worker.tracking import Tracking

_STALLED_SECONDS = 20
"""Longer than a rebalance that has to wait for one dead worker after another."""
_WATCH_SECONDS = 0.1
_STOP_SECONDS = 2.5


class FaustFailed(Exception):
    pass


class Agent:
    """Runs the app. It holds no state, so one that fails is simply replaced by a new one."""

    def __init__(self, connection: Connection, tracking: Tracking, ticking: Ticking) -> None:
        self.standing_by_at = 0.0
        self._connection = connection
        self._tracking = tracking
        self._ticking = ticking
        self._app: App | None = None

    @property
    def recovered(self) -> bool:
        return bool(self._app and self._app.rebalancing_count and not self._app.rebalancing)

    @property
    def tracks(self) -> bool:
        sightings = TP(topics.SIGHTINGS.name(self._connection.prefix), 0)
        return bool(self._app and sightings in self._app.assignor.assigned_actives())

    async def run(self) -> None:
        while self._ticking.kafka_is_away:  # noqa: ASYNC110
            await asyncio.sleep(_WATCH_SECONDS)
        with TemporaryDirectory(prefix="saiki-") as scratch:
            app = self._app = build_app(self._connection, self._tracking, Path(scratch))
            starting = asyncio.create_task(app.start())
            starting.add_done_callback(ignore_outcome)
            try:
                await self._watch(app, starting)
            finally:
                self._app = None
                starting.cancel()
                await close_briefly(app.stop(), _STOP_SECONDS)

    async def _watch(self, app: App, starting: asyncio.Task[None]) -> None:
        busy_at = monotonic()
        while True:
            await asyncio.sleep(_WATCH_SECONDS)
            if failure := app.failure or (starting.done() and starting.exception()):
                raise FaustFailed(repr(failure)) from failure
            if self.recovered and not self.tracks:
                busy_at = self.standing_by_at = monotonic()
            if self._tracking.busy:
                busy_at = monotonic()
            idle = self._ticking.idle_since(max(busy_at, self._tracking.progressed_at))
            if idle > _STALLED_SECONDS:
                raise FaustFailed(f"no report came for {_STALLED_SECONDS} s")


def build_app(connection: Connection, tracking: Tracking, scratch: Path) -> App:
    """`scratch` stays empty: the table is in memory, and rebuilt from its changelog."""
    app = App(
        f"{connection.prefix}.track",
        broker=[f"kafka://{address}" for address in connection.brokers.split(",")],
        broker_credentials=_credentials(connection),
        broker_client_id=CLIENT_ID,
        broker_session_timeout=SESSION_SECONDS,
        broker_rebalance_timeout=SESSION_SECONDS,
        broker_heartbeat_interval=HEARTBEAT_SECONDS,
        broker_request_timeout=15,
        consumer_metadata_max_age_ms=METADATA_SECONDS * 1000,
        producer_request_timeout=5,
        producer_max_request_size=topics.MAX_CHECKPOINT_BYTES,
        key_serializer="raw",
        value_serializer="raw",
        store="memory://",
        datadir=scratch,
        stream_recovery_delay=0,
        stream_wait_empty=False,
        table_standby_replicas=1,
        topic_allow_declare=False,
        topic_disable_leader=True,
        web_enabled=False,
    )
    table = app.Table(
        "state",
        partitions=1,
        key_type=bytes,
        value_type=bytes,
        changelog_topic=app.topic(topics.STATE.name(connection.prefix), acks=False, partitions=1),
        standby_buffer_size=1,
    )
    # Without acks Faust commits nothing. The offset in the checkpoint is the only one.
    sightings = app.topic(topics.SIGHTINGS.name(connection.prefix), acks=False)

    @app.agent(sightings, name="track")
    async def track(stream: StreamT[Any]) -> None:
        async for event in stream.events():
            message = event.message
            record = Logged(message.offset, round(message.timestamp * 1000), message.value)
            await tracking.handle(record, cast(Table, table))

    return app


def _credentials(connection: Connection) -> CredentialsT | None:
    if connection.oauth:
        return OAuthCredentials(
            oauth_cb=token_provider(connection.oauth), ssl_context=connection.tls
        )
    if connection.sasl_mechanism:
        return faust.SASLCredentials(
            username=connection.sasl_username,
            password=connection.sasl_password,
            mechanism=connection.sasl_mechanism,
            ssl_context=connection.tls,
        )
    return faust.SSLCredentials(connection.tls) if connection.tls else None
