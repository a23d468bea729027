"""The table of rules by itself: claims in order, and what then stands."""

from itertools import product
from typing import get_args

import pytest

from streams.pipeline.crosscheck.levels import Quorum
from streams.pipeline.lifecycle import rules
from streams.pipeline.lifecycle.claims import DatedClaim, Effect

EXPIRY = 100
KINDS = {
    "advisory": ("hold", Quorum.FULL),
    "warning": ("hold", Quorum.FULL),
    "lifting": ("end", Quorum.FULL),
    "rumour": ("end", Quorum.NONE),
    "scare": ("hold", Quorum.NONE),
}


def claims(story):
    """`warning2` says what `warning` does, and `-warning` is the cancellation of either."""
    for at, name in enumerate(story.split(), 1):
        says = name.strip("-2")
        effect, quorum = KINDS[says]
        effect = "cancel" if name.startswith("-") else effect
        yield DatedClaim(at, at, at, name, effect, EXPIRY, says, quorum, quorum, ())


def test_every_case_has_a_rule():
    assert set(rules.RULES) == set(product(get_args(Effect), get_args(rules.Finds)))


@pytest.mark.parametrize(
    ("story", "stands", "links"),
    [
        ("advisory warning", "warning", {"warning": "advisory"}),
        ("warning lifting", None, {"lifting": "warning"}),
        ("warning lifting advisory", "advisory", {"lifting": "warning"}),
        ("warning -warning", None, {"-warning": "warning"}),
        ("warning lifting -lifting", "warning", {"lifting": "warning", "-lifting": "lifting"}),
        ("warning advisory -advisory", "warning", {"advisory": "warning", "-advisory": "advisory"}),
        ("advisory warning -warning", "advisory", {"warning": "advisory", "-warning": "warning"}),
        ("warning warning2 -warning", "warning", {"warning2": "warning", "-warning": "warning2"}),
        ("advisory -warning", "advisory", {}),
        ("advisory warning -advisory", "warning", {"warning": "advisory"}),
        ("warning lifting warning2 -warning", None, {"lifting": "warning", "-warning": "warning2"}),
        ("warning rumour", "warning", {}),
        ("warning lifting scare", "scare", {"lifting": "warning"}),
        ("warning lifting scare -lifting", "warning", {"lifting": "warning"}),
    ],
)
def test_stories(story, stands, links):
    found = rules.in_force([*claims(story)], EXPIRY - 1)
    assert (found and found.alert_id, rules.predecessors(claims(story))) == (stands, links)
    assert rules.in_force([*claims(story)], EXPIRY) is None
