"""A real broker, and workers whose cost is read from outside."""

import asyncio
import atexit
import logging
import signal
from contextlib import contextmanager
from functools import cache
from itertools import chain
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import psutil
from aiokafka import TopicPartition

from deploy.kafka.local_kafka import Cluster
from streams.avro import codec
from streams.kafka import topics
from tests.benchmarks.load import PARTITIONS, FleetLoad, send
from tests.support.kafka import create_topics, fresh_connection, wait_until
from tests.support.worker import Worker, read_topic

_WARM_UP_SECONDS = 20


@cache
def _broker():
    cluster = Cluster(
        java_options=("-Xms1g", "-Xmx1g", "-XX:+UseG1GC"),
        properties={"log.segment.delete.delay.ms": "0"},
    )
    cluster.start()
    atexit.register(cluster.stop)
    # Its clients complain of a new topic or group for a moment, and then go on.
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
    # And Saiki would warn of a single replica for each set of topics.
    logging.getLogger("streams.broker.topics").setLevel(logging.ERROR)
    # Until Java has compiled its busy paths, that takes most of a core.
    with _topics_on(cluster) as connection:
        load = FleetLoad(frames_topic(connection), 10_000, 2)
        asyncio.run(_warm_up(connection, load.requests))
    return cluster


async def _warm_up(connection, requests):
    consumer = await connection.consumer()
    consumer.assign(frames_partitions(connection))

    async def read():
        while True:
            await consumer.getmany(timeout_ms=100)

    reading, started = asyncio.create_task(read()), perf_counter()
    while perf_counter() - started < _WARM_UP_SECONDS:
        await send(connection, requests, paced=False)
    reading.cancel()
    await consumer.stop()


def fresh_topics():
    return _topics_on(_broker())


@contextmanager
def _topics_on(cluster):
    connection = fresh_connection(cluster)
    create_topics(connection)
    # The load does not retry, so every partition must have its leader first.
    asyncio.run(_await_leaders(connection))
    try:
        yield connection
    finally:
        delete_topics(connection, topics.TOPICS)


async def _await_leaders(connection):
    consumer = await connection.consumer()
    hops = TopicPartition(topics.REJECTS.name(connection.prefix), 0)
    consumer.assign(partitions := [*frames_partitions(connection), hops])
    await consumer.end_offsets(partitions)
    await consumer.stop()


def delete_topics(connection, which):
    async def delete():
        admin = await connection.admin()
        await admin.delete_topics([topic.name(connection.prefix) for topic in which])
        names = {topic.name(connection.prefix) for topic in which}
        while names & set(await admin.list_topics()):  # noqa: ASYNC110
            await asyncio.sleep(0.05)
        await admin.close()

    asyncio.run(delete())


def frames_topic(connection):
    return topics.FRAMES.name(connection.prefix)


def bytes_on_disk(topic):
    """Of its records and their indexes, which are sparse files."""
    files = Path(_broker()._directory.name).glob(f"0/data/{topic}-*/*")
    return sum(each.stat().st_blocks * 512 for each in files)


def frames_partitions(connection):
    return [TopicPartition(frames_topic(connection), number) for number in PARTITIONS]


@contextmanager
def started_worker(connection, *flags):
    worker = Worker(connection, *flags)
    try:
        yield worker
        assert worker.metric("saiki_rejects_total", reason="internal_error") == 0
        assert worker.stop() == 0
    except BaseException:
        print(worker.log)
        raise
    finally:
        worker.stop(signal.SIGKILL)


def cpu_seconds(worker):
    times = psutil.Process(worker.process.pid).cpu_times()
    return times.user + times.system


def wait_for_frames(workers, frames):
    def counted():
        return sum(worker.metric("saiki_frames_total") for worker in workers)

    wait_until(lambda: counted() >= frames, 300)
    assert counted() == frames


def published(connection):
    return read_topic(connection, "alerts") + read_topic(connection, "drills")


class Wait(NamedTuple):
    """Milliseconds until something was readable."""

    from_sending: float
    from_ack: float
    confirmed: float | None
    """From sending, until an event said CONFIRMED."""


async def send_and_watch(connection, requests, paced=True, meanwhile=None, confirmed=()):
    """A `Wait` for each label. Those in `confirmed` are followed until they are.

    A label is a message in hex, looked for in the alerts, or the key of a record that was sent
    straight to the rejects topic as a bare hop. `meanwhile` is called once all have been sent,
    and the times from sending then count from that call.
    """
    alerts, hops = (topic.name(connection.prefix) for topic in (topics.ALERTS, topics.REJECTS))
    wanted = {each.label for each in requests} - {None}
    consumer = await connection.consumer(auto_offset_reset="earliest")
    consumer.assign([TopicPartition(alerts, 0), TopicPartition(hops, 0)])
    await consumer.getmany(timeout_ms=200, max_records=1)
    await consumer.seek_to_beginning()
    read_at, confirmed_at = {}, {}

    async def watch():
        while not (wanted <= read_at.keys() and confirmed_at.keys() >= {*confirmed}):
            fetched = await consumer.getmany(timeout_ms=1000)
            now = perf_counter()
            for record in chain(*fetched.values()):
                if record.topic == hops:
                    read_at.setdefault(record.key, now)
                    continue
                event = codec("alert_event").decode(record.value)
                for label in event["frames"]:
                    read_at.setdefault(label, now)
                    if event["verification"]["level"] == "CONFIRMED":
                        confirmed_at.setdefault(label, now)

    watching = asyncio.create_task(watch())
    try:
        times = await send(connection, requests, paced)
        if meanwhile:
            times = {label: (perf_counter(), ack) for label, (_, ack) in times.items()}
            meanwhile()
        await asyncio.wait_for(watching, 300)
    finally:
        watching.cancel()
        await consumer.stop()
    return {
        label: Wait(
            1000 * (read_at[label] - sent_at),
            1000 * (read_at[label] - acknowledged_at),
            1000 * (confirmed_at[label] - sent_at) if label in confirmed_at else None,
        )
        for label, (sent_at, acknowledged_at) in times.items()
    }
