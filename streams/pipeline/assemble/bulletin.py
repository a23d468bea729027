"""What an alert's parts amount to at one moment, before other alerts are considered."""

from collections.abc import Sequence
from typing import NamedTuple

from streams.alerts.event import LEVELS, Level
from streams.alerts.joining import is_premature
from streams.clock import WEEK
from streams.pipeline.assemble.alert import Alert, Facts, Revision, issue_time
from streams.pipeline.assemble.completeness import assembly_of, wait_ends_at
from streams.pipeline.assemble.parts import most_trusted, ranks_of
from streams.pipeline.crosscheck.evidence import Evidence
from streams.pipeline.crosscheck.levels import grace_ends_at, level, verification
from streams.pipeline.reports import ONE_TRANSMISSION
from streams.pipeline.settings import Settings


class Bulletin(NamedTuple):
    facts: Facts | None
    """Its most trusted parts. None while none has the level at which alerts are published."""
    split: Facts | None
    """Weaker parts that have not caught up in time. They are published as an alert of their own."""
    disputed: list[bytes]
    archived: bool
    """From an old recording, which the live fleet cannot contradict. It is never in force."""
    deadlines: list[int]
    """Times at which all this can change with no new sighting."""


def assemble(alert: Alert, settings: Settings, now: int) -> Bulletin:
    evidence, basis = list(alert.evidence.values()), alert.basis
    levels = {each: level(each, settings, now) for each in (*evidence, alert.opening) if each}
    ranks = ranks_of(alert, levels, settings)

    def facts_of(parts: Sequence[Evidence], split_from: str | None = None) -> Facts:
        first_heard_at = min(each.heard_at for each in parts)
        last_air = max(each.last_air for each in parts)
        deadlines.append(wait_ends_at(parts, settings))
        return Facts(
            tuple(each.message for each in parts),
            first_heard_at,
            is_premature(issue_time(parts[0].part, first_heard_at), last_air),
            assembly_of(parts, settings, now),
            verification(parts, [levels[each] for each in (*parts, basis) if each], split_from),
        )

    def worth_publishing(parts: Sequence[Evidence], last: Revision | None) -> list[Evidence]:
        """Below the lowest level that is published, only to take back what has been."""
        wanted = [each for each in parts if _is_wanted(levels[each], settings)]
        return wanted or [each for each in parts if last and each.message in last.facts.messages]

    parts = most_trusted(worth_publishing(evidence, alert.published), ranks)
    weaker = {
        each: _split_at(alert, each, levels[each], settings)
        for each in evidence
        if parts and ranks[each] < ranks[parts[0]]
    }
    deadlines = [*weaker.values(), *(each.recount_at for each in evidence)]
    overdue = [each for each, at in weaker.items() if at <= now]
    split = None
    if apart := most_trusted(worth_publishing(overdue, alert.split), ranks):
        if apart[0].part.is_text and levels[apart[0]] != "DISPUTED":
            # Its pages can only be read with the others.
            pages = {each.part.page for each in apart}
            apart += [each for each in parts if each.part.page not in pages]
        split = facts_of(apart, alert.id)
    elif alert.split and not alert.split.facts.rejoined:
        back = [alert.evidence[each] for each in alert.split.facts.messages]
        split = facts_of(back, alert.id)._replace(rejoined=True)

    return Bulletin(
        facts_of(parts) if parts else None,
        split,
        disputed=[each.message for each in evidence if levels[each] == "DISPUTED"],
        archived=all(each.seen_at - each.last_air > WEEK for each in parts),
        deadlines=deadlines,
    )


def _is_wanted(level: Level, settings: Settings) -> bool:
    if settings.min_level == "UNCONFIRMED":
        return True
    return LEVELS.index(level) >= LEVELS.index(settings.min_level)


def _split_at(alert: Alert, part: Evidence, level: Level, settings: Settings) -> int:
    """A true part is usually confirmed within a second, and must not give a second alert."""
    if level == "DISPUTED" or (alert.split and part.message in alert.split.facts.messages):
        return 0
    if part.part.is_text:
        # The pages of a long text take minutes to come round again.
        return part.seen_at + settings.page_wait_ms
    if part.was_published:
        # People have been warned by it, so it only waits for the copies of its first sending.
        return part.seen_at + ONE_TRANSMISSION
    return grace_ends_at(part, settings)
