"""A real Kafka for tests, and plain clients that see what any other program would."""

import asyncio
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from aiokafka import TopicPartition

from deploy.kafka.local_kafka import Cluster, MissingTool, free_port
from streams.kafka import topics
from streams.kafka.connection import Connection
from tests.support.shared import unavailable

__all__ = [
    "ask_admin",
    "create_topics",
    "free_port",
    "fresh_connection",
    "kafka_flags",
    "produce",
    "read_all",
    "running_cluster",
    "wait_until",
]


@contextmanager
def running_cluster(nodes=1, **options):
    """A started `Cluster`. For `security`, see tests.support.certificates."""
    cluster = Cluster(nodes, **options)
    try:
        cluster.start()
    except MissingTool as error:
        unavailable(str(error))
    try:
        yield cluster
    finally:
        cluster.stop()


def fresh_connection(cluster):
    return Connection(cluster.address, f"test-{uuid.uuid4().hex[:12]}")


def kafka_flags(connection):
    return ["--broker", connection.brokers, "--topic-prefix", connection.prefix]


def wait_until(predicate, timeout=60):
    """Return the first true value of `predicate()`."""
    deadline = time.monotonic() + timeout
    pause = 0.02
    while not (value := predicate()):
        assert time.monotonic() < deadline, f"still not so after {timeout} s"
        time.sleep(pause)
        pause = min(0.25, pause * 1.5)
    return value


def _run(coroutine):
    # In a thread, so that it also works where an event loop is running, as under Playwright.
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(asyncio.run, asyncio.wait_for(coroutine, 120)).result()


def create_topics(connection, *which, **options):
    """Create the given topics of streams.kafka.topics, or all of them."""
    _run(topics.create_missing(connection, which or topics.TOPICS, **options))


def produce(connection, topic_name, records):
    """Write (key, value) pairs to a topic that exists, and wait until the broker has them."""

    async def write():
        producer = await connection.producer(max_request_size=1 << 25)
        try:
            await asyncio.gather(
                *[
                    await producer.send(
                        topic_name, value, key.encode() if isinstance(key, str) else key
                    )
                    for key, value in records
                ]
            )
        finally:
            await producer.stop()

    _run(write())


def ask_admin(connection, request):
    """The result of `request(admin client)`."""

    async def ask():
        admin = await connection.admin()
        try:
            return await request(admin)
        finally:
            await admin.close()

    return _run(ask())


def read_all(connection, topic_name):
    """Every ConsumerRecord now in the topic, partition by partition. None yet if it is missing."""

    async def read():
        consumer = await connection.consumer(auto_offset_reset="earliest", fetch_max_wait_ms=50)
        try:
            metadata = await consumer._client.fetch_all_metadata()
            numbers = metadata.partitions_for_topic(topic_name)
            if not numbers:
                return []
            partitions = [TopicPartition(topic_name, number) for number in numbers]
            consumer.assign(partitions)
            records = []
            for partition, end in sorted((await consumer.end_offsets(partitions)).items()):
                while end and await consumer.position(partition) < end:
                    fetched = await consumer.getmany(partition, timeout_ms=200)
                    records += fetched.get(partition, [])
            return records
        finally:
            await consumer.stop()

    return _run(read())
