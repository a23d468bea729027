"""Passing over the messages that a report of listeners does not concern gives the same events."""

import random

import pytest

from streams.pipeline.crosscheck.witnesses import Witnesses
from tests.support.air import FOUR, NULL, Air, fleet, l_alert, level, tsunami


def events(seed):
    rng, air, names = random.Random(seed), Air(), fleet(12)
    messages = [tsunami(360, minute=-n) for n in range(6)] + [l_alert(minute=n) for n in range(6)]
    for air.second in range(150):
        if rng.random() < 0.2:
            air.send(rng.choice(messages), rng.sample(names, rng.randint(1, 2)), FOUR[:2])
        # Gaps in what a receiver delivers make later reports change earlier seconds.
        air.send(NULL, rng.sample(names, rng.randint(0, 5)))
    air.finish()
    return air.events


def everything(witnesses, change):
    return dict(pair for each in witnesses._minutes for pair in witnesses._during(each))


@pytest.mark.parametrize("seed", range(10))
def test_as_if_it_concerned_them_all(seed, monkeypatch):
    quick = events(seed)
    assert "DISPUTED" in map(level, quick)
    monkeypatch.setattr(Witnesses, "_concerned_by", everything)
    assert events(seed) == quick
