"""What an alert's evidence amounts to at one moment, before other alerts are considered."""

from collections.abc import Sequence
from typing import NamedTuple

from streams.alerts.event import SEVERITIES, Level, Severity
from streams.clock import WEEK, to_milliseconds
from streams.pipeline.alert import Alert, Facts, is_premature
from streams.pipeline.assemble import assembly_of, select, wait_ends_at
from streams.pipeline.crosscheck import Evidence, Trust, verify
from streams.pipeline.follow import Stance, Subject
from streams.pipeline.relate import Hazard, hazard_of
from streams.pipeline.settings import Settings


class _View(NamedTuple):
    messages: tuple[bytes, ...]
    trust: Trust
    strength: Trust


class _Basis(NamedTuple):
    whole: _View
    best: _View | None
    heard_at: int
    on_air_at: int
    sole_receiver: str


class Standing(NamedTuple):
    """How an alert bears on others."""

    basis: _Basis | None
    stances: dict[Subject, list[Stance]]
    expiries: list[int]
    hazard: Hazard | None


NO_STANDING = Standing(None, {}, [], None)


class Verdict(NamedTuple):
    facts: Facts | None
    """None while no part has reached the level at which alerts are published."""
    split: Facts | None
    best: Facts | None
    """Its most trusted parts, if it also has weaker ones."""
    standing: Standing
    disputed: list[bytes]
    archived: bool
    """From an old recording, which the live fleet cannot contradict. It is never in force."""
    deadlines: list[int]
    """Times at which the verdict can change with no new sighting."""
    expiries: list[int]
    """Times at which it leaves force. No event comes of that."""

    @property
    def sole_receiver(self) -> str:
        return _sole_receiver(self.facts) if self.facts else ""


def judge(alert: Alert, settings: Settings, now: int, last: Verdict | None) -> Verdict:
    evidence = list(alert.evidence.values())
    levels: dict[bytes, Level] = {each.message: each.level(settings, now) for each in evidence}
    disputed = [message for message, level in levels.items() if level == "DISPUTED"]
    deadlines = [each.seen_at + settings.grace_ms for each in evidence if each.in_minority]
    archived = all(each.seen_at - each.last_air > WEEK for each in evidence)

    def facts_of(parts: Sequence[Evidence], split_from: str | None = None) -> Facts:
        report_time = parts[0].part.issued_at
        first_heard_at = min(each.heard_at for each in parts)
        issued_at = to_milliseconds(report_time) if report_time else first_heard_at
        last_air = max(each.last_air for each in parts)
        deadlines.append(wait_ends_at(parts, settings))
        return Facts(
            tuple(each.message for each in parts),
            first_heard_at,
            is_premature(issued_at, last_air),
            assembly_of(parts, settings, now),
            verify(parts, levels, split_from),
        )

    chosen = select(evidence, levels, settings)
    publish_all = settings.min_level == "UNCONFIRMED"
    all_disputed = bool(chosen.parts) and levels[chosen.parts[0].message] == "DISPUTED"
    if not chosen.parts or (all_disputed and not publish_all and not alert.published):
        return Verdict(None, None, None, NO_STANDING, disputed, archived, deadlines, [])

    facts, split = facts_of(chosen.parts), None
    if chosen.disputed and publish_all:
        split = facts_of(chosen.disputed, alert.id)
    elif alert.split and alert.split.facts.verification["level"] == "DISPUTED":
        # Its parts are back in the alert; a last revision says that the dispute is over.
        split = facts_of([alert.evidence[each] for each in alert.split.facts.messages], alert.id)
    expiries = []
    if all_disputed and not facts.premature:
        # It may yet prove true, and its revisions must then go on from where they were.
        said = alert.meaning(facts.messages, facts.first_heard_at).description
        expiries.append(to_milliseconds(said.expires_at))
    if all_disputed or facts.premature:
        return Verdict(facts, split, None, NO_STANDING, disputed, archived, deadlines, expiries)

    def view_of(parts: Sequence[Evidence]) -> _View:
        return _View(
            tuple(each.message for each in parts),
            min(each.trust(settings) for each in parts),
            min(each.strength(settings) for each in parts),
        )

    best = facts_of(chosen.best) if chosen.best else None
    # A weak part must not move an alert in the order, or it could bring back an old one.
    basis = _Basis(
        view_of(chosen.parts),
        view_of(chosen.best) if best else None,
        (best or facts).first_heard_at,
        min(each.on_air_at for each in chosen.best or chosen.parts),
        _sole_receiver(facts),
    )
    # Most sightings change only a count.
    standing = last.standing if last and last.standing.basis == basis else _standing(alert, basis)
    return Verdict(facts, split, best, standing, disputed, archived, deadlines, standing.expiries)


def _sole_receiver(facts: Facts) -> str:
    names = facts.verification["receivers"]
    return names[0] if len(names) == 1 else ""


def _standing(alert: Alert, basis: _Basis) -> Standing:
    stances: dict[Subject, list[Stance]] = {}
    for view in filter(None, (basis.best, basis.whole)):
        issued_at, said, _ = alert.meaning(view.messages, basis.heard_at)
        dated = alert.evidence[view.messages[0]].part.issued_at is not None
        severities: dict[str | None, Severity] = {a["code"]: a["severity"] for a in said.areas}
        for claim in said.claims:
            stances.setdefault((alert.part.drill, claim.subject), []).append(
                Stance(
                    issued_at if dated else basis.on_air_at,
                    basis.on_air_at,
                    alert.arrival,
                    alert.id,
                    view is basis.whole,
                    claim.effect,
                    to_milliseconds(claim.expires_at),
                    SEVERITIES.index(severities.get(claim.area, said.severity)),
                    view.trust,
                    view.strength,
                    claim.within,
                    basis.sole_receiver,
                )
            )
    expiries = sorted({stance.expires_at for each in stances.values() for stance in each})
    hazard = hazard_of(alert.part, said, issued_at, (basis.heard_at, alert.arrival))
    return Standing(basis, stances, expiries, hazard)
