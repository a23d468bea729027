"""The table of rules by itself: claims in order, and what then stands."""

from itertools import product
from typing import get_args

import pytest

from streams.pipeline.crosscheck.levels import Quorum
from streams.pipeline.lifecycle import rules
from streams.pipeline.lifecycle.claims import DatedClaim, Effect

EXPIRY = 100
KINDS = {
    "advisory": ("hold", 1, Quorum.FULL),
    "warning": ("hold", 2, Quorum.FULL),
    "lifting": ("end", 0, Quorum.FULL),
    "undoing": ("restore", 0, Quorum.FULL),
    "rumour": ("end", 0, Quorum.NONE),
}


def claims(story):
    for at, name in enumerate(story.split(), 1):
        effect, severity, quorum = KINDS[name]
        yield DatedClaim(at, at, at, name, True, effect, EXPIRY, severity, quorum, quorum, ())


def test_every_case_has_a_rule():
    assert set(rules.RULES) == set(product(get_args(Effect), get_args(rules.Finds)))


@pytest.mark.parametrize(
    ("story", "stands", "links"),
    [
        ("advisory warning", "warning", {"warning": "advisory"}),
        ("warning lifting", None, {"lifting": "warning"}),
        ("warning lifting advisory", "advisory", {"lifting": "warning"}),
        ("warning lifting undoing", "warning", {"lifting": "warning", "undoing": "lifting"}),
        ("warning advisory undoing", "warning", {"advisory": "warning", "undoing": "advisory"}),
        ("advisory warning undoing", "warning", {"warning": "advisory"}),
        ("warning rumour", "warning", {}),
    ],
)
def test_stories(story, stands, links):
    found = rules.in_force(claims(story), EXPIRY - 1)
    assert (found and found.alert_id, rules.predecessors(claims(story))) == (stands, links)
    assert rules.in_force(claims(story), EXPIRY) is None
