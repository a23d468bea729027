"""What a claim does to its subject.

The reports on a subject make a pile, and the one on top decides. A claim has one of three effects:

    hold      goes on top: its alert is in force
    end       goes on top: nothing is in force
    cancel    takes the top report off, so that what it had replaced stands again

A cancellation repeats its report. If the top report says something else, the cancelled one was
never heard, or is already replaced, and the pile stays as it is.

A claim that is trusted less than the alert in force is set aside before the table applies.

`consume/notices/statements.py` must agree on cancellations: it tells them from events alone.
"""

from collections.abc import Iterable, Sequence
from typing import Literal

from streams.pipeline.crosscheck.levels import Quorum
from streams.pipeline.lifecycle.claims import DatedClaim, Effect

Finds = Literal["the same report", "something else"]
"""What is on top when the claim comes."""
Rule = Literal["put on top", "take the top off", "leave"]

RULES: dict[tuple[Effect, Finds], Rule] = {
    ("hold", "the same report"): "put on top",
    ("hold", "something else"): "put on top",
    ("end", "the same report"): "put on top",
    ("end", "something else"): "put on top",
    ("cancel", "the same report"): "take the top off",
    ("cancel", "something else"): "leave",
}

Pile = list[DatedClaim]


def in_force(claims: Sequence[DatedClaim], now: int) -> DatedClaim | None:
    return _holding(_deciding_pile(claims, now), now)


def may_stand(claims: Sequence[DatedClaim], now: int) -> set[str]:
    """The alert in force, and the one that a cancellation would bring back."""
    last_two = _deciding_pile(claims, now)[-2:]
    return {each.alert_id for each in last_two if each.effect == "hold" and now < each.expires_at}


def predecessors(claims: Iterable[DatedClaim]) -> dict[str, str]:
    """For each alert, the one that it superseded when it was issued."""
    pile: Pile = []
    found = {}
    for claim in claims:
        # A consumer drops whatever an alert supersedes, so a weaker one names no confirmed one.
        holding = _holding(pile, claim.issued_at)
        if holding and claim.overrules < holding.quorum == Quorum.FULL:
            continue
        replaced = _apply(claim, pile)
        if replaced and claim.issued_at < replaced.expires_at:
            found[claim.alert_id] = replaced.alert_id
    return found


def _deciding_pile(claims: Sequence[DatedClaim], now: int) -> Pile:
    """The most trusted claims are heard first and alone. The others count only if those leave
    nothing in force, or a forgery could come between a report and its cancellation.
    """
    pile: Pile = []
    for least in sorted({claim.overrules for claim in claims}, reverse=True):
        pile = []
        for claim in claims:
            holding = _holding(pile, now)
            if claim.overrules >= max(least, holding.quorum if holding else least):
                _apply(claim, pile)
        if (holding := _holding(pile, now)) and holding.quorum >= least:
            break
    return pile


def _holding(pile: Pile, now: int) -> DatedClaim | None:
    return pile[-1] if pile and pile[-1].effect == "hold" and now < pile[-1].expires_at else None


def _apply(claim: DatedClaim, pile: Pile) -> DatedClaim | None:
    """Return the report that the claim has replaced or cancelled."""
    top = pile[-1] if pile else None
    finds: Finds = "the same report" if top and top.says == claim.says else "something else"
    match RULES[claim.effect, finds]:
        case "put on top":
            pile.append(claim)
            return top if top and top.effect == "hold" else None
        case "take the top off":
            return pile.pop()
        case "leave":
            return None
