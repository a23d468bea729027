"""The pages of the manual, and the blocks of code in them."""

import re
from typing import NamedTuple

from tests.support.shared import ROOT

PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]


class Block(NamedTuple):
    language: str
    text: str
    output: str | None
    """A `text` block right after it. In that, … stands for anything."""


def blocks(page):
    pattern = r"^```(\w+)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?"
    found = re.finditer(pattern, page.read_text("utf-8"), re.DOTALL | re.MULTILINE)
    return [Block(*each.groups()) for each in found]


def commands(block):
    """Each line, with those that continue it and without its comment."""
    lines = re.sub(r"(?:\\|(\|))\n\s*", r"\1 ", block.text).splitlines()
    return [command for line in lines if (command := re.sub(r"(^|\s+)# .*", "", line))]


def is_shown(shown, printed):
    pieces = (re.escape(each.strip()) for each in shown.split("…"))
    return bool(re.fullmatch(".*?".join(pieces), printed.strip(), re.DOTALL))
