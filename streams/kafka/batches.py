"""A receiver's frames as one record of the frames topic."""

import re
from collections.abc import Iterable
from io import BytesIO
from struct import Struct
from typing import Any

import fastavro

from streams.avro import HEADER_SIZE, BadRecord, codec
from streams.signals.frame import Frame, Signal

Batch = tuple[list[tuple[Signal, bytes, int | None, int | None]], int | None, bool, bool]
"""The fields of each Frame, then `sent_at`, `recording` and `last`."""

SITE_HEADER = "saiki-site"
"""The gateway sets it from the receiver's token, and passes on no header of the receiver's."""

_PRNS = range(1, 256)

# A live receiver's record has a fixed width, and is read three times as fast without fastavro.
# Avro doubles a positive number, and sends it seven bits to a byte, the lowest first.
_FIRST_BYTE = b"[%b]" % bytes(range(0x80, 0x100, 2))
_PRN = rb"\x02%b[\x01-\x03]" % _FIRST_BYTE
_TIME = rb"\x02%b[\x80-\xff]{4}[\x00-\x7f]" % _FIRST_BYTE
_LIVE_QZSS = re.compile(
    rb"%b[\x02-\x7e](?:\x02\x40.{32}%b%b)+\x00%b\x00\x00"
    % (re.escape(codec("frame_batch").header), _PRN, _TIME, _TIME),
    re.DOTALL,
)
_FRAME = Struct("2x 32s x BB x 6s")
_FRAMES = slice(HEADER_SIZE + 1, -10)
_SENT_AT = slice(-8, -2)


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


def decode_batch(record: bytes) -> Batch:
    """Raises BadRecord. A satellite number that cannot be a PRN is read as unknown."""
    if _LIVE_QZSS.fullmatch(record):
        frames: list[tuple[Signal, bytes, int | None, int | None]] = []
        for data, low, high, heard_at in _FRAME.iter_unpack(record[_FRAMES]):
            frames.append(("QZSS", data, (low >> 1) + (high - 1) * 64, _time(heard_at)))
        if record[HEADER_SIZE] == 2 * len(frames):
            return frames, _time(record[_SENT_AT]), False, False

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


def _time(encoded: bytes) -> int:
    a, b, c, d, e, f = encoded
    low = (a - 128 >> 1) + (b - 128 << 6) + (c - 128 << 13) + (d - 128 << 20)
    return low + (e - 128 + (f << 7) << 27)
