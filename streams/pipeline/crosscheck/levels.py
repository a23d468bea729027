"""The rules of trust."""

from collections.abc import Sequence
from enum import IntEnum

from streams.alerts.event import LEVELS, Level, Verification
from streams.pipeline.crosscheck.evidence import REPAIRED, Evidence
from streams.pipeline.reports import NAME_SAMPLE
from streams.pipeline.settings import Settings

MIN_WITNESSES_AGAINST = 3
_MANY_VOTERS = NAME_SAMPLE // 2


class Quorum(IntEnum):
    """How much of the quorum a message has."""

    NONE = 0
    RECEIVERS = 1
    """That of receivers, but not that of satellites, which some fleets cannot tell apart."""
    FULL = 2


def level(evidence: Evidence, settings: Settings, now: int) -> Level:
    if is_in_minority(evidence) and now >= grace_ends_at(evidence, settings):
        return "DISPUTED"
    if quorum(evidence, settings) == Quorum.FULL:
        return "CONFIRMED"
    several = evidence.receiver_count > 1 or len(evidence.live_satellites(settings)) > 1
    return "CORROBORATED" if several else "UNCONFIRMED"


def grace_ends_at(evidence: Evidence, settings: Settings) -> int:
    return evidence.seen_at + settings.grace_ms


def is_in_minority(evidence: Evidence) -> bool:
    # Sifters pass on only a few damaged copies, so many voters stand for any number.
    if evidence.counts.get(REPAIRED, 0) >= _MANY_VOTERS:
        return False
    heard = evidence.receiver_count
    return 4 * heard < evidence.listeners and evidence.listeners - heard >= MIN_WITNESSES_AGAINST


def quorum(evidence: Evidence, settings: Settings) -> Quorum:
    satellites = len(evidence.live_satellites(settings))
    return _quorum_of(evidence.receiver_count, satellites, evidence, settings)


def overrules(evidence: Evidence, settings: Settings) -> Quorum:
    """The message may end, lower or replace an alert that has this much of the quorum, or less.

    That is as much as it has itself. But if the fleet is too small to give it more, it overrules
    anything, or a single receiver could never end a warning. An unknown fleet is taken for large.
    """
    reached = quorum(evidence, settings)
    possible = _quorum_of(evidence.fleet_receivers, evidence.fleet_satellites, evidence, settings)
    return Quorum.FULL if evidence.fleet_receivers and reached >= possible else reached


def _quorum_of(receivers: int, satellites: int, evidence: Evidence, settings: Settings) -> Quorum:
    if receivers < settings.quorum_receivers:
        return Quorum.NONE
    if evidence.part.on_every_satellite and max(satellites, 1) < settings.quorum_satellites:
        return Quorum.RECEIVERS
    return Quorum.FULL


def verification(
    parts: Sequence[Evidence], levels: dict[bytes, Level], split_from: str | None
) -> Verification:
    """The event's record of that name. An alert is only as sure as its weakest part."""
    names = sorted({name for each in parts for name in each.receivers})[:NAME_SAMPLE]
    return {
        "level": min((levels[each.message] for each in parts), key=LEVELS.index),
        "receiver_count": max(len(names), *(each.receiver_count for each in parts)),
        "receivers": names,
        "satellites": sorted({prn for each in parts for prn in each.satellites}),
        "repaired": any(each.counts.keys() == {REPAIRED} for each in parts),
        "corrected_bits": max(each.corrected_bits for each in parts),
        "split_from": split_from,
    }
