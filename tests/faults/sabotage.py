"""`saiki`, patched so that a test can make it fail at an exact step.

Run as `python -m tests.faults.sabotage worker ...`. A test arms a fault by creating a file of
that name in the folder $SABOTAGE, and the worker takes the file away when the fault strikes.
"""

import asyncio
import os
import signal
import sys
from pathlib import Path

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer

from streams import cli, clock
from streams.kafka import topics
from streams.kafka.group import Member
from streams.pipeline.assemble.alerts import Alerts
from streams.pipeline.sift.sifter import Sifter
from streams.pipeline.tracker import Tracker
from streams.worker import drill_queue, faust_fixes, sift_loop
from streams.worker.checkpoint_table import CheckpointTable
from streams.worker.cursor import Cursor
from streams.worker.log_tracker import LogTracker
from streams.worker.publisher import Publisher
from streams.worker.report_codec import decode_report
from streams.worker.ticks import TICK_SECONDS

FOLDER = Path(os.environ["SABOTAGE"])


def armed(fault):
    return (FOLDER / fault).exists()


def strikes(fault):
    if not armed(fault):
        return False
    (FOLDER / fault).unlink()
    return True


def die_at(step):
    if strikes(step):
        os.kill(os.getpid(), signal.SIGKILL)


def patch(owner, name):
    """The new function gets the original as its first argument."""

    def apply(replacement):
        original = getattr(owner, name)
        setattr(owner, name, lambda *args, **options: replacement(original, *args, **options))

    return apply


@patch(Publisher, "deliver")
async def _(deliver, publisher, records):
    if any(r.topic is topics.SIGHTINGS and decode_report(r.value).sightings for r in records):
        die_at("before_report")
        if armed("hang_sift"):
            await asyncio.Event().wait()
    alerts = [record for record in records if record.topic is topics.ALERTS]
    if alerts:
        die_at("before_alert")
        while armed("hang_tracker"):  # noqa: ASYNC110
            await asyncio.sleep(0.1)
    if any(record.topic is topics.ACTIVE for record in records):
        die_at("before_active")
        while armed("hang_active"):  # noqa: ASYNC110
            await asyncio.sleep(0.1)
    if any(record.topic is topics.DRILLS for record in records) and armed("hang_drills"):
        await asyncio.Event().wait()
    receipts = await deliver(publisher, records)
    if alerts:
        die_at("before_table_write")
    return receipts


@patch(AIOKafkaConsumer, "commit")
async def _(commit, *arguments):
    die_at("before_commit")
    await commit(*arguments)
    die_at("after_commit")


@patch(Member, "read")
async def _(read, member):
    if armed("stall_in_backlog") and member.record_bytes > 1000:
        await asyncio.sleep(0.1)
        return {}
    return await read(member)


@patch(CheckpointTable, "_store")
def _(store, *arguments):
    store(*arguments)
    die_at("before_changelog")


@patch(faust_fixes._Topic, "_on_published")
def _(published, *arguments, **options):
    published(*arguments, **options)
    die_at("after_changelog")


@patch(Cursor, "advance")
async def _(advance, cursor, checkpoints, publish):
    async def publish_in_the_wrong_order(batch):
        """The tick and the table first, and a crash before the alert is out."""
        if armed("reversed_order") and any("NEW" in e.event["changes"] for e in batch.alerts):
            at_once = asyncio.Event()
            at_once.set()
            cursor.leadership.note_published(cursor.tracker.position, -1)
            await checkpoints.save_now(cursor.tracker, at_once)
            await checkpoints._table.app.producer.flush()
            await asyncio.sleep(2 * TICK_SECONDS)
            die_at("reversed_order")
        await publish(batch)

    await advance(cursor, checkpoints, publish_in_the_wrong_order)


@patch(Publisher, "publish")
async def _(publish, publisher, topic, news):
    if strikes("publisher_raises"):
        raise RuntimeError("sabotage")
    await publish(publisher, topic, news)


@patch(AIOKafkaProducer, "send")
async def _(send, producer, topic, value=None, key=None, partition=None, stamp=None, *rest, **more):
    if topic.endswith(topics.DRILLS.suffix):
        # A topic that refuses old stamps would take one that arrives in the same millisecond.
        return await send(producer, topic, value, key, partition, clock.now() - 10, *rest)
    stamp = more.pop("timestamp_ms", stamp)
    return await send(producer, topic, value, key, partition, stamp, *rest, **more)


if armed("little_room_for_drills"):
    drill_queue.MAX_SIZE = 1


@patch(LogTracker, "step")
async def _(step, tracker, records, **options):
    while 1000 < records[0].offset < 2000 and armed("slow_rebuild"):  # noqa: ASYNC110
        await asyncio.sleep(0.1)
    return await step(tracker, records, **options)


@patch(Cursor, "note")
def _(note, cursor, records):
    if armed("reader_skips"):
        # Only ticks get through.
        records = [each for each in records if not decode_report(each.value).sightings]
    note(cursor, records)


@patch(faust_fixes._Recovery, "_build_highwaters")
async def _(build, recovery, *arguments):
    if strikes("recovery_raises"):
        raise RuntimeError("sabotage")
    if strikes("recovery_times_out"):
        await recovery._wait(asyncio.Event().wait(), 0.1)
    if strikes("recovery_hangs"):
        await asyncio.Event().wait()
    await build(recovery, *arguments)


# Bugs, which strike on the frames of a receiver that is named after the place.


def bug(place, receivers):
    if f"bug-in-{place}" in receivers:
        raise ZeroDivisionError(f"sabotage in {place}")


def heard_by(report):
    return [name for sighting in report.sightings for name in sighting.receivers]


@patch(Sifter, "take")
def _(take, sifter, receiver, *arguments, **options):
    bug("sift", [receiver.name])
    return take(sifter, receiver, *arguments, **options)


@patch(sift_loop, "encode_report")
def _(encode, report):
    bug("report", heard_by(report))
    return encode(report)


@patch(Tracker, "step")
def _(step, tracker, report, now):
    bug("step", heard_by(report))
    return step(tracker, report, now)


@patch(Alerts, "destinations")
def _(destinations, alerts, sighting):
    bug("decode", sighting.receivers)
    return destinations(alerts, sighting)


if __name__ == "__main__":
    sys.exit(cli.main())
