from argparse import ArgumentParser
from collections import defaultdict
from importlib import import_module

import pytest

from streams.cli import COMMANDS, _parse
from streams.errors import UserError

BROKER = ("--broker", "127.0.0.1:9092")


@pytest.fixture
def parse(monkeypatch):
    def options(*arguments, **variables):
        for name, text in variables.items():
            monkeypatch.setenv(f"SAIKI_{name}", text)
        return _parse(arguments)

    return options


def test_a_variable_stands_in_for_a_required_option(parse):
    options = parse("tail", BROKER="127.0.0.1:1", DRILLS="Yes", TLS="false", TOPIC_PREFIX="")
    assert (options.broker, options.topic_prefix) == ("127.0.0.1:1", "saiki")
    assert (options.drills, options.tls) == (True, False)


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ((), [[13], [14]]),
        (("--prefecture", "1"), [[1]]),
        (("--prefecture=1", "--prefecture=2,3"), [[1], [2, 3]]),
    ],
)
def test_flags_replace_a_repeatable_variable(flags, expected, parse):
    assert parse("tail", *BROKER, *flags, PREFECTURE="13,14").prefecture == expected


def test_a_bad_variable_is_named_unless_a_flag_replaces_it(parse):
    assert parse("tail", *BROKER, "--format", "json", FORMAT="xml").format == "json"
    with pytest.raises(UserError, match="SAIKI_FORMAT"):
        parse("tail", *BROKER)


def test_a_flag_replaces_the_variable_of_an_option_that_it_excludes(parse):
    options = parse("replay", "log", "--all-revisions", ACTIVE="true")
    assert (options.all_revisions, options.active) == (True, False)


def test_a_file_named_like_a_flag_replaces_nothing(parse):
    assert parse("replay", "--", "--format", FORMAT="json").format == "json"


def test_the_variables_of_kubernetes_services_are_not_ports(parse):
    links = {"PORT": "tcp://10.0.0.7:80", "METRICS_PORT": "tcp://10.0.0.8:90"}
    assert parse("serve", *BROKER, **links).port == parse("demo").port == 8080
    assert parse("worker", *BROKER).metrics_port == 9464
    assert parse("serve", *BROKER, PORT="81").port == 81


def test_the_output_format_is_not_that_of_input_files_or_logs(parse):
    feed = parse("feed", "-", FORMAT="json")
    assert (feed.input_format, feed.log_format) == (None, "text")
    assert parse("simulate", "noto").file_format == "nmea"


@pytest.mark.parametrize("command", ["worker", "serve"])
def test_a_blank_address_does_not_mean_every_interface(command, parse, capsys):
    assert parse(command, *BROKER, LISTEN="").listen == "127.0.0.1"
    with pytest.raises(SystemExit):
        parse(command, *BROKER, "--listen", "")
    assert "expected an address" in capsys.readouterr().err


def test_options_that_share_a_variable_take_the_same_values():
    kinds = defaultdict(set)
    for command in COMMANDS:
        parser = ArgumentParser()
        import_module(f"streams.cli.{command.replace('-', '_')}").add_arguments(parser)
        for action in parser._actions:
            for flag in action.option_strings:
                convert = getattr(action.type, "__qualname__", None)
                kinds[flag].add((type(action), convert, tuple(action.choices or ())))
    # Both --speed are factors with one range. `ews-audio --out` is a file, not a folder.
    differing = {flag for flag, each in kinds.items() if len(each) > 1}
    assert differing == {"--speed", "--out", "--format"}
    # A notice has fewer formats than an event, and none of its own.
    of_notices, of_events = sorted((set(each[2]) for each in kinds["--format"]), key=len)
    assert of_notices < of_events
