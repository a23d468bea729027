"""What any client of Saiki's does with records that others wrote, on a real broker."""

import asyncio
from pathlib import Path

import pytest
from aiokafka import AIOKafkaProducer
from aiokafka.errors import UnknownTopicOrPartitionError
from confluent_kafka import Producer

from streams.kafka.aiokafka_fixes import MAX_UNPACKED_BATCH_BYTES, UnreadableBatch, limit_unpacking
from streams.kafka.topics import ALERTS
from tests.support.kafka import ask_admin, create_topics, kcat, produce, read_all, wait_until


@pytest.fixture
def topic(connection):
    create_topics(connection, ALERTS)
    return ALERTS.name(connection.prefix)


def write(connection, topic, *values, codec="none"):
    """One batch, by librdkafka."""
    settings = {"bootstrap.servers": connection.brokers, "compression.type": codec}
    producer = Producer(settings | {"linger.ms": 1000, "message.max.bytes": 10**9})
    producer.list_topics(topic)
    for value in values:
        producer.produce(topic, value)
    assert producer.flush(60) == 0


def values(connection, topic):
    records = read_all(connection, topic)
    return [None if isinstance(each, UnreadableBatch) else each.value for each in records]


def test_every_codec_is_read_but_no_batch_that_unpacks_beyond_the_limit(connection, topic):
    text = b"long enough to be worth packing " * 20
    for codec in ("gzip", "snappy", "lz4", "zstd"):
        write(connection, topic, text, text, codec=codec)
    assert values(connection, topic) == [text] * 8

    limit_unpacking()
    for codec in ("gzip", "lz4", "zstd"):
        write(connection, topic, bytes(MAX_UNPACKED_BATCH_BYTES), codec=codec)
    write(connection, topic, b"after")
    assert values(connection, topic) == [text] * 8 + [None] * 3 + [b"after"]


def test_a_header_whose_name_is_not_utf8_blocks_nothing(connection, topic):
    kcat(connection, ALERTS, b"odd\n", "-H", b"\xff\xfe=1")
    assert values(connection, topic) == [None]
    write(connection, topic, b"after")
    assert values(connection, topic) == [None, b"after"]


def test_a_batch_that_the_disk_has_damaged_blocks_nothing(kafka, connection, topic):
    for batch in ([b"before"], [b"damaged", b"with it"], [b"between"], [b"damaged", b"last"]):
        write(connection, topic, *batch)
    (segment,) = Path(kafka._directory.name).glob(f"0/data/{topic}-0/*.log")
    with segment.open("r+b") as file:
        file.write(segment.read_bytes().replace(b"damaged", b"DAMAGED"))
    assert values(connection, topic) == [b"before", None, b"between", None]
    produce(connection, topic, [(None, b"after")])
    assert values(connection, topic)[-2:] == [None, b"after"]


def test_only_other_peoples_clients_make_the_broker_create_a_topic(connection):
    ours, theirs = (f"{connection.prefix}.{name}" for name in ("ours", "theirs"))

    async def ask():
        consumer = await connection.consumer()
        consumer.subscribe([ours])
        producer = await connection.producer(request_timeout_ms=300)
        with pytest.raises(UnknownTopicOrPartitionError):
            await producer.send(ours, b"")
        await asyncio.gather(producer.stop(), consumer.stop())
        async with AIOKafkaProducer(bootstrap_servers=connection.brokers) as stranger:
            await stranger.send_and_wait(theirs, b"")

    ask_admin(connection, lambda admin: admin.describe_topics([ours]))
    asyncio.run(ask())
    wait_until(lambda: theirs in ask_admin(connection, lambda admin: admin.list_topics()))
    assert ours not in ask_admin(connection, lambda admin: admin.list_topics())
