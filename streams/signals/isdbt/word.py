"""The 204-bit word, after Notice No. 368 of 2014 of the Ministry of Internal Affairs.

A frame's data is 26 bytes: B0 to B203 as heard, B0 the top bit of the first byte, then four zeros.
An event's `frames` hold a valid word with the running clock and the station's own flags at zero.
Those are no part of the message, so that stations confirm each other.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, Literal

from streams.signals.frame import BadFrame, Message
from streams.signals.isdbt import protection
from streams.signals.isdbt.protection import CODE_BITS, CRC_BITS, PARITY_BITS
from streams.signals.layout import Field, Fields, Layout

BITS = 204
BYTES = 26
SYNC_WORDS = (0x35EE, 0xCA11)
"""B1 to B16. They take turns."""

Kind = Literal["areas", "hypocenter", "regional", "idle", "undefined"]

_HEAD = (
    Field("sync", 1, 16),
    Field("start_end", 17, 2),
    Field("update", 19, 2),
    Field("signal_id", 21, 3),
)
_CLOCK = Field("clock", 24, 31)
_PAGE = Field("page", 55, 1)
_LAYOUTS: dict[Kind, Layout] = {
    "areas": Layout(BITS, *_HEAD, _CLOCK, _PAGE, Field("unwarned", 56, 56)),
    "hypocenter": Layout(
        BITS,
        *_HEAD,
        _CLOCK,
        _PAGE,
        Field("two_earthquakes", 56, 1),
        Field("earthquake_index", 57, 1),
        Field("warning_id", 58, 9),
        Field("cancelled", 67, 1),
        Field("south", 68, 1),
        Field("latitude", 69, 10),
        Field("west", 79, 1),
        Field("longitude", 80, 11),
        Field("depth", 91, 10),
        Field("occurrence_clock", 101, 10),
    ),
    "regional": Layout(BITS, *_HEAD, _CLOCK, Field("target_area", 55, 57)),
    "idle": Layout(BITS, *_HEAD, Field("broadcaster", 56, 11)),
    "undefined": Layout(BITS, *_HEAD, _CLOCK, Field("content", 55, 57)),
}
_DEFAULTS: dict[Kind, Fields] = {
    "areas": {"page": 0},
    "hypocenter": {"page": 1},
    "regional": {"signal_id": 5},
    "idle": {"start_end": 3, "update": 3, "signal_id": 7},
    "undefined": {"signal_id": 4},
}
_AREA_CODES = range(56, 112)


def _mask(first: int, last: int) -> int:
    return (1 << last - first + 1) - 1 << BITS - 1 - last


_UNUSED = _mask(1, 203)
_CODED = _mask(17, 203)
_UNDER_CRC = _mask(21, 111)
_DETAIL = _mask(24, 111)
_AREAS = _mask(56, 111)
_LASTING = _mask(17, 18) | _mask(21, 23) | _mask(55, 111)
_OUTSIDE_SERVICE_AREA = _mask(23, 23)


def to_data(word: int) -> bytes:
    return (word << 4).to_bytes(BYTES)


def _kind(word: int) -> Kind:
    signal_id = word >> BITS - 24 & 7
    if signal_id == 7:
        return "idle"
    if signal_id == 4 or word & _mask(17, 18):
        return "undefined"
    if signal_id > 4:
        return "regional"
    return "hypocenter" if word & _mask(55, 55) else "areas"


def _crc(word: int) -> int:
    return protection.crc((word & _UNDER_CRC) >> CRC_BITS + PARITY_BITS)


@lru_cache(maxsize=256)
def _protect(word: int) -> bytes:
    word |= _crc(word) << PARITY_BITS
    return to_data(word | protection.parity((word & _CODED) >> PARITY_BITS))


def sync_of(word: int) -> int | None:
    """The sync word, if B1 to B3 are exact and at most one of B4 to B16 is wrong.

    Nothing else rejects a dead input: all zeros pass parity and CRC as a nationwide warning.
    """
    heard = word >> CODE_BITS & 0xFFFF
    for sync in SYNC_WORDS:
        if heard >> 13 == sync >> 13 and (heard ^ sync).bit_count() <= 1:
            return sync
    return None


def is_unused(word: int) -> bool:
    """Whether this is the all-ones pattern of a station that does not use the channel."""
    return (~word & _UNUSED).bit_count() <= 8


def check(data: bytes) -> Message | None:
    if len(data) != BYTES:
        raise BadFrame("bad_length", f"an AC word has {BYTES} bytes, not {len(data)}")
    heard = int.from_bytes(data) >> 4 & _UNUSED
    if is_unused(heard):
        return None
    sync = sync_of(heard)
    if sync is None:
        raise BadFrame("bad_sync", "the word does not begin with a sync word")
    codeword = protection.correct(heard & _CODED)
    if codeword is None:
        raise BadFrame("uncorrectable", "the word has more than 8 wrong bits")
    word = sync << CODE_BITS | codeword
    if _crc(word) != word >> PARITY_BITS & (1 << CRC_BITS) - 1:
        raise BadFrame("bad_crc", "the CRC does not match")
    kind = _kind(word)
    if kind == "idle" or not ~word & (_AREAS if kind == "areas" else _DETAIL):
        return None
    # The identity is a valid word too, so the frames of an event can be replayed.
    identity = SYNC_WORDS[0] << CODE_BITS | word & _LASTING
    if kind in ("areas", "hypocenter"):
        identity &= ~_OUTSIDE_SERVICE_AREA
    return Message(_protect(identity), to_data(word), (word ^ heard).bit_count())


def decode(data: bytes) -> tuple[Kind, Fields]:
    """The kind and the raw fields of a corrected word. `areas` lists bit numbers, 56 to 111."""
    word = int.from_bytes(data) >> 4
    kind = _kind(word)
    fields = _LAYOUTS[kind].decode(word)
    if kind == "areas":
        unwarned = fields.pop("unwarned")
        fields["areas"] = [code for code in _AREA_CODES if not unwarned >> 111 - code & 1]
    return kind, fields


def encode(kind: Kind, fields: Mapping[str, Any]) -> bytes:
    """A frame's data, from fields as `decode` gives them. A missing field is zero."""
    values = {"sync": SYNC_WORDS[0], **_DEFAULTS[kind], **fields}
    if kind == "areas":
        warned = set(values.pop("areas", ()))
        if unknown := warned.difference(_AREA_CODES):
            raise ValueError(f"an area is a number from 56 to 111, not {min(unknown)}")
        values["unwarned"] = sum(1 << 111 - code for code in _AREA_CODES if code not in warned)
    word = _LAYOUTS[kind].encode(values)
    # What carries nothing is sent as ones.
    if kind == "idle":
        word |= _mask(24, 55) | _mask(67, 111)
    elif kind == "hypocenter":
        word |= _mask(68 if values.get("cancelled") else 111, 111)
    return _protect(word)
