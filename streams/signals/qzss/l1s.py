"""The L1S frame: its CRC, and which of its bits make two frames the same message.

A frame travels as 32 bytes: the 250 bits, then six bits that are ignored.
"""

from array import array
from collections.abc import Sequence
from functools import cache

from streams.signals.frame import BadFrame, Message
from streams.signals.layout import Field, Layout

BITS = 250
SIZE = 32
DC_REPORT = 43
DCX = 44
PREAMBLES = (0x53, 0x9A, 0xC6)
LIVE_SATELLITES = (184, 185, 186, 189)
"""PRNs on the air. Logs hold other numbers, from converter faults: those vouch for nothing."""

_CRC_POLYNOMIAL = 0x1864CFB
_REPEAT = Layout(BITS, Field("preamble", 0, 8), Field("counter", 220, 6), Field("crc", 226, 24))
_REPEAT_BITS = _REPEAT.encode({"preamble": 0xFF, "counter": 0x3F, "crc": 0xFFFFFF})
_COUNTER_BITS = _REPEAT.encode({"counter": 0x3F})
_DESIGNATION_BITS = Layout(BITS, Field("designation", 14, 10)).encode({"designation": 0x3FF})
_NULL_DCX = Layout(BITS, Field("type", 8, 6), Field("country", 26, 9)).encode(
    {"type": DCX, "country": 111}
)


@cache
def _crc_table() -> list[int]:
    table = []
    for byte in range(256):
        crc = byte << 16
        for _ in range(8):
            crc = crc << 1 ^ (_CRC_POLYNOMIAL if crc & 0x800000 else 0)
        table.append(crc)
    return table


def crc24q(data: bytes) -> int:
    table = _crc_table()
    crc = 0
    for byte in data:
        crc = (crc & 0xFFFF) << 8 ^ table[crc >> 16 ^ byte]
    return crc


@cache
def _remainders() -> Sequence[Sequence[int]]:
    """For each byte of a frame, what each of its values adds to the CRC, which is linear."""
    tables, remainder = [], 1
    for place in range(SIZE):
        table = [0] if place else [0] * 64  # The last six bits count for nothing.
        while len(table) < 256:
            table += [each ^ remainder for each in table]
            remainder = remainder << 1 ^ (_CRC_POLYNOMIAL if remainder & 0x800000 else 0)
        # As lists they would not fit the processor's cache, and gain nothing.
        tables.append(array("I", table))
    return tables[::-1]


def to_word(data: bytes) -> int:
    return int.from_bytes(data) >> 6


def to_bytes(word: int) -> bytes:
    return (word << 6).to_bytes(SIZE)


def to_hex(data: bytes) -> str:
    """The 63 digits of a `$QZQSM` sentence."""
    return f"{to_word(data) << 2:063X}"


def from_hex(digits: str) -> bytes:
    """Read 63 or 64 digits, dropping whatever follows bit 249."""
    data = bytes.fromhex(digits.ljust(2 * SIZE, "0"))
    return to_bytes(to_word(data)) if data[-1] & 0x3F else data


def message_type(data: bytes) -> int:
    return data[1] >> 2


def crc_holds(data: bytes) -> bool:
    """Of a frame's 32 bytes. It is quicker than `crc24q`."""
    remainder = 0
    for table, byte in zip(_remainders(), data):  # noqa: B905
        remainder ^= table[byte]
    return not remainder


def seal(word: int, preamble: int = PREAMBLES[0], counter: int = 0) -> bytes:
    """Make a valid frame of a word by giving it a preamble, a counter and the CRC."""
    word = word & ~_REPEAT_BITS | preamble << 242 | counter << 24
    return to_bytes(word | crc24q((word >> 24).to_bytes(29)))


@cache
def _flip(bits: int) -> int:
    """What flips some bits of a valid word and keeps it valid, which works as the CRC is linear.

    It is only given the values of three short fields, so the cache stays small.
    """
    return bits | crc24q((bits >> 24).to_bytes(29))


def check(data: bytes) -> Message | None:
    """Verify a frame. Null messages and other services' frames give None.

    The identity is itself a valid frame, with the first preamble, counter 0 and, for DCX, no
    satellite designation. Any decoder can therefore read the `frames` of an alert.
    """
    if len(data) != SIZE:
        raise BadFrame("bad_length", f"a QZSS frame has {SIZE} bytes, not {len(data)}")
    word = to_word(data)
    if not word:
        raise BadFrame("all_zero", "every bit is zero, as from a dead input")
    if not crc_holds(data):
        raise BadFrame("bad_crc", "the CRC-24Q does not match")
    kind = message_type(data)
    if kind == DCX:
        word ^= _flip(word & _DESIGNATION_BITS)
        if word & ~_REPEAT_BITS == _NULL_DCX:
            return None
    elif kind != DC_REPORT:
        return None
    identity = to_bytes(word ^ _flip((data[0] ^ PREAMBLES[0]) << 242) ^ _flip(word & _COUNTER_BITS))
    return Message(identity, identity)
