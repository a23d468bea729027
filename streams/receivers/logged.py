"""What a log says about a frame, beyond what a Frame can hold."""

from typing import Literal, NamedTuple

from streams.signals.frame import Frame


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


def logged(frame: Frame, at: int | None, time: Time | None, receiver: str | None) -> Frame:
    """The frame, heard at `at`. It is a plain one if there is no more to say."""
    if time is None and receiver is None:
        return Frame(frame[0], frame[1], frame[2], at)
    result = Logged(frame[0], frame[1], frame[2], at)
    result.time, result.receiver = time, receiver
    return result


def receiver_of(frame: Frame) -> str | None:
    return frame.receiver if isinstance(frame, Logged) else None
