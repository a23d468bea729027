"""Recover a transmission that several receivers got, each with different bit errors."""

from collections.abc import Sequence

from streams.clock import SECOND
from streams.pipeline.reports import NAME_SAMPLE, DamagedCopy, Sighting, is_late
from streams.signals.frame import BadFrame
from streams.signals.qzss import l1s

MIN_VOTERS = 3
_MAX_VOTERS = 9
_SAME_TRANSMISSION = 1500
"""Milliseconds. The next message of the same type is four seconds later."""
_MAX_ERRORS = 16
_KEPT = 10 * SECOND
_MAX_KEPT = 512


class Repairer:
    def __init__(self) -> None:
        self.copies: list[tuple[int, DamagedCopy]] = []
        """With the time each was filed, oldest first."""

    def add(self, copy: DamagedCopy, now: int) -> Sighting | None:
        """File a damaged copy, and return the message if a vote now gives a valid one."""
        self.copies = [each for each in self.copies[1 - _MAX_KEPT :] if now - each[0] < _KEPT]
        self.copies.append((now, copy))
        heard = [each for _, each in self.copies if abs(each.air - copy.air) <= _SAME_TRANSMISSION]
        voters = _nearest_of_each_receiver(heard, l1s.to_word(copy.data))
        # The nearest first: another satellite may have sent something else in that second.
        for size in range(MIN_VOTERS, min(len(voters), _MAX_VOTERS) + 1):
            word = _majority([l1s.to_word(voter.data) for voter in voters[:size]])
            try:
                message = l1s.check(l1s.to_bytes(word))
            except BadFrame:
                continue
            agreeing = [each for each in heard if _distance(each, word) <= _MAX_ERRORS]
            if message and len({each.receiver for each in agreeing}) >= MIN_VOTERS:
                return _sighting(message.identity, agreeing)
        return None


def _distance(copy: DamagedCopy, word: int) -> int:
    return (l1s.to_word(copy.data) ^ word).bit_count()


def _nearest_of_each_receiver(copies: Sequence[DamagedCopy], word: int) -> list[DamagedCopy]:
    nearest: dict[str, DamagedCopy] = {}
    for distance, n in sorted((_distance(copy, word), n) for n, copy in enumerate(copies)):
        if distance <= 2 * _MAX_ERRORS:
            nearest.setdefault(copies[n].receiver, copies[n])
    return list(nearest.values())


def _majority(words: Sequence[int]) -> int:
    """Bit by bit. The first word decides a tie."""
    result = words[0]
    contested = 0
    for word in words:
        contested |= word ^ words[0]
    while contested:
        bit = contested & -contested
        contested ^= bit
        if 2 * sum(bool((word ^ words[0]) & bit) for word in words) > len(words):
            result ^= bit
    return result


def _sighting(message: bytes, voters: Sequence[DamagedCopy]) -> Sighting:
    late, heard_at = min((is_late(each.heard_at, each.air), each.heard_at) for each in voters)
    names = sorted({voter.receiver for voter in voters})
    return Sighting(
        "QZSS",
        message,
        message,
        receiver_count=len(names),
        receivers=names[:NAME_SAMPLE],
        satellites=sorted({voter.satellite for voter in voters if voter.satellite is not None}),
        heard_at=heard_at,
        late=late,
        first_air=min(voter.air for voter in voters),
        last_air=max(voter.air for voter in voters),
        sites=b"".join(voter.site for voter in voters),
    )
