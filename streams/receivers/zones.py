"""Time zones as logs name them."""

import re
from datetime import UTC, timedelta, timezone, tzinfo

from streams import clock
from streams.receivers import gnss

_GPS = timezone(timedelta(seconds=gnss.LEAP_SECONDS), "GPS time")
_JAPAN = r"JST|Asia/Tokyo|(?:Japan|Tokyo)[ ](?:Standard[ ])?Time|日本(?:標準時|時間|時刻)"
OFFSET = r"[-+](?:0\d|1[0-4])(?::?(?:00|30|45))?(?![\d.]|:\d)"
NAME = (
    r"(?:(?:UTC|GMT)[ ]?[-+](?:0?\d|1[0-4])(?::?(?:00|30|45))?(?![\d.])"
    rf"|(?:{_JAPAN}|UTC|GMT|GPST|(?:協定)?世界時)(?![a-z]))"
)


def named(text: str) -> tzinfo:
    """The zone for a match of NAME or OFFSET."""
    if offset := re.search(r"([-+])(\d\d??):?(\d\d)?$", text):
        size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(-size if offset[1] == "-" else size)
    if re.match(_JAPAN, text, re.IGNORECASE):
        return clock.JST
    return _GPS if text.upper() == "GPST" else UTC


def mentioned(text: str) -> tzinfo | None:
    """The zone that a title, a column's name or a cell names, unless it names several."""
    pattern = rf"(?i)(?<![a-z])(?:{NAME}|(?:^|(?<=[ (\[=])){OFFSET}(?<=\d\d:\d\d|.\d{{4}}))"
    found = [named(match[0]) for match in re.finditer(pattern, text)]
    if found:
        return found[0] if len(set(found)) == 1 else None
    if match := re.search(r"\b(?:Asia|Australia|Pacific|Europe|America)/[A-Z][A-Za-z_]+", text):
        from zoneinfo import ZoneInfo

        try:
            return ZoneInfo(match[0])
        except (KeyError, OSError):
            return None
    return None
