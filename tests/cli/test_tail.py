import json
import signal
import subprocess
from contextlib import contextmanager

import fastavro
import pytest

from streams.kafka.topics import ALERTS, DRILLS
from tests.support.command import SAIKI, saiki
from tests.support.kafka import create_topics, free_port, kafka_flags, wait_until
from tests.support.publish import publish
from tests.web.events import area, event


def printed_ids(output):
    return [json.loads(line)["event_id"] for line in output.splitlines()]


@contextmanager
def tailing(connection, folder, *arguments):
    out, err = folder / "out", folder / "err"
    with out.open("wb") as stdout, err.open("wb") as stderr:
        command = [*SAIKI, "tail", *kafka_flags(connection), *arguments]
        process = subprocess.Popen(command, stdout=stdout, stderr=stderr)
    try:
        yield process, out, err
    finally:
        process.kill()
        process.wait()


def test_filters_and_drills(connection):
    create_topics(connection, ALERTS, DRILLS)
    publish(
        connection,
        event("wanted"),
        event("wanted"),
        event("elsewhere", areas=[area(prefectures=[1])]),
        event("mild", severity="MINOR"),
        event("flood", category="flood"),
        event("lone", level="UNCONFIRMED"),
        event("drill", status="DRILL"),
    )
    command = ["tail", *kafka_flags(connection), "--until-end", "--format", "json"]
    everything = ["wanted-1", "elsewhere-1", "mild-1", "flood-1", "lone-1"]
    assert printed_ids(saiki(*command).stdout) == everything

    filters = ["--prefecture", "16,17", "--prefecture", "13", "--min-severity", "severe"]
    variables = {"SAIKI_CATEGORY": "tsunami,volcano", "SAIKI_MIN_LEVEL": "confirmed"}
    result = saiki(*command, *filters, "--drills", env=variables)
    assert sorted(printed_ids(result.stdout)) == ["drill-1", "wanted-1"]


def test_waits_for_the_topics_and_leaves_whole_geojson_at_ctrl_c(connection, tmp_path):
    with tailing(connection, tmp_path, "--format", "geojson") as (process, out, err):
        wait_until(lambda: f"waiting for {connection.prefix}.alerts" in err.read_text())
        create_topics(connection, ALERTS)
        publish(connection, event("first"))
        wait_until(lambda: b"Headline first" in out.read_bytes())
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 0
    assert json.loads(out.read_bytes())["features"]
    assert "Traceback" not in err.read_text()


def test_begins_at_the_end_and_leaves_whole_avro_at_sigterm(connection, tmp_path):
    create_topics(connection, ALERTS)
    publish(connection, event("old"))
    with tailing(connection, tmp_path, "--format", "avro") as (process, out, err):
        wait_until(lambda: "reading" in err.read_text())
        publish(connection, event("live"))
        wait_until(lambda: b"live-1" in out.read_bytes())
        process.terminate()
        assert process.wait(30) == 0
    with out.open("rb") as file:
        assert [each["event_id"] for each in fastavro.reader(file)] == ["live-1"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "cannot connect to Kafka"),
        (["--prefecture", "48"], "from 1 to 47"),
        (["--category", "tsunamis"], "not a category"),
    ],
)
def test_a_mistake_is_one_line_and_never_looks_like_calm(arguments, message):
    result = saiki("tail", "--broker", f"127.0.0.1:{free_port()}", *arguments, status=1)
    assert message in result.stderr
    assert len(result.stderr.splitlines()) == 1
