"""What a claim does to its subject.

A claim has one of three effects:

    hold      this alert is in force from now on
    end       the subject is over, or the alert about it is cancelled
    restore   the last relief was a mistake: what stood before it stands again

A relief is a claim that ended the subject or made it milder. Only the latest claim can be undone.

Before the table applies, `_is_outranked` sets aside a claim that is trusted less than the alert
which it would overrule.
"""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from streams.pipeline.crosscheck.levels import Quorum
from streams.pipeline.lifecycle.claims import DatedClaim, Effect

Finds = Literal["nothing", "its own alert", "a graver alert", "another alert"]
"""What is in force when the claim comes."""


class Rule(NamedTuple):
    then_in_force: Literal["the claim", "nothing", "what stood before the relief"]
    can_be_undone: Literal["the claim", "nothing", "as before"]


RULES: dict[tuple[Effect, Finds], Rule] = {
    ("hold", "nothing"): Rule("the claim", can_be_undone="nothing"),
    ("hold", "its own alert"): Rule("the claim", can_be_undone="as before"),
    ("hold", "a graver alert"): Rule("the claim", can_be_undone="the claim"),
    ("hold", "another alert"): Rule("the claim", can_be_undone="nothing"),
    ("end", "nothing"): Rule("nothing", can_be_undone="as before"),
    ("end", "its own alert"): Rule("nothing", can_be_undone="as before"),
    ("end", "a graver alert"): Rule("nothing", can_be_undone="the claim"),
    ("end", "another alert"): Rule("nothing", can_be_undone="the claim"),
    ("restore", "nothing"): Rule("what stood before the relief", can_be_undone="nothing"),
    ("restore", "its own alert"): Rule("what stood before the relief", can_be_undone="nothing"),
    ("restore", "a graver alert"): Rule("what stood before the relief", can_be_undone="nothing"),
    ("restore", "another alert"): Rule("what stood before the relief", can_be_undone="nothing"),
}


class _InForce(NamedTuple):
    claim: DatedClaim
    best: DatedClaim
    """That of the alert's most trusted parts, which a later claim has to match."""


class _Relief(NamedTuple):
    claim: DatedClaim
    stood_before: _InForce | None


class _State(NamedTuple):
    in_force: _InForce | None = None
    relief: _Relief | None = None


def in_force(claims: Iterable[DatedClaim], now: int) -> DatedClaim | None:
    state = _State()
    for claim in claims:
        if not _is_outranked(claim, state, now):
            state = _apply(claim, state)
    last = state.in_force
    return last.claim if last and now < last.claim.expires_at else None


def predecessors(claims: Iterable[DatedClaim]) -> dict[str, str]:
    """For each alert, the one that it superseded when it was issued."""
    state, found = _State(), {}
    for claim in claims:
        # A consumer drops whatever an alert supersedes, so a weaker one names no confirmed one.
        confirmed = state.in_force and state.in_force.best.quorum == Quorum.FULL
        if confirmed and _is_outranked(claim, state, claim.issued_at):
            continue
        replaced = state.relief if claim.effect == "restore" else state.in_force
        if (
            replaced
            and replaced.claim.alert_id != claim.alert_id
            and claim.issued_at < replaced.claim.expires_at
        ):
            found[claim.alert_id] = replaced.claim.alert_id
        state = _apply(claim, state)
    return found


def _is_outranked(claim: DatedClaim, state: _State, now: int) -> bool:
    if state.in_force is None:
        return False
    return claim.overrules < state.in_force.best.quorum and now < state.in_force.best.expires_at


def _finds(claim: DatedClaim, found: _InForce | None) -> Finds:
    if found is None:
        return "nothing"
    if found.claim.alert_id == claim.alert_id:
        return "its own alert"
    return "a graver alert" if found.claim.severity > claim.severity else "another alert"


def _apply(claim: DatedClaim, state: _State) -> _State:
    before, relief = state
    finds = _finds(claim, before)
    rule = RULES[claim.effect, finds]
    after: _InForce | None
    match rule.then_in_force:
        case "the claim":
            after = _InForce(claim, before.best if before and finds == "its own alert" else claim)
        case "nothing":
            after = None
        case "what stood before the relief":
            after = relief.stood_before if relief else before
    match rule.can_be_undone:
        case "the claim":
            relief = _Relief(claim, before)
        case "nothing":
            relief = None
    return _State(after, relief)
