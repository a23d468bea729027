import asyncio
import json
from dataclasses import replace

import pytest
from confluent_kafka.schema_registry import SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroDeserializer
from confluent_kafka.serialization import MessageField, SerializationContext

from streams.kafka.registry import SchemaRegistry
from streams.kafka.topics import ACTIVE, ALERTS, DRILLS
from streams.kafka.wire import open_wire
from tests.support.command import saiki
from tests.support.examples import EXAMPLES
from tests.support.kafka import create_topics, kafka_flags, produce, read_all, wait_until
from tests.support.publish import publish
from tests.support.registry import running_registry
from tests.support.worker import running_worker

WARNING = EXAMPLES["early-warning-unconfirmed"]


@pytest.fixture
def stub():
    with running_registry() as server:
        yield server


def test_a_worker_publishes_through_an_outage_for_confluents_client_and_for_tail(connection, stub):
    with running_worker(connection, "--schema-registry", stub.url):
        stub.failure = 503
        feed = ["feed", "-", *kafka_flags(connection), "--receiver", "roof"]
        saiki(*feed, "--time", "2024-01-01T07:07Z", stdin=f"{WARNING['frames'][0]}\n".encode())
        record, *_ = wait_until(lambda: read_all(connection, ALERTS.name(connection.prefix)))
    stub.failure = None

    deserialize = AvroDeserializer(SchemaRegistryClient({"url": stub.url}))
    event = deserialize(record.value, SerializationContext(record.topic, MessageField.VALUE))
    assert event["details"]["earthquake_early_warning"]["magnitude"] == 5.7
    assert dict(record.headers)["ce_id"] == event["event_id"].encode()

    tail = ["tail", *kafka_flags(connection), "--until-end", "--format", "json"]
    printed = saiki(*tail, "--schema-registry", stub.url).stdout
    assert json.loads(printed.splitlines()[0])["event_id"] == event["event_id"]
    assert "none is configured" in saiki(*tail, status=1).stderr


def test_a_restart_during_an_outage_keeps_the_framing(connection, stub):
    connection = replace(connection, registry=SchemaRegistry(stub.url))
    create_topics(connection, ALERTS, DRILLS, ACTIVE)
    publish(connection, WARNING)
    produce(connection, ACTIVE.name(connection.prefix), [("ended", None)])
    stub.failure = 503
    wire = asyncio.run(open_wire(connection, register=True))
    (earlier,) = read_all(connection, ALERTS.name(connection.prefix))
    assert earlier.value[0] == 0
    assert {wire.encode(topic, WARNING) for topic in (ALERTS, DRILLS, ACTIVE)} == {earlier.value}


@pytest.mark.parametrize("of_another_schema", [False, True])
def test_with_no_id_to_go_by_nothing_waits_for_the_registry(connection, stub, of_another_schema):
    connection = replace(connection, registry=SchemaRegistry(stub.url))
    if of_another_schema:
        create_topics(connection, ALERTS)
        produce(connection, ALERTS.name(connection.prefix), [("old", b"\0\0\0\0\x07\x06old")])
    stub.failure = 503

    async def start():
        wire = await open_wire(connection, register=True)
        assert wire.encode(ALERTS, WARNING)[:2] == b"\xc3\x01"
        stub.failure = None
        await asyncio.to_thread(wait_until, lambda: wire.encode(ALERTS, WARNING)[0] == 0)

    asyncio.run(start())
