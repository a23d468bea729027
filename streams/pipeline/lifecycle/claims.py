"""The claims that an alert makes, with what is needed to weigh them against those of others."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from streams.clock import to_milliseconds
from streams.pipeline.assemble.alert import Alert, Facts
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
    effect: Effect
    expires_at: int
    says: str
    quorum: Quorum
    overrules: Quorum
    within: tuple[str, ...]
    """Wider subjects, whose ending ends this one too."""


Claims = dict[Subject, DatedClaim]
"""Those of one alert."""


class Grounds(NamedTuple):
    """All that an alert's claims depend on. Most sightings change only a count, and not this."""

    messages: tuple[bytes, ...]
    quorum: Quorum
    overrules: Quorum
    heard_at: int
    on_air_at: int
    leaves_alone: frozenset[Subject]
    """For a split: the subjects on which the alert's more trusted parts have spoken."""


def grounds_of(
    alert: Alert, facts: Facts | None, settings: Settings, leaves_alone: Iterable[Subject] = ()
) -> Grounds | None:
    """None for an alert that claims nothing: unpublished, disputed, or dated in the future."""
    if not facts or facts.premature or facts.rejoined or facts.verification["level"] == "DISPUTED":
        return None
    parts = [alert.evidence[each] for each in facts.messages]
    vouching = [*parts, *filter(None, [alert.basis])]
    return Grounds(
        facts.messages,
        min(quorum(each, settings) for each in vouching),
        min(overrules(each, settings) for each in vouching),
        facts.first_heard_at,
        min(each.on_air_at for each in parts),
        frozenset(leaves_alone),
    )


def claims_of(alert: Alert, alert_id: str, grounds: Grounds) -> Claims:
    issued_at, said, _ = alert.meaning(grounds.messages, grounds.heard_at)
    has_report_time = alert.evidence[grounds.messages[0]].part.issued_at is not None
    return {
        subject: DatedClaim(
            issued_at if has_report_time else grounds.on_air_at,
            grounds.on_air_at,
            alert.arrival,
            alert_id,
            claim.effect,
            to_milliseconds(claim.expires_at),
            claim.says,
            grounds.quorum,
            grounds.overrules,
            claim.within,
        )
        for claim in said.claims
        if (subject := (alert.part.drill, claim.subject)) not in grounds.leaves_alone
    }
