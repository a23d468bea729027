"""Apache Avro's Java library checks the fingerprints, names and defaults for itself."""

import json
import shutil
import subprocess
from argparse import Namespace
from pathlib import Path

import pytest

from deploy.kafka.local_kafka import QUICK_START, MissingTool, maven_jars
from streams.avro import SCHEMAS, codec
from streams.cli.output import open_output
from streams.clock import to_milliseconds
from streams.pipeline import Pipeline
from streams.simulate import Fleet, load_scenario, simulate
from tests.support.examples import EXAMPLES
from tests.support.shared import unavailable

HERE = Path(__file__).parent


def read_in_java(*files):
    if not shutil.which("javac"):
        unavailable("javac is not installed (on Debian: apt-get install default-jdk-headless)")
    try:
        jars = maven_jars(HERE / "pom.xml")
    except MissingTool as error:
        unavailable(str(error))
    command = ["java", *QUICK_START, "-cp", jars / "*", HERE / "ReadAlerts.java", SCHEMAS, *files]
    result = subprocess.run(command, capture_output=True, encoding="utf-8")
    assert result.returncode == 0, result.stderr
    return [json.loads(line) for line in result.stdout.splitlines()]


@pytest.mark.long
def test_java_reads_kafka_values_and_container_files(tmp_path):
    pipeline = Pipeline()
    events = list(EXAMPLES.values())
    for _, receiver, frame in simulate(load_scenario("dcr-drill"), Fleet(receivers=1)):
        events += pipeline.feed(receiver, frame)
    with open_output(Namespace(format="avro", out=tmp_path)) as write:
        for event in events:
            write(event)
    values = [("alert_event", each) for each in EXAMPLES.values()]
    values += [
        ("heartbeat", pipeline.heartbeats()[0]),
        ("receiver_health", pipeline.receivers()[0]),
    ]
    files = [tmp_path / f"{name}.{number}.bin" for number, (name, _) in enumerate(values)]
    for file, (name, record) in zip(files, values, strict=True):
        file.write_bytes(codec(name).encode(record))

    expected = json.dumps(events + [record for _, record in values], default=to_milliseconds)
    assert read_in_java(tmp_path / "alerts.avro", *files) == json.loads(expected)
