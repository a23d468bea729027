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
from streams.kafka.topics import ACTIVE, ALERTS, FRAMES
from streams.kafka.wire import headers, open_wire
from tests.support.examples import EXAMPLES
from tests.support.registry import running_registry

WARNING = EXAMPLES["early-warning-unconfirmed"]


@pytest.fixture
def stub():
    with running_registry() as server:
        yield server


def wire_for(stub=None, register=False):
    connection = Connection("unused:0", "jp", registry=stub and SchemaRegistry(stub.url))
    return asyncio.run(open_wire(connection, register=register))


def decode(wire, data, topic=ALERTS):
    return asyncio.run(wire.decode(topic, data))


def test_without_a_registry_records_are_single_objects():
    wire = wire_for(register=True)
    data = wire.encode(ALERTS, WARNING)
    assert data[:2] == b"\xc3\x01"
    assert decode(wire, data) == WARNING


def test_confluents_deserializer_reads_what_was_encoded_during_an_outage(stub):
    wire = wire_for(stub, register=True)
    stub.failure, requests = 503, stub.requests
    values = [wire.encode(ALERTS, event) for event in EXAMPLES.values()]
    assert decode(wire, values[0]) == next(iter(EXAMPLES.values()))
    assert stub.requests == requests

    stub.failure = None
    deserialize = AvroDeserializer(SchemaRegistryClient({"url": stub.url}))
    context = SerializationContext("jp.alerts", MessageField.VALUE)
    assert [deserialize(value, context) for value in values] == list(EXAMPLES.values())


def test_only_the_public_outputs_use_the_registry(stub):
    wire = wire_for(stub, register=True)
    outputs = "alerts", "drills", "active", "rejects", "heartbeat", "receivers"
    assert set(stub.subjects) == {f"jp.{name}-value" for name in outputs}
    assert wire.encode(FRAMES, {"frames": []})[:2] == b"\xc3\x01"
    with pytest.raises(BadRecord, match="single-object"):
        decode(wire, wire.encode(ALERTS, WARNING), FRAMES)


def test_a_reader_registers_nothing_and_asks_once_for_an_id(stub):
    reader = wire_for(stub)
    assert stub.requests == 0
    framed = wire_for(stub, register=True).encode(ALERTS, WARNING)
    requests = stub.requests
    for data in framed, codec("alert_event").encode(WARNING), framed:
        assert decode(reader, data) == WARNING
    assert stub.requests == requests + 1


def test_a_newer_schema_is_read_through_the_registry(stub):
    newer = copy.deepcopy(codec("alert_event").definition)
    fields = {field["name"]: field["type"] for field in newer["fields"]}
    fields["details"]["fields"].insert(0, {"name": "meteor", "type": ["null", "string"]})
    fields["system"]["symbols"].insert(1, "GALILEO")
    body = BytesIO()
    details = WARNING["details"] | {"meteor": "large"}
    fastavro.schemaless_writer(body, newer, WARNING | {"system": "GALILEO", "details": details})
    data = b"\0" + stub.add(json.dumps(newer)).to_bytes(4) + body.getvalue()
    assert decode(wire_for(stub), data) == WARNING | {"system": "UNKNOWN"}


def test_a_reader_waits_out_an_outage(stub):
    data, reader = wire_for(stub, register=True).encode(ALERTS, WARNING), wire_for(stub)
    stub.failure, stub.requests = 503, 0

    async def read():
        reading = asyncio.create_task(reader.decode(ALERTS, data))
        while stub.requests < 2:
            assert not (await asyncio.wait([reading], timeout=0.02))[0]
        stub.failure = None
        return await reading

    assert asyncio.run(read()) == WARNING


def test_a_refusal_is_not_blamed_on_the_record(stub):
    data = wire_for(stub, register=True).encode(ALERTS, WARNING)
    stub.failure = 404
    with pytest.raises(UserError, match="HTTP 404"):
        decode(wire_for(stub), data)


def test_bad_records_have_a_reason(stub):
    good = wire_for(stub, register=True).encode(ALERTS, WARNING)

    def under(schema_id):
        return b"\0" + schema_id.to_bytes(4) + good[5:]

    for registry, data, reason in [
        (None, good, "needs_registry"),
        (stub, b"", "not_avro"),
        (stub, b"\0\0", "not_avro"),
        (stub, good[:40], "bad_avro"),
        (stub, under(5), "unknown_schema"),
        (stub, under(stub.add('syntax = "proto3";')), "bad_avro"),
        (stub, under(stub.subjects["jp.heartbeat-value"]), "bad_avro"),
    ]:
        with pytest.raises(BadRecord) as raised:
            decode(wire_for(registry), data)
        assert raised.value.reason == reason


def test_headers():
    assert dict(headers(WARNING)) == {
        "content-type": b"application/avro",
        "ce_specversion": b"1.0",
        "ce_type": b"saiki.alert",
        "ce_source": b"/saiki/QZSS_DCR",
        "ce_id": WARNING["event_id"].encode(),
        "ce_subject": WARNING["alert_id"].encode(),
        "ce_time": b"2024-01-01T07:06:00Z",
        "category": b"earthquake_early_warning",
        "severity": b"SEVERE",
        "verification": b"UNCONFIRMED",
        "status": b"ACTUAL",
    }
    drill = dict(headers(EXAMPLES["drill-all-clear"]))
    assert (drill["ce_type"], drill["status"]) == (b"saiki.drill", b"DRILL")


def test_an_active_records_id_is_the_same_however_it_is_framed(stub):
    for wire in wire_for(), wire_for(stub, register=True):
        value = wire.encode(ACTIVE, WARNING)
        assert headers(WARNING, "a", value) == headers(WARNING, "a")


def test_cloudevents_ids_differ_wherever_the_records_do():
    records = [(WARNING, None), (WARNING, "a"), (WARNING, "b"), (WARNING | {"areas": []}, "a")]
    assert len({dict(headers(*record))["ce_id"] for record in records}) == len(records)
