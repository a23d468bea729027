"""The manual's links lead somewhere, and the library's examples print what the page says."""

import re
import subprocess
import sys

import pytest

from tests.manual.pages import PAGES, blocks
from tests.support.shared import ROOT


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text("utf-8")):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_links_to_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert [page.name for page in ROOT.glob("docs/*.md") if f"/{page.name}" not in readme] == []


def test_no_page_has_a_kind_of_example_that_no_test_runs():
    where = {"python": ("consuming.md", "library.md"), "sql": ("consuming.md",)}
    for page in PAGES:
        for language in {block.language for block in blocks(page)}:
            is_data = language in ("text", "toml", "yaml", "ini")
            assert language == "sh" or is_data or page.name in where.get(language, ()), page.name


def test_the_librarys_examples_print_what_the_page_says():
    page = (ROOT / "docs/library.md").read_text("utf-8")
    examples = re.findall(r"```python\n(.*?)```\s+```text\n(.*?)```", page, re.DOTALL)
    assert len(examples) == page.count("```python") > 0
    for program, output in examples:
        command = [sys.executable, "-X", "utf8", "-c", program]
        assert subprocess.check_output(command, encoding="utf-8") == output
