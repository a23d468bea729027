"""What a log says about a frame, beyond what a Frame can hold."""

from typing import Literal, NamedTuple

from streams.signals.frame import Frame, Signal


class Time(NamedTuple):
    """A time as a log states it."""

    at: int
    """Unix milliseconds."""
    zoneless: bool = False
    """Nothing gave its zone, so `at` takes it for UTC until the frames show better."""
    kind: Literal["exact", "day", "since"] = "exact"
    """The frame was heard at it, on the day that starts at it, or at or after it."""


class Facts(NamedTuple):
    time: Time | None = None
    satellite: int | None = None
    receiver: str | None = None


class Logged(Frame):
    """A frame whose log names its receiver, or gives a time that `Dating` has yet to settle."""

    time: Time | None = None
    receiver: str | None = None


def logged(
    fields: tuple[Signal, bytes, int | None, int | None], time: Time | None, receiver: str | None
) -> Frame:
    """A plain frame, if there is no more to say."""
    if time is None and receiver is None:
        return Frame(*fields)
    result = Logged(*fields)
    result.time, result.receiver = time, receiver
    return result


def receiver_of(frame: Frame) -> str | None:
    return frame.receiver if isinstance(frame, Logged) else None


def time_in_doubt(frame: Frame) -> Time | None:
    return frame.time if isinstance(frame, Logged) else None
