"""A receiver's frames as one record of the frames topic."""

import re
from collections.abc import Iterable
from functools import lru_cache
from io import BytesIO
from typing import Any

import fastavro

from streams.avro import BadRecord, codec
from streams.signals.frame import Frame, Signal, Transmission

Batch = tuple[list[tuple[Signal, bytes, int | None, int | None]], int | None, bool, bool]
"""The fields of each Frame, then `sent_at`, `recording` and `last`."""

SITE_HEADER = "saiki-site"
"""The gateway sets it from the receiver's token, and passes on no header of the receiver's."""

_PRNS = range(1, 256)

# A live receiver's frames have a fixed width, and are read several times as fast without fastavro.
# Avro doubles a positive number, and sends it seven bits to a byte, the lowest first.
_FIRST_BYTE = b"[%b]" % bytes(range(0x80, 0x100, 2))
_PRN = rb"\x02%b[\x01-\x03]" % _FIRST_BYTE
_TIME = rb"%b[\x80-\xff][\x80-\xff][\x80-\xff][\x80-\xff][\x00-\x7f]" % _FIRST_BYTE
_LIVE_BATCH = re.compile(
    rb"%b([\x02-\x7e])(.*)\x00\x02(%b)\x00\x00" % (re.escape(codec("frame_batch").header), _TIME),
    re.DOTALL,
)
_SAME_BITS = re.compile(
    rb"(\x02\x40(.{32})%b\x02(%b)(?:\x02\x40\2%b\x02%b)*+)" % (_PRN, _TIME, _PRN, _TIME), re.DOTALL
)
_FRAME_BYTES = 44
_PRN_LOW, _PRN_HIGH = slice(35, None, _FRAME_BYTES), slice(36, None, _FRAME_BYTES)
_AT_ONCE = 500
"""Milliseconds. A slow serial line takes 50 for each satellite's frame."""


def encode_batch(
    frames: Iterable[Frame],
    *,
    sent_at: int | None = None,
    recording: bool = False,
    last: bool = False,
) -> bytes:
    """The record's key must be the receiver's name in UTF-8."""
    return codec("frame_batch").encode(
        {
            "frames": [frame._asdict() for frame in frames],
            "sent_at": sent_at,
            "recording": recording,
            "last": last,
        }
    )


def decode_live_batch(record: bytes) -> tuple[list[Transmission], int] | None:
    """The QZSS frames and `sent_at` of a live receiver's usual record. None for any other."""
    if not (match := _LIVE_BATCH.fullmatch(record)):
        return None
    count, body, sent_at = match.groups()
    transmissions: list[Transmission] = []
    unread = len(body)
    for frames, data, first in _SAME_BITS.findall(body):
        heard_at, last = _time(first), frames[-6:]
        if last != first and not 0 <= _time(last) - heard_at <= _AT_ONCE:
            return None
        transmissions.append(("QZSS", data, _prns(frames[_PRN_LOW], frames[_PRN_HIGH]), heard_at))
        unread -= len(frames)
    if unread or count[0] * _FRAME_BYTES != 2 * len(body):
        return None
    return transmissions, _time(sent_at)


def decode_batch(record: bytes) -> Batch:
    """Raises BadRecord. A satellite number that cannot be a PRN is read as unknown."""
    return _fields(codec("frame_batch").decode(record))


def decode_batch_body(body: bytes, writer_schema: Any = None) -> Batch:
    """A batch with no header, in our own schema unless the writer's is given. Raises BadRecord.

    No fingerprint vouches for the schema here, so the body must end exactly where the batch does.
    """
    ours, stream = codec("frame_batch").schema, BytesIO(body)
    schemas = (ours, None) if writer_schema is None else (writer_schema, ours)
    try:
        batch = _fields(fastavro.schemaless_reader(stream, *schemas))
    except Exception as error:
        # fastavro raises whatever the bytes happen to lead to.
        raise BadRecord("bad_avro", f"not a valid frame_batch: {error!r}") from error
    if stream.read(1):
        raise BadRecord("bad_avro", "not a valid frame_batch: there are bytes after its end")
    return batch


def _fields(batch: Any) -> Batch:
    frames = [
        (
            each["signal"],
            each["data"],
            each["satellite"] if each["satellite"] and each["satellite"] in _PRNS else None,
            each["heard_at"],
        )
        for each in batch["frames"]
    ]
    return frames, batch["sent_at"], batch["recording"], batch["last"]


@lru_cache(maxsize=1024)
def _prns(lows: bytes, highs: bytes) -> tuple[int, ...]:
    return tuple((low >> 1) + (high - 1) * 64 for low, high in zip(lows, highs, strict=True))


@lru_cache(maxsize=1 << 14)
def _time(encoded: bytes) -> int:
    """A large fleet names each millisecond many times."""
    a, b, c, d, e, f = encoded
    low = (a - 128 >> 1) + (b - 128 << 6) + (c - 128 << 13) + (d - 128 << 20)
    return low + (e - 128 + (f << 7) << 27)
