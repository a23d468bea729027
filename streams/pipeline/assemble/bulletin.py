"""What an alert's parts amount to at one moment, before other alerts are considered."""

from collections.abc import Sequence
from typing import NamedTuple

from streams.alerts.event import Level
from streams.alerts.joining import is_premature
from streams.clock import WEEK
from streams.pipeline.assemble.alert import Alert, Facts, issue_time
from streams.pipeline.assemble.completeness import assembly_of, wait_ends_at
from streams.pipeline.assemble.parts import select
from streams.pipeline.crosscheck.evidence import Evidence
from streams.pipeline.crosscheck.levels import grace_ends_at, is_in_minority, level, verification
from streams.pipeline.settings import Settings


class Bulletin(NamedTuple):
    facts: Facts | None
    """None while no part has reached the level at which alerts are published."""
    best: Facts | None
    """Its most trusted parts, if it also has weaker ones."""
    split: Facts | None
    """Its disputed parts, which are published as an alert of their own."""
    disputed: list[bytes]
    archived: bool
    """From an old recording, which the live fleet cannot contradict. It is never in force."""
    deadlines: list[int]
    """Times at which all this can change with no new sighting."""


def assemble(alert: Alert, settings: Settings, now: int) -> Bulletin:
    evidence = list(alert.evidence.values())
    levels: dict[bytes, Level] = {each.message: level(each, settings, now) for each in evidence}
    parts, best, split = select(evidence, levels, settings)
    if settings.min_level != "UNCONFIRMED":
        # Of disputed parts, people who asked for more hear only that an alert is taken back.
        split = []
        if parts and levels[parts[0].message] == "DISPUTED" and not alert.published:
            parts = []
    if parts and not split:
        split = _no_longer_disputed(alert)

    def facts_of(parts: Sequence[Evidence], split_from: str | None = None) -> Facts | None:
        if not parts:
            return None
        first_heard_at = min(each.heard_at for each in parts)
        last_air = max(each.last_air for each in parts)
        return Facts(
            tuple(each.message for each in parts),
            first_heard_at,
            is_premature(issue_time(parts[0].part, first_heard_at), last_air),
            assembly_of(parts, settings, now),
            verification(parts, levels, split_from),
        )

    return Bulletin(
        facts_of(parts),
        facts_of(best),
        facts_of(split, alert.id),
        disputed=[message for message, each in levels.items() if each == "DISPUTED"],
        archived=all(each.seen_at - each.last_air > WEEK for each in evidence),
        deadlines=[grace_ends_at(each, settings) for each in evidence if is_in_minority(each)]
        + [wait_ends_at(each, settings) for each in (parts, best, split) if each],
    )


def _no_longer_disputed(alert: Alert) -> list[Evidence]:
    """Parts that are back in the alert. A last revision says that the dispute is over."""
    if alert.split and alert.split.facts.verification["level"] == "DISPUTED":
        return [alert.evidence[each] for each in alert.split.facts.messages]
    return []
