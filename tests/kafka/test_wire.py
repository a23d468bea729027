import asyncio
import copy
import json
from io import BytesIO

import fastavro
import pytest
from confluent_kafka.schema_registry import SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroDeserializer
from confluent_kafka.serialization import MessageField, SerializationContext

from streams.avro import BadRecord, codec
from streams.errors import UserError
from streams.kafka.connection import Connection
from streams.kafka.registry import SchemaRegistry
from streams.kafka.topics import ALERTS, FRAMES
from streams.kafka.wire import open_wire
from tests.support.examples import EXAMPLES
from tests.support.registry import apicurio, running_registry

WARNING = EXAMPLES["early-warning-unconfirmed"]


@pytest.fixture
def proxy():
    with running_registry() as server:
        yield server


def wire_for(proxy=None, register=False):
    connection = Connection("unused:0", "jp", registry=proxy and SchemaRegistry(proxy.url))
    return asyncio.run(open_wire(connection, register=register))


def decode(wire, data, topic=ALERTS):
    return asyncio.run(wire.decode(topic, data))


def test_without_a_registry_records_are_single_objects():
    wire = wire_for(register=True)
    data = wire.encode(ALERTS, WARNING)
    assert data[:2] == b"\xc3\x01"
    assert decode(wire, data) == WARNING


def test_confluents_deserializer_reads_what_was_encoded_during_an_outage(proxy):
    wire = wire_for(proxy, register=True)
    proxy.failure, requests = 503, proxy.requests
    values = [wire.encode(ALERTS, event) for event in EXAMPLES.values()]
    assert decode(wire, values[0]) == next(iter(EXAMPLES.values()))
    assert proxy.requests == requests

    proxy.failure = None
    deserialize = AvroDeserializer(SchemaRegistryClient({"url": proxy.url}))
    context = SerializationContext("jp.alerts", MessageField.VALUE)
    assert [deserialize(value, context) for value in values] == list(EXAMPLES.values())


def test_only_the_public_outputs_use_the_registry(proxy):
    wire = wire_for(proxy, register=True)
    outputs = "alerts", "drills", "active", "rejects", "heartbeat", "receivers"
    subjects = {each for each in apicurio().call("GET", "subjects") if each.startswith("jp.")}
    assert subjects == {f"jp.{name}-value" for name in outputs}
    assert wire.encode(FRAMES, {"frames": []})[:2] == b"\xc3\x01"
    with pytest.raises(BadRecord, match="single-object"):
        decode(wire, wire.encode(ALERTS, WARNING), FRAMES)


def test_a_reader_registers_nothing_and_asks_once_for_an_id(proxy):
    reader = wire_for(proxy)
    assert proxy.requests == 0
    framed = wire_for(proxy, register=True).encode(ALERTS, WARNING)
    requests = proxy.requests
    for data in framed, codec("alert_event").encode(WARNING), framed:
        assert decode(reader, data) == WARNING
    assert proxy.requests == requests + 1


def test_a_newer_schema_is_read_through_the_registry(proxy):
    newer = copy.deepcopy(codec("alert_event").definition)
    fields = {field["name"]: field["type"] for field in newer["fields"]}
    fields["details"]["fields"].insert(0, {"name": "meteor", "type": ["null", "string"]})
    fields["system"]["symbols"].insert(1, "GALILEO")
    body = BytesIO()
    details = WARNING["details"] | {"meteor": "large"}
    fastavro.schemaless_writer(body, newer, WARNING | {"system": "GALILEO", "details": details})
    data = b"\0" + apicurio().add("newer", json.dumps(newer)).to_bytes(4) + body.getvalue()
    assert decode(wire_for(proxy), data) == WARNING | {"system": "UNKNOWN"}


def test_a_reader_waits_out_an_outage(proxy):
    data, reader = wire_for(proxy, register=True).encode(ALERTS, WARNING), wire_for(proxy)
    proxy.failure, proxy.requests = 503, 0

    async def read():
        reading = asyncio.create_task(reader.decode(ALERTS, data))
        while proxy.requests < 2:
            assert not (await asyncio.wait([reading], timeout=0.02))[0]
        proxy.failure = None
        return await reading

    assert asyncio.run(read()) == WARNING


def test_a_refusal_is_not_blamed_on_the_record(proxy):
    data = wire_for(proxy, register=True).encode(ALERTS, WARNING)
    proxy.url = proxy.url.removesuffix("/apis/ccompat/v6")
    with pytest.raises(UserError, match="HTTP 404"):
        decode(wire_for(proxy), data)


def test_bad_records_have_a_reason(proxy):
    good = wire_for(proxy, register=True).encode(ALERTS, WARNING)
    heartbeat = apicurio().add("jp.heartbeat-value", json.dumps(codec("heartbeat").definition))

    def under(schema_id):
        return b"\0" + schema_id.to_bytes(4) + good[5:]

    for registry, data, reason in [
        (None, good, "needs_registry"),
        (proxy, b"", "not_avro"),
        (proxy, b"\0\0", "not_avro"),
        (proxy, good[:40], "bad_avro"),
        (proxy, under(2**31 - 1), "unknown_schema"),
        (proxy, under(2**32 - 1), "unknown_schema"),
        (proxy, under(apicurio().add("proto", 'syntax = "proto3";', "PROTOBUF")), "bad_avro"),
        (proxy, under(heartbeat), "bad_avro"),
    ]:
        with pytest.raises(BadRecord) as raised:
            decode(wire_for(registry), data)
        assert raised.value.reason == reason
