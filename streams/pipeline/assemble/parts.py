"""Which parts of an alert count, and which wins where two disagree."""

from collections.abc import Sequence
from typing import NamedTuple

from streams.alerts.event import LEVELS, Level
from streams.pipeline.crosscheck.evidence import Evidence
from streams.pipeline.crosscheck.levels import Quorum, overrules, quorum
from streams.pipeline.settings import Settings

MAX_PARTS = 200
"""Keeps an event within one Kafka record. The longest real bulletin has 63."""
MAX_DOUBTFUL_PARTS = 64
"""Further parts that a fleet has not confirmed are left out until it does."""


class Selection(NamedTuple):
    """Each list is ordered so that the later part wins an entry."""

    parts: list[Evidence]
    best: list[Evidence]
    """Its most trusted parts, if several receivers vouch for them and it also has others."""
    disputed: list[Evidence]
    """Taken out of `parts`. If every part is disputed, they stay in `parts` instead."""


def select(
    evidence: Sequence[Evidence], levels: dict[bytes, Level], settings: Settings
) -> Selection:
    least = LEVELS.index(settings.min_level)
    ranks = {each: overrules(each, settings) for each in evidence}
    doubtful = {each for each in evidence if ranks[each] < Quorum.FULL}
    # Doubtful parts go first, so that they can add entries but not change the others.
    ordered = sorted(evidence, key=lambda each: (ranks[each], each.on_air_at, each.arrival))
    sound = [each for each in ordered if LEVELS.index(levels[each.message]) >= least]
    disputed = _usable([each for each in ordered if levels[each.message] == "DISPUTED"], doubtful)
    if not sound:
        return Selection(disputed, [], [])
    parts = _usable(sound, doubtful)
    quorums = {each: quorum(each, settings) for each in sound}
    top = max(quorums.values())
    best = []
    if any(quorums[each] < top for each in parts):
        best = _usable([each for each in sound if quorums[each] == top], doubtful)
    return Selection(parts, best, disputed)


def _usable(ordered: list[Evidence], doubtful: set[Evidence]) -> list[Evidence]:
    if len(ordered) < 2:
        return ordered
    if ordered[0].part.split != "pages":
        count = sum(each in doubtful for each in ordered)
        return (ordered[: min(count, MAX_DOUBTFUL_PARTS)] + ordered[count:])[-MAX_PARTS:]
    if ordered[0].part.rewritten:
        return list({each.part.page: each for each in ordered}.values())
    return _one_text(ordered)


def _one_text(ordered: list[Evidence]) -> list[Evidence]:
    """Where a page has two texts, the one with more receivers wins, and a tie leaves a gap.

    Pages that only the losing side heard go too, as they would splice its text into the other.
    """
    versions: dict[int, list[Evidence]] = {}
    for each in ordered:
        versions.setdefault(each.part.page, []).append(each)
    pages = []
    doubted: list[set[str]] = []
    for rivals in versions.values():
        best, *others = sorted(rivals, key=lambda each: -each.receiver_count)
        if others and others[0].receiver_count == best.receiver_count:
            one, other = set(best.receivers), set(others[0].receivers)
            doubted += [one - other, other - one]
        else:
            pages.append(best)
            doubted += [set(loser.receivers) for loser in others]
    kept = [
        page
        for page in pages
        if len(versions[page.part.page]) > 1
        or not any(side.issuperset(page.receivers) for side in doubted)
    ]
    # The stage of the advisory is on every page, and is worth publishing with any text.
    return kept or ordered[-1:]
