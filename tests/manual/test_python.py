"""The Python examples of docs/consuming.md, changed only in their addresses."""

import re
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from itertools import count

import pytest

from streams.avro import codec
from streams.kafka.connection import Connection
from streams.kafka.registry import SchemaRegistry
from streams.kafka.topics import ACTIVE, ALERTS, HEARTBEAT
from tests.support.examples import EXAMPLES
from tests.support.kafka import create_topics, produce, wait_until
from tests.support.publish import publish
from tests.support.registry import apicurio
from tests.support.shared import ROOT

PAGE = (ROOT / "docs/consuming.md").read_text(encoding="utf-8")
PROGRAMS = {
    section.partition("\n")[0]: program
    for section in PAGE.split("\n## ")
    for program in re.findall(r"```python\n(.*?)```", section, re.DOTALL)
}
WARNING = EXAMPLES["tsunami-raised-to-major"]


def test_the_page_keeps_its_promises():
    assert len(PROGRAMS) == PAGE.count("```python")
    assert sum(map(bool, PROGRAMS["Watch a place"].splitlines())) <= 10
    assert "streams" not in PROGRAMS["With any Kafka client"]


@pytest.mark.parametrize("heading", PROGRAMS)
def test_an_example_prints_a_warning(kafka, tmp_path, heading):
    program, out, numbers = PROGRAMS[heading], tmp_path / "out", count()
    with out.open("wb") as file:
        registry = SchemaRegistry(apicurio().url) if "SchemaRegistry" in program else None
        connection = Connection(kafka.address, registry=registry)
        create_topics(connection, ALERTS, ACTIVE, HEARTBEAT)
        program = program.replace("127.0.0.1:9092", kafka.address)
        program = program.replace("http://127.0.0.1:8081", apicurio().url)
        command, options = [sys.executable, "-X", "utf8", "-c", program], {"cwd": ROOT}
        if "faust" in program:
            # Faust turns what an agent prints into its log, and keeps a folder where it runs.
            command, options = [*command, "worker"], {"cwd": tmp_path, "stderr": file}
        process = subprocess.Popen(command, stdout=file, **options)
        if "watch(" in program:
            in_force = WARNING | {"expires_at": datetime.now(UTC) + timedelta(hours=1)}
            in_force["verification"] = WARNING["verification"] | {"level": "CONFIRMED"}
            value = codec("alert_event").encode(in_force)
            produce(connection, ACTIVE.name(connection.prefix), [("tsunami/360", value)])

        def prints_the_next_warning():
            assert process.poll() is None
            publish(connection, WARNING | {"alert_id": f"{heading} {next(numbers)}"})
            return b"Major Tsunami Warning" in out.read_bytes()

        try:
            wait_until(prints_the_next_warning)
        finally:
            process.kill()
            process.wait()
