"""What any release has stored stays readable, and the other way round."""

import ast
import json
from copy import deepcopy
from io import BytesIO

import avro.schema
import fastavro
import pytest
from avro.compatibility import ReaderWriterCompatibilityChecker, SchemaCompatibilityType

from streams import Frame, Pipeline, Settings
from streams.avro import HEADER_SIZE, BadRecord, Codec, codec, header_of
from streams.feeder import spool
from streams.kafka.topics import SIGHTINGS, STATE, TOPICS
from streams.pipeline.gate import Gate
from streams.pipeline.reports import Report
from streams.pipeline.sift.sifter import Sifter
from streams.pipeline.tracker import Tracker
from streams.worker import checkpoint
from streams.worker.report_codec import decode_report
from tests.released import freeze
from tests.support.air import FOUR
from tests.support.shared import ROOT

VERSIONS = sorted(path.name for path in ROOT.glob("schemas/released/*"))
FROZEN = sorted(ROOT.glob("schemas/released/*/*.avsc"))
SAMPLES = [(path.parent.name, path.stem) for path in sorted(ROOT.glob("tests/released/*/*.hex"))]
TOPIC = {topic.suffix: topic for topic in TOPICS}


def schema_of(version, name):
    return json.loads((ROOT / f"schemas/released/{version}/{name}.avsc").read_bytes())


def stored(version, suffix):
    lines = (ROOT / f"tests/released/{version}/{suffix}.hex").read_text().split()
    assert lines
    return [bytes.fromhex(line) for line in lines]


def facts_of(version):
    return json.loads((ROOT / f"tests/released/{version}/facts.json").read_bytes())


def holds(record, part):
    """Whether `record` has all the values of `part`. It may have more fields."""
    if isinstance(part, dict):
        return all(name in record and holds(record[name], value) for name, value in part.items())
    if isinstance(part, list):
        return len(record) == len(part) and all(map(holds, record, part))
    return record == part


def read(topic, value, writer, reader=None):
    if topic is STATE:
        return next(fastavro.reader(BytesIO(value), reader))
    assert value[:HEADER_SIZE] == header_of(writer)
    body = BytesIO(value[HEADER_SIZE:])
    record = fastavro.schemaless_reader(body, writer, reader)
    assert topic is SIGHTINGS or not body.read()
    return record


def logical_types(schema, place=""):
    if isinstance(schema, list):
        return {key: kind for each in schema for key, kind in logical_types(each, place).items()}
    if not isinstance(schema, dict):
        return {place: None} if schema != "null" else {}
    if "fields" not in schema:
        inner = schema.get("items") or schema.get("values")
        return logical_types(inner, place) if inner else {place: schema.get("logicalType")}
    return {place: None} | {
        key: kind
        for field in schema["fields"]
        for key, kind in logical_types(field["type"], f"{schema['name']}.{field['name']}").items()
    }


def objections(old, new):
    found = []
    parsed = [avro.schema.parse(json.dumps(each)) for each in (old, new)]
    for direction, (writer, reader) in (("backward", parsed), ("forward", parsed[::-1])):
        result = ReaderWriterCompatibilityChecker().get_compatibility(reader, writer)
        if result.compatibility is not SchemaCompatibilityType.compatible:
            found.append(f"{direction}: {result.messages} at {result.locations}")
    # Avro's rules let a field with a default vanish, and milliseconds become microseconds.
    before, after = logical_types(old), logical_types(new)
    found += [f"meaning: {key}" for key in before if after.get(key, "gone") != before[key]]
    return found


def test_the_latest_version_has_every_schema_and_a_sample_of_every_topic():
    latest = max(VERSIONS, key=int)
    assert {path.name for path in FROZEN if path.parent.name == latest} == {
        path.name for path in ROOT.glob("schemas/*.avsc")
    }
    assert {suffix for version, suffix in SAMPLES if version == latest} == TOPIC.keys()


def test_every_format_of_the_spool_has_a_sample():
    # tests/feeder/test_spool.py opens them.
    for version in range(1, spool.VERSION + 1):
        assert (ROOT / f"tests/feeder/spool-{version}" / spool.FILE_NAME).is_file()


@pytest.mark.parametrize("path", FROZEN, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_schema_is_compatible_both_ways(path):
    assert objections(json.loads(path.read_bytes()), codec(path.stem).definition) == []


def field(record, name):
    return next(each for each in record["fields"] if each["name"] == name)


def add(**new):
    return lambda event: event["fields"].append({"name": "added", **new})


def change(which, **new):
    return lambda event: field(event, which).update(new)


def rename_a_category(event):
    field(field(event, "details")["type"], "tsunami")["name"] = "tidal_wave"


def drop_a_default_symbol(event):
    status = field(event, "status")["type"]
    del status["default"]
    status["symbols"].remove("DRILL")


@pytest.mark.parametrize(
    ("edit", "broken"),
    [
        (add(type=["null", "string"], default=None), set()),
        (lambda event: field(event, "action")["type"]["symbols"].append("ADDED"), set()),
        (add(type="string"), {"backward"}),
        (change("revision", type="long"), {"forward"}),
        (change("revision", type="string"), {"backward", "forward"}),
        (change("alert_id", type=["null", "string"]), {"forward"}),
        (change("alert_id", name="id"), {"backward", "forward", "meaning"}),
        (drop_a_default_symbol, {"backward"}),
        (rename_a_category, {"meaning"}),
        (
            change("issued_at", type={"type": "long", "logicalType": "timestamp-micros"}),
            {"meaning"},
        ),
    ],
)
def test_the_check_tells_a_safe_edit_from_a_harmful_one(edit, broken):
    old = schema_of(1, "alert_event")
    new = deepcopy(old)
    edit(new)
    assert {each.partition(":")[0] for each in objections(old, new)} == broken


@pytest.mark.parametrize(("version", "suffix"), SAMPLES)
def test_a_sample_opens_whole(version, suffix):
    topic = TOPIC[suffix]
    writer = schema_of(version, topic.schema)
    for value in stored(version, suffix):
        if topic is STATE:
            today = read(topic, checkpoint.pack(*checkpoint.unpack(value)), None)
        else:
            today = codec(topic.schema).decode(value)
        assert holds(today, read(topic, value, writer))
        if suffix == "sightings":
            report = decode_report(value)
            assert report.sightings or report.damaged


@pytest.fixture(scope="module")
def todays_records():
    return freeze.samples()[0]


@pytest.mark.parametrize(("version", "suffix"), SAMPLES)
def test_todays_records_are_read_with_a_frozen_schema(version, suffix, todays_records):
    topic = TOPIC[suffix]
    writer, reader = codec(topic.schema).definition, schema_of(version, topic.schema)
    assert todays_records[suffix]
    for value in todays_records[suffix]:
        assert holds(read(topic, value, writer), read(topic, value, writer, reader))


def test_a_later_schema_finds_a_frozen_one_by_its_fingerprint(tmp_path, monkeypatch):
    later = schema_of(1, "alert_event")
    add(type="int", default=7)(later)
    (tmp_path / "alert_event.avsc").write_text(json.dumps(later))
    (tmp_path / "released").symlink_to(ROOT / "schemas/released")
    older, value = Codec("alert_event"), stored(1, "alerts")[0]
    event = older.decode(value)
    with monkeypatch.context() as patch:
        patch.setattr("streams.avro.SCHEMAS", tmp_path)
        newer = Codec("alert_event")
        upgraded = newer.decode(value)
    assert upgraded["added"] == 7
    assert (upgraded["event_id"], upgraded["headline"]) == (event["event_id"], event["headline"])
    with pytest.raises(BadRecord, match="upgrade this one"):
        older.decode(newer.encode(upgraded))


@pytest.mark.parametrize("version", VERSIONS)
def test_the_frozen_checkpoint_holds_every_kind_of_state(version):
    state = read(STATE, stored(version, "state")[0], None)
    assert all(state[name] for name in ("censuses", "damaged", "waiting", "receptions"))
    assert all(any(alert[name] for alert in state["alerts"]) for name in ("split", "opening"))
    signals = {each["signal"] for alert in state["alerts"] for each in alert["evidence"]}
    assert signals == {"QZSS", "EWS", "ISDBT"}


@pytest.mark.parametrize("version", VERSIONS)
def test_a_restored_checkpoint_completes_its_text_and_announces_nothing_anew(version):
    facts = facts_of(version)
    state, position = checkpoint.unpack(stored(version, "state")[0])
    assert position == checkpoint.Position(*facts["position"])
    tracker, sifter = Tracker(Settings(), state), Sifter(0, Settings())
    assert {key: event["event_id"] for key, event in tracker.active.items()} == facts["active"]
    assert tracker.disputed_messages()
    gate = Gate(tracker)

    def hear(messages, now):
        frames = [Frame("QZSS", bytes.fromhex(each), prn, now) for each in messages for prn in FOUR]
        for name in facts["fleet"]:
            sifter.take(sifter.receiver(name, now), frames, now)
        return gate.step(sifter.report(now), now).events

    # The pages that were waiting for their turn.
    ticks = range(position.logged_at, position.logged_at + 8000, 250)
    (drill,) = [event for now in ticks for event in gate.step(Report(), now).events]
    assert (drill["status"], drill["assembly"]["state"]) == ("DRILL", "COMPLETE")

    repeats = hear(facts["carousel"], ticks.stop)
    for event in drill, *repeats:
        assert event["revision"] > facts["revisions"][event["alert_id"]]
    assert not [each for each in repeats if {"NEW", "CONTENT"} & set(each["changes"])]

    (event,) = hear(facts["missing_pages"], ticks.stop + 1000)
    assert event["revision"] == facts["revisions"][event["alert_id"]] + 1
    assert event["assembly"]["state"] == "COMPLETE"
    assert event["details"]["nankai_trough"]["text"] == facts["text"]


@pytest.mark.parametrize("version", VERSIONS)
def test_alert_ids_stay(version):
    frozen = facts_of(version)["alert_ids"]
    assert len(frozen) > 20
    for each in frozen:
        frame = Frame(
            each["signal"], bytes.fromhex(each["data"]), each["satellite"], each["heard_at"]
        )
        assert [event["alert_id"] for event in Pipeline().feed("any", frame)] == [each["alert_id"]]


def test_nothing_is_pickled():
    names = set()
    for path in ROOT.glob("streams/**/*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                names.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                names.add(node.module)
            elif isinstance(node, ast.Constant):
                # Faust chooses a serializer by its name.
                names.add(node.value)
    assert {"fastavro", "raw"} <= names
    assert not names & {"pickle", "_pickle", "cloudpickle", "dill", "marshal", "shelve"}
