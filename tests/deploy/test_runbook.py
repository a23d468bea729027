"""A quick check of the runbook. `make kubernetes` runs each of its commands."""

import shlex

from streams.cli import _parse
from tests.deploy import runbook


def test_the_commands_of_saiki_are_whole():
    lines = [each.replace("HOST:PORT", "kafka:9092") for each in runbook.commands()]
    parsed = [_parse(shlex.split(each)[1:]) for each in lines if each.startswith("saiki ")]
    assert {"token", "tail"} <= {each.command for each in parsed}
