"""The claims that an alert makes, with what is needed to weigh them against those of others."""

from typing import Literal, NamedTuple

from streams.clock import to_milliseconds
from streams.pipeline.assemble.alert import Alert, Facts
from streams.pipeline.assemble.bulletin import Bulletin
from streams.pipeline.crosscheck.levels import Quorum, overrules, quorum
from streams.pipeline.settings import Settings

Subject = tuple[bool, str]
"""Drill or not, and the subject's name. Drills never touch real subjects."""
Effect = Literal["hold", "end", "cancel"]


class DatedClaim(NamedTuple):
    """One alert's claim on one subject. They sort in the order in which they take effect."""

    issued_at: int
    on_air_at: int
    arrival: int
    alert_id: str
    whole: bool
    """False for the best parts of an alert that also has weaker ones."""
    effect: Effect
    expires_at: int
    says: str
    quorum: Quorum
    overrules: Quorum
    within: tuple[str, ...]
    """Wider subjects, whose ending ends this one too."""


Claims = dict[Subject, list[DatedClaim]]
"""Those of one alert."""


class _Parts(NamedTuple):
    messages: tuple[bytes, ...]
    quorum: Quorum
    overrules: Quorum


class Grounds(NamedTuple):
    """All that an alert's claims depend on. Most sightings change only a count, and not this."""

    whole: _Parts
    best: _Parts | None
    heard_at: int
    on_air_at: int


def grounds_of(alert: Alert, bulletin: Bulletin, settings: Settings) -> Grounds | None:
    """None for an alert that claims nothing: unpublished, disputed, or dated in the future."""
    whole, best = bulletin.facts, bulletin.best
    if not whole or whole.premature or whole.verification["level"] == "DISPUTED":
        return None

    def weigh(facts: Facts) -> _Parts:
        parts = [alert.evidence[each] for each in facts.messages]
        return _Parts(
            facts.messages,
            min(quorum(each, settings) for each in parts),
            min(overrules(each, settings) for each in parts),
        )

    # A weak part must not move an alert in the order, or it could bring back an old one.
    dated_by = best or whole
    on_air_at = min(alert.evidence[each].on_air_at for each in dated_by.messages)
    return Grounds(weigh(whole), weigh(best) if best else None, dated_by.first_heard_at, on_air_at)


def claims_of(alert: Alert, grounds: Grounds) -> Claims:
    claims: Claims = {}
    for parts in filter(None, (grounds.best, grounds.whole)):
        issued_at, said, _ = alert.meaning(parts.messages, grounds.heard_at)
        has_report_time = alert.evidence[parts.messages[0]].part.issued_at is not None
        for claim in said.claims:
            claims.setdefault((alert.part.drill, claim.subject), []).append(
                DatedClaim(
                    issued_at if has_report_time else grounds.on_air_at,
                    grounds.on_air_at,
                    alert.arrival,
                    alert.id,
                    parts is grounds.whole,
                    claim.effect,
                    to_milliseconds(claim.expires_at),
                    claim.says,
                    parts.quorum,
                    parts.overrules,
                    claim.within,
                )
            )
    return claims
