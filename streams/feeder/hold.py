"""Which frames can wait, and until when.

Nearly every frame is a repeat or a null message. Several seconds of those fit one compressed
record, which costs Kafka and the worker a fraction of what they would one by one.
"""

import random

from streams import clock, limits
from streams.signals.frame import BadFrame, Frame
from streams.signals.qzss import l1s
from streams.signals.traits import TRAITS

_MOST_REMEMBERED = 10_000
"""A busy day has 327 messages on the air, on each of four satellites."""
_NULL_REMEMBERED = 30 * clock.SECOND
"""A receiver that is back after a silence says so at once, because it counts towards the fleet."""


class Hold:
    """Times are in milliseconds, on any steady clock."""

    def __init__(self, phase: int | None = None) -> None:
        # Every receiver hears a slot at the same moment. Each has a phase of its own, and keeps it
        # through any news, so that the fleet's records are spread evenly.
        self._phase = random.randrange(limits.HOLD) if phase is None else phase
        self._known_until: dict[tuple[bytes | None, int | None], int] = {}

    def due(self, frames: list[Frame], now: int) -> int:
        """When these frames must leave: now if any of them is news."""
        known = [self._hear(frame, now) for frame in frames]
        return now + (self._phase - now) % limits.HOLD if all(known) else now

    def _hear(self, frame: Frame, now: int) -> bool:
        """Return whether its satellite has brought that message before."""
        if frame.signal != "QZSS":
            return False
        try:
            message = l1s.check(frame.data)
        except BadFrame:
            # It may be a warning, and only copies that arrive together can repair it.
            return False
        key = message and message.identity, frame.satellite
        is_known = now < self._known_until.pop(key, now)
        pause = TRAITS["QZSS"].longest_pause if message else _NULL_REMEMBERED
        self._known_until[key] = now + pause
        if len(self._known_until) > _MOST_REMEMBERED:
            del self._known_until[next(iter(self._known_until))]
        return is_known
