"""u-blox UBX: L1S frames from RXM-SFRBX, and the time from NAV-PVT and NAV-TIMEUTC.

Only these packets are framed, by headers that fix their length. To trust the length of any
packet would let two bytes of noise hold a live stream back for up to 64 KiB.

pyubx2 is not used. It pulls from a blocking stream, while here bytes are pushed from sockets and
requests. And on a ZED-F9P recording, version 1.4.0 parsed about a tenth as fast, even with NMEA
filtered out.
"""

import struct
from itertools import accumulate

from streams.receivers import gnss
from streams.signals.frame import Frame

SYNC = b"\xb5\x62"
SFRBX = SYNC + b"\x02\x13"
# QZSS with 8 or 9 words is L1S; its other signals have 10. Older firmware has no signal id.
HEADER = rb"\xb5\x62(?:\x02\x13[\x28\x2c]\x00\x05|\x01\x07[\x54\x5c]\x00|\x01\x21\x14\x00)"

_NAV_PVT = 0x07


def size(header: bytes) -> int:
    return header[4] + 8


def checksum_holds(packet: bytes) -> bool:
    body = packet[2:-2]
    return packet[-2:] == bytes([sum(body) & 0xFF, sum(accumulate(body)) & 0xFF])


def frame(packet: bytes, heard_at: int | None) -> Frame:
    prn = packet[7] + 182
    return Frame("QZSS", gnss.from_words(packet, 14), prn if prn in gnss.PRNS else None, heard_at)


def time(packet: bytes) -> int | None:
    """The time of a NAV packet, if the receiver marks it as valid."""
    if packet[3] == _NAV_PVT:
        *fields, second, flags, nanoseconds = struct.unpack_from("<H6B4xi", packet, 10)
        needed = 0b011
    else:
        nanoseconds, *fields, second, flags = struct.unpack_from("<iH6B", packet, 14)
        needed = 0b100
    if flags & needed != needed:
        return None
    year, month, day, hour, minute = fields
    return gnss.from_utc(year, month, day, hour, minute, second + nanoseconds / 1e9)
