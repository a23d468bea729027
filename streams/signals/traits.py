"""How each signal is broadcast. The pipeline asks this table, and never a signal's name."""

from collections.abc import Callable
from typing import NamedTuple

from streams.clock import HOUR, MINUTE, SECOND, WEEK
from streams.signals.frame import Signal
from streams.signals.qzss import l1s


class Traits(NamedTuple):
    """Durations are in milliseconds."""

    nationwide: bool
    """Every receiver hears the same messages, so one that did not hear a message is a witness."""
    repairable: bool
    """A frame that fails its CRC is an L1S frame with a few wrong bits, which a vote can mend."""
    longest_pause: int
    """After this long unheard, the same bits may be another alert, and are counted afresh."""
    longest_run: int
    """And after this long in any case, or a new warning would inherit the expiry of an old one."""
    to_hex: Callable[[bytes], str]
    """How a message is written in an event."""


def _plain_hex(message: bytes) -> str:
    return message.hex().upper()


TRAITS: dict[Signal, Traits] = {
    "QZSS": Traits(True, True, 2 * HOUR, WEEK, l1s.to_hex),
    "EWS": Traits(False, False, 10 * MINUTE, 3 * HOUR, _plain_hex),
    "ISDBT": Traits(False, False, 20 * SECOND, 4 * MINUTE, _plain_hex),
}
