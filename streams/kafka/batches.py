"""A receiver's frames as one record of the frames topic."""

import re
from collections.abc import Iterable
from functools import lru_cache
from io import BytesIO
from itertools import groupby
from typing import Any

import fastavro

from streams.avro import HEADER_SIZE, BadRecord, codec
from streams.signals.frame import Frame, Signal, Transmission

Batch = tuple[list[tuple[Signal, bytes, int | None, int | None]], int | None, bool, bool]
"""The fields of each Frame, then `sent_at`, `recording` and `last`."""

SITE_HEADER = "saiki-site"
"""The gateway sets it from the receiver's token, and passes on no header of the receiver's."""

_Run = tuple[bytes, tuple[int, ...], slice, slice | None]
"""Frames in a row with the same data: that, their satellites, and where the first time and any
last one stand in the record."""

_PRNS = range(1, 256)

# A live receiver's frames have a fixed width, and are read several times as fast without fastavro.
# Avro doubles a positive number, and sends it seven bits to a byte, the lowest first.
_FIRST_BYTE = b"[%b]" % bytes(range(0x80, 0x100, 2))
_PRN = rb"\x02%b[\x01-\x03]" % _FIRST_BYTE
_TIME = rb"%b[\x80-\xff][\x80-\xff][\x80-\xff][\x80-\xff][\x00-\x7f]" % _FIRST_BYTE
_LIVE_BATCH = re.compile(
    rb"%b(?P<count>[\x02-\x7e])(?P<frames>(?:\x02\x40.{32}%b\x02%b)+)\x00\x02%b\x00\x00"
    % (re.escape(codec("frame_batch").header), _PRN, _TIME, _TIME),
    re.DOTALL,
)
_FRAME_BYTES = 44
"""It ends with 32 bytes of data, 3 for the satellite and 7 for the time."""
_FORM_OF_TIME = b"\x81\x80\x80\x80\x80\x80"
"""Its sign, and the bits that say where it ends."""
_WITHOUT_TIMES = {
    len(mask): int.from_bytes(mask)
    for count in range(1, 64)
    for frames in [(b"\xff" * 38 + _FORM_OF_TIME) * count]
    for mask in [b"\xff" * (HEADER_SIZE + 1) + frames + b"\xff\xff" + _FORM_OF_TIME + b"\xff\xff"]
}
"""By the length of a live record, the bits that are not the value of a time."""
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
    mask = _WITHOUT_TIMES.get(len(record))
    if not mask or not (runs := _runs(int.from_bytes(record) & mask, len(record))):
        return None
    transmissions: list[Transmission] = []
    for data, satellites, first, last in runs:
        heard_at = _time(record[first])
        if last and not 0 <= _time(record[last]) - heard_at <= _AT_ONCE:
            return None
        transmissions.append(("QZSS", data, satellites, heard_at))
    return transmissions, _time(record[-8:-2])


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
def _runs(without_times: int, length: int) -> list[_Run]:
    """Empty unless it is a live record. But for their times, much of a fleet sends the same one."""
    record = without_times.to_bytes(length)
    if not (match := _LIVE_BATCH.fullmatch(record)):
        return []
    start, end = match.span("frames")
    if match["count"][0] * _FRAME_BYTES != 2 * (end - start):
        return []
    runs: list[_Run] = []
    ends = range(start + _FRAME_BYTES, end + 1, _FRAME_BYTES)
    for data, group in groupby(ends, lambda at: record[at - 42 : at - 10]):
        first, *others = frames = list(group)
        satellites = tuple((record[at - 9] >> 1) + (record[at - 8] - 1) * 64 for at in frames)
        last = slice(others[-1] - 6, others[-1]) if others else None
        runs.append((data, satellites, slice(first - 6, first), last))
    return runs


@lru_cache(maxsize=1 << 14)
def _time(encoded: bytes) -> int:
    """A large fleet names each millisecond many times."""
    a, b, c, d, e, f = encoded
    low = (a - 128 >> 1) + (b - 128 << 6) + (c - 128 << 13) + (d - 128 << 20)
    return low + (e - 128 + (f << 7) << 27)
