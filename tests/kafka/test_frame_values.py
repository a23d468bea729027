"""Records of the frames topic as other people's producers write them."""

import asyncio
import copy
import json
import random
import socket
import uuid

import pytest
from confluent_kafka.schema_registry import SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.serialization import MessageField, SerializationContext

from streams import Frame
from streams.avro import BadRecord, codec
from streams.kafka import batch_schemas
from streams.kafka.batch_schemas import BatchSchemas
from streams.kafka.frame_values import read_value
from streams.kafka.registry import SchemaRegistry
from tests.support.registry import apicurio, running_registry

HEX = "9AAF899C80000324000039000548C5E2C000000003DFF8001C000012FE4B0FC"
SENTENCE = f"$QZQSM,58,{HEX}*7F"
DATA = bytes.fromhex(HEX + "0")
NEW_YEAR = 1_704_067_200_000
"""2024-01-01T00:00:00Z."""

FRAME = Frame("QZSS", DATA, 186, NEW_YEAR)
BATCH = {"frames": [FRAME._asdict()], "sent_at": NEW_YEAR + 5, "recording": True, "last": False}
OURS = codec("frame_batch").definition


@pytest.fixture(autouse=True)
def patience(monkeypatch):
    monkeypatch.setattr(batch_schemas, "_WAIT_SECONDS", 60)


def theirs():
    """A FrameBatch as someone might declare it anew: fewer fields, in another order."""
    schema = copy.deepcopy(OURS)
    del schema["fields"][1:]
    schema["fields"].insert(0, {"name": "antenna", "type": "string"})
    fields = schema["fields"][1]["type"]["items"]["fields"]
    fields[0]["type"] = {"type": "enum", "name": "Signal", "symbols": ["QZSS"]}
    fields[3] = {"name": "heard_at", "type": {"type": "long", "logicalType": "timestamp-millis"}}
    fields.reverse()
    return schema


def serialized(schema, record):
    serialize = AvroSerializer(SchemaRegistryClient({"url": apicurio().url}), json.dumps(schema))
    return serialize(record, SerializationContext(uuid.uuid4().hex, MessageField.VALUE))


def read(value, url=None):
    schemas = BatchSchemas(url and SchemaRegistry(url))
    asyncio.run(schemas.learn([None, b"", value]))
    return read_value(value, schemas)


def reason_of(value, url=None):
    with pytest.raises(BadRecord) as raised:
        read(value, url)
    return raised.value.reason


def test_our_schema_is_read_with_a_registry_without_one_and_while_it_is_away():
    value, expected = serialized(OURS, BATCH), ([FRAME], NEW_YEAR + 5, True, False)
    assert read(value) == read(value, apicurio().url) == expected
    with running_registry() as proxy:
        for proxy.failure in 401, 503:
            assert read(value, proxy.url) == expected


def test_an_id_from_another_registry_does_no_harm():
    other = apicurio().add("other", json.dumps(codec("heartbeat").definition))
    value = b"\0" + other.to_bytes(4) + serialized(OURS, BATCH)[5:]
    assert read(value, apicurio().url)[0] == [FRAME]


def test_another_version_of_the_schema_is_read_through_the_registry():
    value = serialized(theirs(), BATCH | {"antenna": "north"})
    assert read(value, apicurio().url) == ([FRAME], None, False, False)
    assert reason_of(value) == "needs_registry"


def test_what_is_no_batch_has_a_reason():
    url, good = apicurio().url, serialized(OURS, BATCH)
    assert reason_of(serialized("long", 5), url) == "bad_avro"
    assert reason_of(good[:-1], url) == reason_of(good + b"\0", url) == "bad_avro"
    assert reason_of(b"\0\x7f\0\0\0rubbish", url) == "unknown_schema"


def test_the_registry_is_asked_once_for_an_id_and_again_after_an_outage(monkeypatch):
    value = serialized(theirs(), BATCH | {"antenna": "north"})

    async def run(proxy):
        schemas = BatchSchemas(SchemaRegistry(proxy.url))
        proxy.failure = 503
        for _ in range(3):
            await schemas.learn([value])
        assert proxy.requests == 1
        proxy.failure = None
        monkeypatch.setattr(batch_schemas, "_RETRY_SECONDS", 0)
        for _ in range(3):
            await schemas.learn([value])
        assert proxy.requests == 2
        return read_value(value, schemas)

    with running_registry() as proxy:
        assert asyncio.run(run(proxy))[0] == [FRAME]


def test_a_silent_registry_is_waited_for_once_however_many_ids_come(monkeypatch):
    monkeypatch.setattr("streams.kafka.registry._TIMEOUT_SECONDS", 600)

    async def run(url):
        schemas = BatchSchemas(SchemaRegistry(url))
        monkeypatch.setattr(batch_schemas, "_WAIT_SECONDS", 0.01)
        await schemas.learn([b"\0\0\0\0\0x"])
        monkeypatch.setattr(batch_schemas, "_WAIT_SECONDS", 600)
        for number in range(1000):
            await schemas.learn([b"\0" + number.to_bytes(4) + b"x"])
        assert len(asyncio.all_tasks()) < 20

    with socket.create_server(("127.0.0.1", 0)) as silent:
        asyncio.run(asyncio.wait_for(run(f"http://127.0.0.1:{silent.getsockname()[1]}"), 20))


def test_damaged_records_raise_nothing_but_bad_record():
    dice, good, schemas = random.Random(1), serialized(OURS, BATCH), BatchSchemas(None)
    refused = 0
    for _ in range(2000):
        value = bytearray(good)
        value[dice.randrange(5, len(value))] = dice.randrange(256)
        try:
            read_value(bytes(value), schemas)
        except BadRecord:
            refused += 1
    assert 0 < refused < 2000


@pytest.mark.parametrize(
    ("text", "satellite", "heard_at"),
    [
        (HEX, None, None),
        (SENTENCE, 186, None),
        (f'{{"prn": 185, "hex": "{HEX}"}}', 185, None),
        (f'{{"hex": "{HEX}", "satellite": "189"}}', 189, None),
        (f'{{"hex": "{HEX}", "prn": 185, "time": "2024-01-01T09:00:00+09:00"}}', 185, NEW_YEAR),
        (f'{{"nmea": "{SENTENCE}", "received_at": {NEW_YEAR}}}', 186, NEW_YEAR),
        (f"time,prn,hex\n2024-01-01T00:00:00Z,184,{HEX}\n", 184, NEW_YEAR),
        (f"2024-01-01T00:00:00Z {SENTENCE}", 186, NEW_YEAR),
        # Its zone would be a guess.
        (f'{{"hex": "{HEX}", "prn": 185, "time": "2024-01-01 09:00:00"}}', 185, None),
        # As Confluent's JSON serializer frames it. The id ends in a line feed.
        (f'\0\0\0\0\n{{"prn": 185, "hex": "{HEX}"}}', 185, None),
    ],
)
def test_text_keeps_the_satellite_and_the_time_that_stand_beside_a_frame(text, satellite, heard_at):
    assert read(text.encode()) == [Frame("QZSS", DATA, satellite, heard_at)]


def test_each_line_of_json_has_its_own_satellite():
    lines = [json.dumps({"prn": prn, "hex": HEX}) for prn in (184, 189)]
    assert [frame.satellite for frame in read("\n".join(lines).encode())] == [184, 189]


@pytest.mark.parametrize("value", [SENTENCE.encode("utf-16-be"), bytes(9) + SENTENCE.encode()])
def test_text_that_begins_with_a_zero_is_still_text(value):
    assert read(value) == [Frame("QZSS", DATA, 186)]
