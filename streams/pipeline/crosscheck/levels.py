"""The rules of trust.

    CONFIRMED      the quorum of sites, and more than a third of those that are listening
    DISPUTED       after the grace time, far fewer sites than a true frame would have reached
    CORROBORATED   neither, but more than one site or satellite
    UNCONFIRMED    one site and one satellite

Radio and television differ from region to region. No share is asked of them, and no site is a
witness against them.
"""

from collections.abc import Sequence
from enum import IntEnum
from functools import lru_cache
from math import exp, lgamma, log

from streams.alerts.event import LEVELS, Level, Verification
from streams.pipeline.crosscheck.evidence import REPAIRED, UNKNOWN, Evidence
from streams.pipeline.reports import NAME_SAMPLE
from streams.pipeline.settings import Settings

MIN_WITNESSES_AGAINST = 4
MAX_CHANCE_OF_BAD_LUCK = 1e-5
"""A message is not disputed if lost frames alone would give so few sites more often than this."""


class Quorum(IntEnum):
    """How much of what confirms a message it has."""

    NONE = 0
    SITES = 1
    """Enough sites, but not enough satellites, which some fleets cannot tell apart."""
    FULL = 2


def level(evidence: Evidence, settings: Settings, now: int) -> Level:
    if quorum(evidence, settings) == Quorum.FULL:
        return "CONFIRMED"
    if now >= grace_ends_at(evidence, settings) and _is_contradicted(evidence, settings):
        return "DISPUTED"
    several = evidence.site_count > 1 or len(evidence.live_satellites(settings)) > 1
    return "CORROBORATED" if several else "UNCONFIRMED"


def grace_ends_at(evidence: Evidence, settings: Settings) -> int:
    return evidence.seen_at + settings.grace_ms


def exceeds_share(sites: int, of: float, settings: Settings) -> bool:
    # The margin keeps exactly a third from passing by a rounding error.
    return of != UNKNOWN and sites > settings.quorum_share * of + 1e-6


def sites_to_confirm(listening: int, settings: Settings) -> int:
    share = int(settings.quorum_share * listening)
    while not exceeds_share(share, listening, settings):
        share += 1
    return max(share, settings.quorum_receivers)


def best_possible(sites: int, satellites: int | None, settings: Settings) -> Level | None:
    """Of a message that a whole fleet hears. Radio and television have no `satellites`."""
    has_satellites = satellites is None or max(satellites, 1) >= settings.quorum_satellites
    if sites >= settings.quorum_receivers and has_satellites:
        return "CONFIRMED"
    if not sites:
        return None
    return "CORROBORATED" if max(sites, satellites or 0) > 1 else "UNCONFIRMED"


def has_share(evidence: Evidence, settings: Settings) -> bool:
    return exceeds_share(evidence.site_count, evidence.listening, settings)


def quorum(evidence: Evidence, settings: Settings) -> Quorum:
    if not has_share(evidence, settings):
        return Quorum.NONE
    satellites = len(evidence.live_satellites(settings))
    return _quorum_of(evidence.site_count, satellites, evidence, settings)


def overrules(evidence: Evidence, settings: Settings) -> Quorum:
    """The message may end, lower or replace an alert that has this much of the quorum, or less.

    That is as much as it has itself. But if the fleet has long been too small to give it more, it
    overrules anything, or a single receiver could never end a warning.
    """
    reached = quorum(evidence, settings)
    if not evidence.recent_sites or not has_share(evidence, settings):
        return reached
    possible = _quorum_of(evidence.recent_sites, evidence.recent_satellites, evidence, settings)
    return Quorum.FULL if reached >= possible else reached


def _quorum_of(sites: int, satellites: int, evidence: Evidence, settings: Settings) -> Quorum:
    if sites < settings.quorum_receivers:
        return Quorum.NONE
    if evidence.part.on_every_satellite and max(satellites, 1) < settings.quorum_satellites:
        return Quorum.SITES
    return Quorum.FULL


def _is_contradicted(evidence: Evidence, settings: Settings) -> bool:
    heard, witnesses, reach = evidence.site_count, evidence.witnesses, evidence.reach
    # A higher share asks more of a confirmation. It must not make true messages look false.
    share = min(settings.quorum_share, Settings().quorum_share)
    return (
        witnesses - heard >= MIN_WITNESSES_AGAINST
        and not has_share(evidence, settings)
        and heard <= share * reach * witnesses + 1e-6
        and _chance_of_at_most(heard, witnesses, reach) < MAX_CHANCE_OF_BAD_LUCK
    )


@lru_cache(maxsize=4096)
def _chance_of_at_most(heard: int, sites: int, reach: float) -> float:
    """The binomial distribution. Far below its mean, the last terms are all that matters."""
    if reach >= 1:
        return 0.0
    return sum(
        exp(
            lgamma(sites + 1) - lgamma(count + 1) - lgamma(sites - count + 1)
            + count * log(reach) + (sites - count) * log(1 - reach)
        )
        for count in range(max(0, heard - 20), heard + 1)
    )  # fmt: skip


def verification(
    parts: Sequence[Evidence], levels: Sequence[Level], split_from: str | None
) -> Verification:
    """The event's record of that name. An alert is only as sure as the weakest of `levels`."""
    names = sorted({name for each in parts for name in each.receivers})[:NAME_SAMPLE]
    return {
        "level": min(levels, key=LEVELS.index),
        "receiver_count": max(len(names), *(each.receiver_count for each in parts)),
        "receivers": names,
        "satellites": sorted({prn for each in parts for prn in each.satellites}),
        "repaired": any(each.counts.keys() == {REPAIRED} for each in parts),
        "corrected_bits": max(each.corrected_bits for each in parts),
        "split_from": split_from,
    }
