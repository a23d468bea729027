"""From possible blocks to announcements: one for each signal and area, as soon as it is certain.

A front end offers every place where the framing of a block roughly fits. Blocks cannot overlap,
so of offers that do, the best is taken. It joins the first ballot that it does not contradict:
there is more than one when a signal takes turns between areas, or when a block is ruined. The
signal is over when another kind begins, or when no block has come for a while.

An announcement is made once, as soon as two blocks or more put the odds against its closest rival
at `_CERTAIN`. A single block is believed only if it is flawless, and only when the signal is over.
A signal that stays in doubt is `Unreadable`, as is one with swapped tones or an impossible date.
Plain bits come without weights, so a date bit that is wrong in half of the blocks gives no result,
and one that is wrong in most of them gives a wrong date.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from streams.signals.ews.announcement import Announcement, Kind
from streams.signals.ews.blocks import BLOCK_BITS
from streams.signals.ews.voting import Block, Verdict, support_for, vote

HARD_BIT = 4.0
"""The evidence to give a bit that comes with none, so that three of them make a contradiction."""

_CERTAIN = 12.0
"""Log odds: 160,000 to 1."""
_LIKELY = 5.0
"""Enough for plain bits once no more can come. One flawless block reaches it."""
_UNBEATABLE_FIT = 0.93
"""A block that is out of step by one word has five wrong framing bits, and fits by 0.84."""
_OVERLAP_BITS = 72
_GAP_BITS = 480
"""Longer than an end signal takes to miss a block."""
_MAX_BLOCKS = 12
_MAX_BALLOTS = 64


class Offer(NamedTuple):
    position: float
    """In bit times."""
    fit: float
    """1 if all of the framing is right, 0 if half of it is."""
    signal: Kind
    evidence: Callable[[], Sequence[float]]


class Unreadable(NamedTuple):
    """Blocks were heard, but what they say stayed in doubt."""

    position: float
    signal: Kind


Outcome = Announcement | Unreadable


@dataclass
class _Ballot:
    blocks: list[Block]
    verdict: Verdict
    decided: bool = False


class Listener:
    def __init__(self, *, hard_bits: bool) -> None:
        self._hard_bits = hard_bits
        self._pending: Offer | None = None
        self._taken: Offer | None = None
        self._began = 0.0
        self._best_fit = 0.0
        self._ballots: list[_Ballot] = []
        self._announced: list[Announcement] = []

    def offer(self, offer: Offer) -> list[Outcome]:
        outcomes = self.advance(offer.position)
        if self._taken and offer.position - self._taken.position < _OVERLAP_BITS:
            return outcomes
        if not self._pending or offer.fit > self._pending.fit:
            self._pending = offer
        return outcomes + (self._take() if offer.fit >= _UNBEATABLE_FIT else [])

    def advance(self, position: float) -> list[Outcome]:
        """Note that all offers before `position` have been made."""
        outcomes = []
        if self._pending and position - self._pending.position >= _OVERLAP_BITS:
            outcomes += self._take()
        if self._taken and not self._pending and position - self._taken.position > _GAP_BITS:
            outcomes += self._conclude()
        return outcomes

    def finish(self) -> list[Outcome]:
        return self._take() + self._conclude()

    def _take(self) -> list[Outcome]:
        offer, self._pending = self._pending, None
        if not offer:
            return []
        outcomes = self._conclude() if self._taken and self._taken.signal != offer.signal else []
        if not self._taken:
            self._began, self._best_fit = offer.position, 0.0
        self._taken, self._best_fit = offer, max(self._best_fit, offer.fit)
        ballot = self._cast(Block(offer.signal, offer.evidence()))
        if len(ballot.blocks) > 1 and self._odds(ballot) >= _CERTAIN:
            outcomes += self._announce(ballot)
        return outcomes

    def _cast(self, block: Block) -> _Ballot:
        alone = vote([block])
        for ballot in self._ballots:
            if ballot.decided:
                support = support_for(block, ballot.verdict.area, ballot.verdict.sent)
                if alone.support - support < _CERTAIN:
                    return ballot
                continue
            together = [*ballot.blocks[1 - _MAX_BLOCKS :], block]
            before = ballot.verdict if len(ballot.blocks) < _MAX_BLOCKS else vote(together[:-1])
            verdict = vote(together)
            if before.support + alone.support - verdict.support < _CERTAIN:
                ballot.blocks, ballot.verdict = together, verdict
                return ballot
        self._ballots = [*self._ballots[1 - _MAX_BALLOTS :], _Ballot([block], alone)]
        return self._ballots[-1]

    def _odds(self, ballot: _Ballot) -> float:
        verdict = ballot.verdict
        if not self._hard_bits:
            return verdict.margin
        # A plain bit is worth as much as the error rate of its neighbours suggests.
        worth = math.log(BLOCK_BITS * len(ballot.blocks) / (verdict.wrong_bits + 0.1))
        return verdict.margin / HARD_BIT * worth

    def _is_enough(self, ballot: _Ballot) -> bool:
        """Whether to believe a ballot that can get no more blocks."""
        if len(ballot.blocks) == 1 and ballot.verdict.wrong_bits:
            return False
        return self._odds(ballot) >= (_LIKELY if self._hard_bits else _CERTAIN)

    def _announce(self, ballot: _Ballot, shifted: bool = False) -> list[Outcome]:
        if ballot.decided:
            return []
        ballot.decided = True
        area, sent = ballot.verdict.area, ballot.verdict.sent
        # The hour may turn while a signal is being sent.
        same = {sent, *sent.neighbours()}
        if any(earlier.area == area and earlier.sent in same for earlier in self._announced):
            return []
        announcement = Announcement(ballot.blocks[0].signal, area, sent, shifted)
        self._announced = [*self._announced[1 - _MAX_BALLOTS :], announcement]
        return [announcement]

    def _conclude(self) -> list[Outcome]:
        outcomes: list[Outcome] = []
        for ballot in self._ballots:
            lone = len(ballot.blocks) == 1
            if ballot.decided or (lone and len(self._ballots) > 1):
                continue
            if self._is_enough(ballot):
                outcomes += self._announce(ballot)
            # The even blocks may agree on their hour, while the odd ones are lost or in doubt.
            elif even := [block.unmarked() for block in ballot.blocks if block.marked]:
                second = _Ballot(even, vote(even))
                if (lone or len(even) > 1) and self._is_enough(second):
                    outcomes += self._announce(second, shifted=True)
        # Programme sound fits the framing loosely now and then, which is not worth a complaint.
        real = self._best_fit > 0.8 or any(len(ballot.blocks) > 1 for ballot in self._ballots)
        if self._taken and real and not self._announced:
            outcomes.append(Unreadable(self._began, self._taken.signal))
        self._taken, self._ballots, self._announced = None, [], []
        return outcomes
