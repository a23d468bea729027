import json

import fastavro
import pytest

import streams
from streams.avro import codec
from tests.support.examples import EXAMPLES
from tests.support.shared import ROOT


def test_an_events_bytes_are_read_and_anything_else_is_refused():
    event = EXAMPLES["tsunami-raised-to-major"]
    value = codec("alert_event").encode(event)
    assert streams.decode_event(value) == event
    for bad, reason in (value[:40], "bad_avro"), (b"", "not_avro"), (b"\0" * 9, "needs_registry"):
        with pytest.raises(streams.DecodeError) as refusal:
            streams.decode_event(bad)
        assert refusal.value.reason == reason


def test_the_schemas_are_reachable_by_name():
    assert streams.schema() == json.loads((ROOT / "schemas/alert_event.avsc").read_bytes())
    assert fastavro.parse_schema(streams.schema("heartbeat"))
    with pytest.raises(streams.UserError, match="alert_event"):
        streams.schema("../pyproject")
