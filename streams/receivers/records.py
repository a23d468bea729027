"""Formats that are a few bytes and then the frame, with no sync word.

    l1s        the official archive: a PRN byte once, then GPS week and second before each frame
    qzsl6tool  the PRN before each frame
    net        azarashi's datagram: the low six bits of the PRN before each frame
    raw        nothing before each frame. It cannot be told from the others in mid-stream

Only a CRC that holds shows where such a record is, so one with a bad CRC counts as damage.
"""

from functools import lru_cache

from streams import clock
from streams.receivers import gnss
from streams.signals.frame import Frame
from streams.signals.qzss import l1s

ARCHIVE = "l1s"
LEAD = {ARCHIVE: 4, "qzsl6tool": 1, "net": 1, "raw": 0}
"""How many bytes of a record come before its frame."""

# A preamble, then a message type in use: 0, 43, 44, 47 to 51 or 63.
FRAME_START = rb"[\x53\x9a\xc6][\x00-\x03\xac-\xb3\xbc-\xcf\xfc-\xff]"

DATAGRAM_SIZE = 1 + l1s.SIZE

_NET_NUMBERS = range(53, 64)


@lru_cache(maxsize=1024)
def is_frame(data: bytes) -> bool:
    return len(data) == l1s.SIZE and data[0] in l1s.PREAMBLES and l1s.crc_holds(data)


def may_be_sbas(record: bytes) -> bool:
    """Whether these bytes start as qzsl6tool's record of an SBAS satellite does."""
    return bool(record) and record[0] in gnss.SBAS_PRNS and record[1:2] in bytes(l1s.PREAMBLES)


def formats_fitting(before: bytes) -> list[str]:
    """The formats in which these bytes could come just before a frame."""
    fitting = [] if before else ["raw"]
    if before and before[-1] in gnss.PRNS:
        fitting.append("qzsl6tool")
    if before and before[-1] in _NET_NUMBERS:
        fitting.append("net")
    if len(before) >= LEAD[ARCHIVE] and _time(before) is not None:
        fitting.append(ARCHIVE)
    return fitting


def frame(format: str, before: bytes, data: bytes, archive_prn: int | None) -> Frame:
    if format == ARCHIVE:
        return Frame("QZSS", gnss.frame_data(data), archive_prn, _time(before))
    return Frame("QZSS", gnss.frame_data(data), before[-1] | 0x80 if before else None)


def datagram(data: bytes) -> Frame | None:
    """A `net` record that came on its own needs no CRC to show where it is."""
    if len(data) == DATAGRAM_SIZE and data[0] in _NET_NUMBERS and data[1] in l1s.PREAMBLES:
        return frame("net", data[:1], data[1:], None)
    return None


def _time(before: bytes) -> int | None:
    week, second = divmod(int.from_bytes(before[-4:]), 1 << 20)
    return gnss.from_gps_time(week, second * clock.SECOND)
