"""The commands of docs/runbook.md."""

import re

from tests.support.shared import ROOT

_BLOCK = r"```\w*\n(.*?)```"
# Two words, such as `saiki serve`, only name a command.
_INLINE = r"`((?:kubectl|helm|saiki|curl|docker|promtool|kafka-\S+)(?:\s+[^\s`]+){2,})`"


def commands():
    """In the order of the page: each line of a block, and each command within a sentence."""
    page = (ROOT / "docs/runbook.md").read_text(encoding="utf-8")
    lines = []
    for block, inline in re.findall(f"{_BLOCK}|{_INLINE}", page, re.DOTALL):
        lines += block.splitlines() or [" ".join(inline.split())]
    return [command for line in lines if (command := line.partition(" #")[0].strip())]
