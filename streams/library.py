"""Decoding for programs that want no pipeline."""

from collections.abc import Iterator
from datetime import UTC, datetime, tzinfo
from os import PathLike
from typing import Any, NamedTuple

from streams import clock, signals
from streams.alerts import systems
from streams.alerts.dcx import lifecycle
from streams.alerts.event import Status, System
from streams.alerts.meaning import Part
from streams.alerts.names import Names
from streams.errors import BadInput
from streams.receivers import Reader, nmea
from streams.receivers.text import find, tidy
from streams.signals.frame import BadFrame, Frame
from streams.signals.qzss import l1s

_CANCELLATION = 2
_CHUNK_BYTES = 64 * 1024


class DecodeError(BadInput):
    """The input is not one valid frame. `reason` is a short code, such as bad_crc."""


class DecodedMessage(NamedTuple):
    """One message by itself: it may be only a part of a bulletin, and nobody has vouched for it."""

    system: System
    category: str
    status: Status
    withdrawn: bool
    """It cancels the report that its details repeat."""
    issued_at: datetime
    details: dict[str, Any]
    """The category's record, as in the `details` of an event."""
    fields: dict[str, Any]
    """Every field as the number that was broadcast."""
    satellite: int | None


def decode(
    text_or_bytes: str | bytes | Frame, *, received_at: datetime | None = None
) -> DecodedMessage | None:
    """Decode one frame, in any input format. A valid frame with no message gives None.

    A frame has no year, so `received_at` completes its dates. It defaults to the input's own
    time, or else to now. Raises DecodeError unless the input holds exactly one valid frame.
    """
    frame = text_or_bytes if isinstance(text_or_bytes, Frame) else _one_frame(text_or_bytes)
    try:
        message = signals.check(frame.signal, frame.data)
    except BadFrame as error:
        raise DecodeError(error.reason, str(error)) from None
    if message is None:
        return None
    if received_at is None:
        heard_at = clock.to_datetime(clock.now() if frame.heard_at is None else frame.heard_at)
    else:
        heard_at = _in_utc(received_at)
    part = systems.read(frame.signal, message.word, heard_at)
    issued_at = part.issued_at or heard_at
    return DecodedMessage(
        part.system,
        part.category,
        "DRILL" if part.drill else "ACTUAL",
        _is_withdrawn(part),
        issued_at,
        systems.describer(part.system).details([part], issued_at, Names()),
        part.fields,
        frame.satellite,
    )


def _in_utc(moment: datetime) -> datetime:
    if moment.tzinfo is UTC:
        return moment
    if moment.utcoffset() is None:
        raise ValueError("received_at needs a time zone")
    return moment.astimezone(UTC)


def _is_withdrawn(part: Part) -> bool:
    if part.system == "QZSS_DCX":
        return lifecycle.action(part.fields) == "CANCEL"
    return part.fields.get("information_type") == _CANCELLATION or bool(
        part.fields.get("cancelled")
    )


def _one_frame(source: str | bytes) -> Frame:
    data = source.encode() if isinstance(source, str) else bytes(source)
    if len(data) == l1s.SIZE and data[0] in l1s.PREAMBLES:
        return Frame("QZSS", data)
    # A bare sentence, or bare hex, needs no format detection.
    sentence = nmea.SENTENCE.fullmatch(data.rstrip())
    if sentence and isinstance(frame := nmea.frame(*sentence.groups()), Frame):
        return frame
    if len(data) <= 80:
        _, found, before, after = find(tidy(data))
        if len(found) == 1 and isinstance(found[0], Frame) and not before and not after:
            return found[0]
    reader = Reader()
    items = reader.feed(data) + reader.close()
    frames = [item for item in items if isinstance(item, Frame)]
    if len(frames) > 1:
        raise DecodeError("several_frames", f"found {len(frames)} frames: use read_frames")
    if not frames:
        reasons = [item.reason for item in items if not isinstance(item, Frame)]
        raise DecodeError(reasons[0] if reasons else "no_frame", reader.diagnosis())
    return frames[0]


def read_frames(
    path: str | PathLike[str],
    *,
    received_at: datetime | None = None,
    timezone: tzinfo | None = None,
) -> Iterator[Frame]:
    """The frames of a file in any input format, skipping what is unreadable.

    Frames with no time of their own get `received_at`. `timezone` is that of times which carry
    none. Raises DecodeError if there are no frames.
    """
    from streams.receivers.logfile import LogFile

    reference = clock.to_milliseconds(_in_utc(received_at)) if received_at else None
    source = LogFile(
        lambda allowance: Reader(timezone=timezone, reference=reference, allowance=allowance),
        reference,
    )
    with open(path, "rb") as file:  # noqa: PTH123
        for _, frames in source.read(file, iter(lambda: file.read(_CHUNK_BYTES), b"")):
            yield from (frame if type(frame) is Frame else Frame(*frame) for frame in frames)
    if problem := source.problem():
        found = any(log.frames for log in source.logs)
        raise DecodeError("unreadable" if found else "no_frame", problem)
