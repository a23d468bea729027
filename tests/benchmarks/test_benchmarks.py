"""The benchmarks still run. Those that need Kafka take too long for this, and are only imported."""

from importlib import import_module

import pytest

from tests.benchmarks.__main__ import NAMES

FIGURES = {"decode": "MT44", "replay": "30 days", "week": "day 7 against day 3", "trust": "100.0%"}


@pytest.mark.parametrize("name", NAMES)
def test_a_benchmark_still_runs(name, capsys):
    benchmark = import_module(f"tests.benchmarks.{name}")
    assert callable(benchmark.run)
    if name in FIGURES:
        benchmark.run(tiny=True)
        assert FIGURES[name] in capsys.readouterr().out
