import json

import jsonschema

from streams.avro import SCHEMAS
from streams.worker.asyncapi import document
from streams.worker.headers import headers
from tests.support.examples import EXAMPLES


def test_the_committed_document_is_current():
    committed = json.loads((SCHEMAS / "asyncapi.json").read_bytes())
    assert committed == document(), "run: python -m streams.worker.asyncapi > schemas/asyncapi.json"


def test_it_lists_the_public_topics_with_schemas_that_exist():
    channels = document()["channels"]
    assert {"frames", "alerts", "drills", "active", "rejects", "heartbeat"} <= channels.keys()
    assert not {"sightings", "state"} & channels.keys()
    for channel in channels.values():
        (message,) = channel["messages"].values()
        assert (SCHEMAS / message["payload"]["schema"]["$ref"]).is_file()


def test_it_describes_the_headers_that_are_sent():
    schema = document()["components"]["schemas"]["alert_headers"] | {"additionalProperties": False}
    for event in EXAMPLES.values():
        for subject in None, "tsunami/360":
            sent = {name: value.decode() for name, value in headers(event, subject)}
            jsonschema.validate(sent, schema)
