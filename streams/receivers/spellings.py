"""A frame spelled in some other way than as one run of hex digits. Its CRC shows that it is one."""

import binascii
import re
import struct
from typing import NamedTuple

from streams.receivers import gnss, hexdump, nmea, records
from streams.signals.frame import Frame
from streams.signals.qzss import l1s

RTKLIB = "rtklib"

# Week, second, PRN, message type, and the 226 bits before the CRC.
_RTKLIB = rb"\d{4} +\d{1,6} +\d{3} +(\d\d?) : ([0-9A-F]{56}[048C]0)"
_GROUPED = rb"(?i)(?<!\w)(?=((?:53|9A|C6)(?:[ :_-]?[0-9A-F]){61,62})(?!\w))"
# Each preamble starts with one of three letters.
_BASE64 = rb"(?<![\w+/-])[Umx][\w+/-]{42}(?![\w+/-])=?"
_BITS = rb"(?<![01])[01]{250}(?:[01]{2}|[01]{6})?(?![01])"
_WORDS = rb"dwrd_?0?[1-8]\W{1,4}(\d{1,10})"
_MOST_BEFORE = 3
"""Numbers before spaced hex, such as a length, look like more of its bytes."""


class Spelled(NamedTuple):
    format: str
    frame: Frame
    start: int
    end: int


def find(line: bytes, piece: hexdump.Piece | None) -> Spelled | None:
    """`piece` is the bytes that the line spells, if it spells any."""
    if match := re.fullmatch(_RTKLIB, line):
        return _from_rtklib(match)
    if piece and (spelled := _from_piece(piece)):
        return spelled
    # A long run of bytes is a stream, in which a frame is only a part of a record.
    for match in re.finditer(_GROUPED, line if not piece or len(piece.data) <= l1s.SIZE else b""):
        if frame := _checked(l1s.from_hex(re.sub(rb"[\W_]", b"", match[1]).decode())):
            return Spelled("hex", frame, *match.span(1))
    for match in re.finditer(_BASE64, line):
        digits = match[0][:43].translate(bytes.maketrans(b"-_", b"+/"))
        if frame := _checked(binascii.a2b_base64(digits + b"=")):
            return Spelled("hex", frame, *match.span())
    for match in re.finditer(_BITS, line):
        if frame := _checked(l1s.to_bytes(int(match[0][: l1s.BITS], 2))):
            return Spelled("hex", frame, *match.span())
    if b"dwrd" in line and len(words := list(re.finditer(_WORDS, line))) == 8:
        data = struct.pack(">8I", *(int(word[1]) & 0xFFFFFFFF for word in words))
        if frame := _checked(data):
            return Spelled("ubx", frame, words[0].start(), words[-1].end())
    return None


def is_damaged_frame(piece: hexdump.Piece) -> bool:
    """It has the length and the start of one, so the pipeline should count or repair it."""
    return len(piece.data) == l1s.SIZE and bool(re.match(records.FRAME_START, piece.data))


def _checked(data: bytes, satellite: int | None = None) -> Frame | None:
    return Frame("QZSS", gnss.frame_data(data), satellite) if records.is_frame(data) else None


def _from_piece(piece: hexdump.Piece) -> Spelled | None:
    data, extra = piece.data, len(piece.data) - l1s.SIZE
    # A ninth word may follow, as in UBX.
    frame = _checked(data[: l1s.SIZE]) if 0 <= extra <= 4 else None
    if not frame and 0 < extra <= _MOST_BEFORE:
        is_record = extra == 1 and data[0] | 0x80 in gnss.PRNS
        frame = _checked(data[extra:], nmea.satellite(data[0]) if is_record else None)
    return Spelled("hex", frame, piece.start, piece.end) if frame else None


def _from_rtklib(match: re.Match[bytes]) -> Spelled | None:
    """RTKLIB checks the CRC and drops it. So the whole line must be as RTKLIB writes it."""
    data = bytes.fromhex(match[2].decode()).ljust(l1s.SIZE, b"\0")
    if data[0] not in l1s.PREAMBLES or l1s.message_type(data) != int(match[1]):
        return None
    word = l1s.to_word(data)
    sealed = l1s.to_bytes(word | l1s.crc24q((word >> 24).to_bytes(29)))
    return Spelled(RTKLIB, Frame("QZSS", sealed), *match.span(2))
