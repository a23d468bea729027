"""The manual's options and topics are the code's.

Metrics are checked in tests/deploy, the event's fields in tests/test_schemas.py, and the
categories in tests/alerts.
"""

import re
from argparse import SUPPRESS, ArgumentParser
from importlib import import_module

import pytest

from streams.cli import COMMANDS
from streams.clock import DAY
from streams.kafka.topics import TOPICS
from tests.manual.pages import PAGES

MANUAL = "\n".join(page.read_text("utf-8") for page in PAGES)
OF_HELM = {
    "--reuse-values",
    "--force-conflicts",
    "--logs",
    "--wait",
    "--set",
    "--reset-then-reuse-values",
}
OF_MAKE_TARGETS = {"--brokers", "--receivers", "--faults", "--crowd", "--only", "--kafka-port"}


def parser_of(command):
    parser = ArgumentParser()
    import_module(f"streams.cli.{command.replace('-', '_')}").add_arguments(parser)
    return parser


OPTIONS = {
    (command, flag): action
    for command in COMMANDS
    for action in parser_of(command)._actions
    for flag in action.option_strings
}


def test_every_option_that_the_manual_names_exists():
    prose = re.sub(r"```.*?```", "", MANUAL, flags=re.DOTALL)
    named = set(re.findall(r"`(?:saiki [\w-]+ )?(--[a-z-]+)", prose))
    assert named - OF_HELM - OF_MAKE_TARGETS - {flag for _, flag in OPTIONS} == set()


def test_every_option_of_the_long_running_commands_is_in_the_manual():
    flags = {
        action.option_strings[0]
        for (command, _), action in OPTIONS.items()
        if command in ("worker", "serve", "feed", "watch") and action.help != SUPPRESS
    }
    missing = {flag for flag in flags if not re.search(rf"{flag}(?![\w-])", MANUAL)}
    assert missing <= {"-h"}


def test_the_workers_defaults_are_those_of_its_table():
    table = re.search(r"^\| `saiki worker` \| Default .*?\n\n", MANUAL, re.DOTALL | re.MULTILINE)[0]
    rows = re.findall(r"^\| `(--[a-z-]+)` \| ([\d,/]+)( s)? \|", table, re.MULTILINE)
    assert len(rows) > 8
    for flag, text, _ in rows:
        action = OPTIONS["worker", flag]
        assert (action.type or str)(text) == action.default, flag


@pytest.mark.parametrize("topic", TOPICS, ids=lambda topic: topic.suffix)
def test_a_topic_is_kept_as_its_row_says(topic):
    (kept,) = re.findall(
        rf"^\| `saiki\.{topic.suffix}` \|.*\| (\d+ days?|compacted) \|$", MANUAL, re.MULTILINE
    )
    days = int(topic.config.get("retention.ms", 0)) // DAY
    assert kept.removesuffix("s") == (f"{days} day" if days else "compacted")
