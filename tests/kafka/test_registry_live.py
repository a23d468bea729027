import asyncio
import json
from dataclasses import replace
from datetime import UTC, datetime

import pytest
from confluent_kafka.schema_registry import SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroDeserializer, AvroSerializer
from confluent_kafka.serialization import MessageField, SerializationContext

from streams.kafka.registry import SchemaRegistry
from streams.kafka.topics import ACTIVE, ALERTS, DRILLS, FRAMES
from streams.kafka.wire import open_wire
from streams.signals.qzss import l1s
from tests.kafka.test_frame_values import OURS, theirs
from tests.support.air import tsunami
from tests.support.command import saiki
from tests.support.examples import EXAMPLES
from tests.support.kafka import create_topics, kafka_flags, produce, read_all, wait_until
from tests.support.publish import publish
from tests.support.registry import apicurio, running_registry
from tests.support.worker import running_worker

pytestmark = pytest.mark.long

WARNING = EXAMPLES["early-warning-unconfirmed"]


@pytest.fixture
def proxy():
    with running_registry() as server:
        yield server


def test_a_worker_publishes_through_an_outage_for_confluents_client_and_for_tail(connection, proxy):
    with running_worker(connection, "--schema-registry", proxy.url):
        proxy.failure = 503
        feed = ["feed", "-", *kafka_flags(connection), "--receiver", "roof"]
        saiki(*feed, "--time", "2024-01-01T07:07Z", stdin=f"{WARNING['frames'][0]}\n".encode())
        record, *_ = wait_until(lambda: read_all(connection, ALERTS.name(connection.prefix)))
    proxy.failure = None

    deserialize = AvroDeserializer(SchemaRegistryClient({"url": proxy.url}))
    event = deserialize(record.value, SerializationContext(record.topic, MessageField.VALUE))
    assert event["details"]["earthquake_early_warning"]["magnitude"] == 5.7
    assert dict(record.headers)["ce_id"] == event["event_id"].encode()

    tail = ["tail", *kafka_flags(connection), "--until-end", "--format", "json"]
    printed = saiki(*tail, "--schema-registry", proxy.url).stdout
    assert json.loads(printed.splitlines()[0])["event_id"] == event["event_id"]
    assert "none is configured" in saiki(*tail, status=1).stderr


def test_frames_from_confluents_serializer_and_from_json_confirm_an_alert(connection):
    client, now = SchemaRegistryClient({"url": apicurio().url}), datetime.now(UTC)
    topic, data = FRAMES.name(connection.prefix), tsunami(360, start=now)

    def serialized(schema, prn):
        frame = {"signal": "QZSS", "data": data, "satellite": prn}
        batch = {"frames": [frame | {"heard_at": int(now.timestamp() * 1000)}], "antenna": "north"}
        serialize = AvroSerializer(client, json.dumps(schema))
        return serialize(batch, SerializationContext(topic, MessageField.VALUE))

    records = [
        ("ours", serialized(OURS, 184)),
        ("theirs", serialized(theirs(), 185)),
        ("json", json.dumps({"prn": 186, "hex": l1s.to_hex(data)}).encode()),
    ]

    def heard_by_all():
        # On a busy machine the registry may answer too late for the first copy.
        produce(connection, topic, records)
        for record in read_all(connection, ACTIVE.name(connection.prefix))[-1:]:
            context = SerializationContext(record.topic, MessageField.VALUE)
            event = AvroDeserializer(client)(record.value, context)
            return len(event["verification"]["receivers"]) == 3 and event
        return None

    with running_worker(connection, "--schema-registry", apicurio().url, "--quorum-receivers", "3"):
        verification = wait_until(heard_by_all)["verification"]
    assert (verification["level"], verification["satellites"]) == ("CONFIRMED", [184, 185, 186])


def test_a_restart_during_an_outage_keeps_the_framing(connection, proxy):
    connection = replace(connection, registry=SchemaRegistry(proxy.url))
    create_topics(connection, ALERTS, DRILLS, ACTIVE)
    publish(connection, WARNING)
    produce(connection, ACTIVE.name(connection.prefix), [("ended", None)])
    proxy.failure = 503
    wire = asyncio.run(open_wire(connection, register=True))
    (earlier,) = read_all(connection, ALERTS.name(connection.prefix))
    assert earlier.value[0] == 0
    assert {wire.encode(topic, WARNING) for topic in (ALERTS, DRILLS, ACTIVE)} == {earlier.value}


@pytest.mark.parametrize("of_another_schema", [False, True])
def test_with_no_id_to_go_by_nothing_waits_for_the_registry(connection, proxy, of_another_schema):
    connection = replace(connection, registry=SchemaRegistry(proxy.url))
    if of_another_schema:
        create_topics(connection, ALERTS)
        produce(connection, ALERTS.name(connection.prefix), [("old", b"\0\0\0\0\x07\x06old")])
    proxy.failure = 503

    async def start():
        wire = await open_wire(connection, register=True)
        assert wire.encode(ALERTS, WARNING)[:2] == b"\xc3\x01"
        proxy.failure = None
        await asyncio.to_thread(wait_until, lambda: wire.encode(ALERTS, WARNING)[0] == 0)

    asyncio.run(start())
