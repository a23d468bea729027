"""Satellite numbers, navigation words and time, as GNSS receivers report them."""

import struct
from datetime import UTC, datetime

from streams import clock
from streams.signals.qzss import l1s

PRNS = range(183, 193)
"""The PRNs set aside for L1S."""

SBAS_PRNS = range(120, 159)

YEARS = range(2010, 2080)
"""A clock that was never set, or one caught by a week rollover, gives a year outside these."""

_GPS_EPOCH = 315_964_800 * clock.SECOND
LEAP_SECONDS = 18  # since 2017, before L1S carried its first report
_WEEKS = range(1930, 5200)


def frame_data(data: bytes) -> bytes:
    """Clear the six bits after the frame, where some receivers leave rubbish."""
    return data[: l1s.SIZE - 1] + bytes([data[l1s.SIZE - 1] & 0xC0])


def from_words(packet: bytes, offset: int) -> bytes:
    """The frame in eight little-endian words."""
    return frame_data(struct.pack(">8I", *struct.unpack_from("<8I", packet, offset)))


def from_gps_time(week: int, milliseconds: int) -> int | None:
    if week not in _WEEKS or milliseconds >= clock.WEEK:
        return None
    return _GPS_EPOCH + week * clock.WEEK + milliseconds - LEAP_SECONDS * clock.SECOND


def from_utc(year: int, month: int, day: int, hour: int, minute: int, second: float) -> int | None:
    if year not in YEARS or second >= 61:
        return None
    try:
        start = datetime(year, month, day, hour, minute, tzinfo=UTC)
    except ValueError:
        return None
    return clock.to_milliseconds(start) + round(second * clock.SECOND)
