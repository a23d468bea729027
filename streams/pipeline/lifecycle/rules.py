"""What a claim does to its subject.

The reports on a subject make a pile, and the one on top decides. A claim has one of three effects:

    hold      goes on top: its alert is in force
    end       goes on top: nothing is in force
    cancel    takes the top report off, so that what it had replaced stands again

A cancellation repeats its report. If the top report says something else, the cancelled one was
never heard, or is already replaced, and the pile stays as it is.

Before the table applies, `_is_outranked` sets aside a claim that is trusted less than the alert
which it would overrule.
"""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from streams.pipeline.crosscheck.levels import Quorum
from streams.pipeline.lifecycle.claims import DatedClaim, Effect

Finds = Literal["its own alert", "the same report", "something else"]
"""What is on top when the claim comes."""
Rule = Literal["put on top", "update the top", "take the top off", "leave"]

RULES: dict[tuple[Effect, Finds], Rule] = {
    ("hold", "its own alert"): "update the top",
    ("hold", "the same report"): "put on top",
    ("hold", "something else"): "put on top",
    ("end", "its own alert"): "update the top",
    ("end", "the same report"): "put on top",
    ("end", "something else"): "put on top",
    ("cancel", "its own alert"): "leave",
    ("cancel", "the same report"): "take the top off",
    ("cancel", "something else"): "leave",
}


class _Report(NamedTuple):
    claim: DatedClaim
    best: DatedClaim
    """That of the alert's most trusted parts, which a later claim has to match."""


class _Pile:
    def __init__(self) -> None:
        self.reports: list[_Report] = []
        self._last_alert = ""

    @property
    def in_force(self) -> _Report | None:
        held = self.reports and self.reports[-1].claim.effect == "hold"
        return self.reports[-1] if held else None

    def apply(self, claim: DatedClaim) -> _Report | None:
        """Return the report that the claim has replaced or cancelled."""
        replaced = None
        match RULES[claim.effect, self._finds(claim)]:
            case "put on top":
                replaced = self.in_force
                self.reports.append(_Report(claim, claim))
            case "update the top":
                self.reports[-1] = self.reports[-1]._replace(claim=claim)
            case "take the top off":
                replaced = self.reports.pop()
        self._last_alert = claim.alert_id
        return replaced

    def _finds(self, claim: DatedClaim) -> Finds:
        if not self.reports:
            return "something else"
        if self._last_alert == claim.alert_id:
            return "its own alert"
        return "the same report" if self.reports[-1].claim.says == claim.says else "something else"


def in_force(claims: Iterable[DatedClaim], now: int) -> DatedClaim | None:
    top = _pile_at(claims, now).in_force
    return top.claim if top and now < top.claim.expires_at else None


def may_stand(claims: Iterable[DatedClaim], now: int) -> set[str]:
    """The alert in force, and the one that a cancellation would bring back."""
    last_two = (report.claim for report in _pile_at(claims, now).reports[-2:])
    return {each.alert_id for each in last_two if each.effect == "hold" and now < each.expires_at}


def predecessors(claims: Iterable[DatedClaim]) -> dict[str, str]:
    """For each alert, the one that it superseded when it was issued."""
    pile, found = _Pile(), {}
    for claim in claims:
        # A consumer drops whatever an alert supersedes, so a weaker one names no confirmed one.
        confirmed = pile.in_force and pile.in_force.best.quorum == Quorum.FULL
        if confirmed and _is_outranked(claim, pile.in_force, claim.issued_at):
            continue
        replaced = pile.apply(claim)
        if replaced and claim.issued_at < replaced.claim.expires_at:
            found[claim.alert_id] = replaced.claim.alert_id
    return found


def _pile_at(claims: Iterable[DatedClaim], now: int) -> _Pile:
    pile = _Pile()
    for claim in claims:
        if not _is_outranked(claim, pile.in_force, now):
            pile.apply(claim)
    return pile


def _is_outranked(claim: DatedClaim, found: _Report | None, now: int) -> bool:
    if found is None:
        return False
    return claim.overrules < found.best.quorum and now < found.best.expires_at
