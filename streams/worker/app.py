"""The Faust app: the reports of the sightings topic go in, and events come out.

                         ┌─ alerts ─▶ publish_alerts ─▶ saiki.alerts
    saiki.sightings ─▶ track ─ drills ─▶ publish_drills ─▶ saiki.drills
                         │ └─ active ─▶ publish_active ─▶ saiki.active
                         └─ store_checkpoints ─▶ the table ─▶ saiki.state

Every worker runs it. Only the leader's `track` hands events over: see `leadership.py`.

All that an app holds can be made again from the checkpoint and the reports. So when any part of it
fails, `supervisor.py` throws the whole app away and builds another.
"""

from typing import Any, cast

from faust.types import StreamT

from streams.kafka import topics
from streams.kafka.connection import Connection
from streams.worker import metrics, sightings_log
from streams.worker.active_writer import ActiveWriter, Subjects
from streams.worker.checkpoint_table import CheckpointTable, Table
from streams.worker.cursor import Cursor
from streams.worker.drill_queue import DrillQueue, Drills
from streams.worker.faust_fixes import App, Channel
from streams.worker.faust_settings import faust_settings
from streams.worker.log_tracker import Batch
from streams.worker.publisher import Publisher
from streams.worker.rebuild import publish_news_meanwhile
from streams.worker.ticks import TICK_SECONDS
from streams.worker.topic_watch import TopicWatch

_HEARTBEAT_SECONDS = 2


def build_app(
    connection: Connection,
    publisher: Publisher,
    topic_watch: TopicWatch,
    cursor: Cursor,
    active_writer: ActiveWriter,
) -> App:
    prefix = connection.prefix
    app = App(f"{prefix}.track", **faust_settings(connection))

    # Without acks Faust commits nothing. The offset in the checkpoint is the only one.
    sightings = app.topic(topics.SIGHTINGS.name(prefix), acks=False)
    table = app.Table(
        "state",
        partitions=1,
        key_type=bytes,
        value_type=bytes,
        changelog_topic=app.topic(topics.STATE.name(prefix), acks=False, partitions=1),
        standby_buffer_size=1,
    )
    reports, alerts, drills, active = (Channel(app) for _ in range(4))

    checkpoints = CheckpointTable(cast(Table, table), cursor.tracker.options)
    drill_queue = DrillQueue(connection, publisher, checkpoints)
    leadership = cursor.leadership

    @app.task  # type: ignore[untyped-decorator]
    async def read_sightings() -> None:
        # Faust's own reader stops for every rebalance, which can wait seconds for a dead worker.
        async for records in sightings_log.follow(connection):
            if app.has_recovered:
                leadership.note_group(app.consumer_generation_id, app.is_active)
            cursor.note(records)
            if reports.empty():
                reports.put_nowait(records[-1].offset)

    @app.agent(reports, name="track")
    async def track(stream: StreamT[int]) -> None:
        # The channel only wakes this agent. The cursor holds the reports.
        async for _ in stream:
            await cursor.advance(checkpoints, hand_over)
            if not cursor.leads:
                active_writer.stand_by()
            elif cursor.has_reached_its_end:
                await checkpoints.save_now(cursor.tracker, after=drill_queue.acknowledged)
                leadership.note_published(cursor.tracker.position, drill_queue.waiting_from)
                cursor.ended.set()

    async def hand_over(batch: Batch) -> None:
        if batch.alerts:
            alerts.put_nowait(batch)
        if queued := drill_queue.add(batch):
            drills.put_nowait(queued)
        for failure, offset in batch.failures:
            publisher.set_aside(failure, offset)
        # The active topic and the heartbeat vouch for the real alerts, so those are waited for.
        # Only the checkpoint waits for drills.
        if batch.alerts:
            await batch.acknowledged.wait()
        leadership.note_published(cursor.tracker.position, drill_queue.waiting_from)
        for subjects in active_writer.update(cursor.tracker, batch.active):
            active.put_nowait(subjects)
        checkpoints.save_when_due(cursor.tracker, batch, after=drill_queue.acknowledged)

    @app.agent(alerts, name="alerts")
    async def publish_alerts(stream: StreamT[Batch]) -> None:
        async for batch in stream:
            await publisher.publish(topics.ALERTS, batch.alerts)
            batch.acknowledged.set()

    @app.agent(drills, name="drills")
    async def publish_drills(stream: StreamT[Drills]) -> None:
        async for queued in stream:
            await drill_queue.publish(queued)

    @app.agent(active, name="active")
    async def publish_active(stream: StreamT[Subjects]) -> None:
        async for subjects in stream:
            await active_writer.write_some(subjects)
            if subjects:
                # The rest goes to the back, so that a wide bulletin takes turns with others.
                active.put_nowait(subjects)

    @app.agent(sightings, name="checkpoints")
    async def store_checkpoints(stream: StreamT[Any]) -> None:
        # The records are not needed here. Subscribing is what counts: the group gives the topic to
        # one worker, and so chooses the leader, and Faust lets only its agent write to the table.
        async for _ in stream:
            app.note_record()
            checkpoints.store_if_ready()

    @app.task  # type: ignore[untyped-decorator]
    async def publish_during_rebuild() -> None:
        await cursor.rebuilding.wait()
        await publish_news_meanwhile(connection, publisher, cursor)

    @app.timer(_HEARTBEAT_SECONDS)  # type: ignore[untyped-decorator]
    async def send_heartbeats() -> None:
        if not (cursor.leads and cursor.published_at):
            return
        tracker = cursor.tracker.gate.tracker
        beats = tracker.heartbeats(cursor.published_at)
        metrics.show_tracker(tracker, beats)
        has_backlog = tracker.state.fleet.is_behind(tracker.state.now)
        if cursor.is_caught_up and active_writer.is_current and not has_backlog:
            publisher.offer_heartbeats(beats, topic_watch.faults, tracker.last_on_air())

    @app.timer(TICK_SECONDS)  # type: ignore[untyped-decorator]
    async def show_progress() -> None:
        if cursor.leads:
            metrics.show_progress(cursor.published_at, cursor.lag)
        else:
            metrics.hide_tracker()

    return app
