"""A real Kafka for tests, and plain clients that see what any other program would."""

import asyncio
import shutil
import subprocess
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from aiokafka import TopicPartition
from aiokafka.admin import NewTopic, RecordsToDelete
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from deploy.kafka.local_kafka import Cluster, LocalKafkaError, MissingTool, free_port
from streams.kafka import topics
from streams.kafka.connection import Connection
from tests.support.shared import unavailable

__all__ = ["free_port"]


@contextmanager
def running_cluster(nodes=1, **options):
    """A started `Cluster`. For `security`, see tests.support.certificates."""
    cluster = Cluster(nodes, **options)
    try:
        cluster.start()
    except MissingTool as error:
        unavailable(str(error))
    except LocalKafkaError:
        # Another test process can take a port before Java has bound it.
        cluster = Cluster(nodes, **options)
        cluster.start()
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
    _run(topics.create_missing(connection, which or topics.TOPICS, topics.Layout(**options)))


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


def create_as_an_operator(connection, topic, partitions=1):
    """With the broker's defaults."""
    new = NewTopic(topic.name(connection.prefix), partitions, 1)
    ask_admin(connection, lambda admin: admin.create_topics([new]))
    wait_until(lambda: new.name in ask_admin(connection, lambda admin: admin.list_topics()))


def configure(connection, topic, settings):
    """Every other setting of the topic goes back to the broker's default."""
    resource = ConfigResource(ConfigResourceType.TOPIC, topic.name(connection.prefix), settings)
    (response,) = ask_admin(connection, lambda admin: admin.alter_configs([resource]))
    assert response.resources[0][0] == 0, response


def delete_records(connection, topic, before=-1):
    """As retention does, of the first partition. By default all of them."""
    doomed = {TopicPartition(topic.name(connection.prefix), 0): RecordsToDelete(before)}
    ask_admin(connection, lambda admin: admin.delete_records(doomed))


def kcat(connection, topic, lines, *flags):
    """Each line becomes a record."""
    if not shutil.which("kcat"):
        unavailable("kcat is not installed")
    command = ["kcat", "-P", "-b", connection.brokers, "-t", topic.name(connection.prefix)]
    subprocess.run([*command, *flags], input=lines, check=True, timeout=60)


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
