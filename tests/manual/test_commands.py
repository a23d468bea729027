"""Each page's commands are run in order, in one folder, and print what the page shows."""

import re
import shlex

import pytest

from streams.cli import _parse
from tests.manual.pages import PAGES, blocks, commands, is_shown
from tests.manual.terminal import Terminal
from tests.support.kafka import wait_until

ELSEWHERE = {
    r"(\S*/)?(pip install|python3 -m venv)": "tests/test_packaging.py",
    r"make (demo|test|lint)": "CI, and tests/cli/test_demo.py",
    r"make (kafka|stack)": "tests/deploy/test_local_kafka.py and test_stack.py",
    r"make (bench|chaos)|python -m tests\.": "tests/benchmarks and tests/faults, made small",
    r"(helm|kubectl) ": "make kubernetes",
    r"(sudo|docker|rtl_fm|npx) ": "nothing: docs/limits.md says so",
}
"""The beginnings of commands that are not run here, and what runs them."""
# Its commands need a cluster, and make kubernetes runs them all.
RUNBOOK = "runbook.md"
WITH_COMMANDS = [
    pytest.param(page, marks=[] if page.name == "README.md" else [pytest.mark.long])
    for page in PAGES
    if page.name != RUNBOOK and any(block.language == "sh" for block in blocks(page))
]


def output_of(command, terminal):
    if not re.match("|".join(ELSEWHERE), command):
        return terminal.run(command)
    for arguments in re.findall(r"\|\s*saiki (.*)", command):
        _parse(shlex.split(arguments))
    return ""


def follow(block, terminal):
    """If its last command is left running, the output is awaited from that one."""
    printed = "".join(output_of(each, terminal) for each in commands(block))
    if block.output is None:
        return
    last = commands(block)[-1]
    if terminal.is_running(last):
        wait_until(lambda: is_shown(block.output, terminal.printed_so_far(last)))
    else:
        # A command such as `saiki feed` speaks on standard error alone.
        printed = printed or terminal.last_log
        assert is_shown(block.output, printed), printed


@pytest.mark.parametrize("page", WITH_COMMANDS, ids=lambda page: page.name)
def test_the_commands_of_a_page(page, connection, tmp_path):
    with Terminal(tmp_path, connection) as terminal:
        for block in blocks(page):
            if block.language == "sh":
                follow(block, terminal)
            elif named := re.match(r"# ([\w.-]+\.\w+)\n", block.text):
                (tmp_path / named[1]).write_text(block.text, "utf-8")
        terminal.finish()


@pytest.mark.parametrize(
    ("shown", "fits"), [("a\nb\nc", True), ("a\n…\nc", True), ("a\nb", False), ("…x…", False)]
)
def test_shown_output_is_whole_but_for_its_ellipses(shown, fits):
    assert is_shown(shown, "a\nb\nc\n") == fits
