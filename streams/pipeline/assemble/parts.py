"""Which parts of an alert count, and which wins where two disagree.

An event never mixes trust: it holds the alert's most trusted parts and no others. So a forged part
can neither change the words of a true bulletin nor keep it from being confirmed.
"""

from collections.abc import Sequence

from streams.alerts.event import LEVELS, Level
from streams.pipeline.assemble.alert import Alert
from streams.pipeline.crosscheck.evidence import Evidence
from streams.pipeline.crosscheck.levels import Quorum, overrules
from streams.pipeline.settings import Settings

MAX_PARTS = 200
"""Keeps an event within one Kafka record. The longest real bulletin has 63."""

Ranks = dict[Evidence, tuple[Quorum, int]]


def ranks_of(alert: Alert, levels: dict[Evidence, Level], settings: Settings) -> Ranks:
    """Parts that have all the trust which the fleet can give rank alike. Others go by level."""
    ranks: Ranks = {}
    for evidence, level in levels.items():
        power = overrules(evidence, settings)
        ranks[evidence] = power, 0 if power == Quorum.FULL else LEVELS.index(level)
    if basis := alert.basis:
        return {each: min(ranks[each], ranks[basis]) for each in alert.evidence.values()}
    return ranks


def most_trusted(evidence: Sequence[Evidence], ranks: Ranks) -> list[Evidence]:
    """In the order in which they came, so that the later part wins an entry."""
    if len(evidence) < 2:
        return list(evidence)
    top = max(ranks[each] for each in evidence)
    parts = [each for each in evidence if ranks[each] == top]
    parts.sort(key=lambda each: (each.on_air_at, each.arrival))
    if parts[0].part.is_text:
        return _one_text(parts)
    if parts[0].part.rewritten:
        return list({each.part.page: each for each in parts}.values())
    return parts[-MAX_PARTS:]


def _one_text(ordered: list[Evidence]) -> list[Evidence]:
    """Where a page has two texts, the one with more sites wins, and a tie leaves a gap.

    Pages that only the losing side heard go too, as they would splice its text into the other.
    """
    versions: dict[int, list[Evidence]] = {}
    for each in ordered:
        versions.setdefault(each.part.page, []).append(each)
    pages = []
    doubted: list[set[str]] = []
    for rivals in versions.values():
        best, *others = sorted(rivals, key=lambda each: -each.site_count)
        if others and others[0].site_count == best.site_count:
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
