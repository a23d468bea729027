"""What every signal has in common: a frame as it was heard, and the message inside it."""

from typing import Literal, NamedTuple

from streams.errors import BadInput

Signal = Literal["QZSS", "EWS", "ISDBT"]


class Frame(NamedTuple):
    """One transmission as one receiver heard it. Nothing about it has been checked yet."""

    signal: Signal
    data: bytes
    satellite: int | None = None
    """The L1S PRN, where the receiver reports one."""
    heard_at: int | None = None
    """Unix milliseconds, where the source has a clock."""


Transmission = tuple[Signal, bytes, tuple[int | None, ...], int | None]
"""The frames in which several satellites brought a receiver the same bits at once.

It has the fields of a Frame, but with the satellite of each, and the time of the first.
"""


class Message(NamedTuple):
    """The content of a valid frame."""

    identity: bytes
    """The frame without the bits that change between repeats. Copies share it."""
    word: bytes
    """What to decode: the identity, unless some of the changing bits are worth passing on."""
    corrected_bits: int = 0


class BadFrame(BadInput):
    """A frame that is damaged or malformed."""
