"""Satellites as logs name them, and frames that are not from QZSS."""

import re
from functools import lru_cache

from streams.receivers import gnss, nmea, records
from streams.signals.qzss import l1s

OTHER = -1
"""In place of a PRN: a satellite of another system."""

_BY_NAME = {"1": 183, "2": 184, "3": 189, "4": 185, "1R": 186}
_NAME = (
    r"J(?P<rinex>\d\d)|(?:QZS-?|みちびき)(?P<own>1R|[1-4])(?:号機)?|(?P<other>[GRECIS]\d\d|S1\d\d)"
)
_LABEL = r"(?:prn|sv|sat(?:ellite)?|衛星)[-_ ]?(?:id|no|number|prn|番号)?"
_IN_TEXT = (
    rf"(?<![\w./-])(?:{_NAME}|(?i:{_LABEL})[\"']?[ =:#>]{{0,3}}[\"']?(?P<number>\d{{1,3}}))"
    r"(?![\w/-]|[.:]\d\d?\b)"
)
_OTHER_SYSTEM = r"(?i)[0-46]|[GRECIS]|gps|sbas|gal(ileo)?|glo(nass)?|bds|beidou|navic|irnss"
_SBAS_TYPES = range(1, 29)
_SHARED_TYPES = (0, 63)


@lru_cache(maxsize=256)
def from_cell(text: str) -> int | None:
    """The PRN for what a column of satellites holds."""
    if match := re.fullmatch(r"(?i)(?:QZSS[-_ ]?)?(\d{1,3}(?:\.\d+)?(?:e\+?0?\d)?)", text):
        return from_number(round(float(match[1])))
    return in_text(text.upper())


def from_number(number: int) -> int | None:
    if number in gnss.SBAS_PRNS:
        return OTHER
    # u-blox counts from the first PRN, and the ranging signal's PRN is ten higher than that of L1S.
    for prn in (number + 182, number - 10):
        if prn in gnss.PRNS:
            return prn
    return nmea.satellite(number)


def in_text(text: str) -> int | None:
    """A name such as J04 or QZS-2, or a number with a label such as PRN."""
    found = None
    for match in re.finditer(_IN_TEXT, text):
        if match["other"]:
            found = OTHER
        elif match["own"]:
            return _BY_NAME[match["own"]]
        else:
            return from_number(int(match["rinex"] or match["number"]))
    return found


def is_other_system(name: str) -> bool:
    """Whether a column of systems, or of u-blox's gnssId, names one that is not QZSS."""
    return bool(re.fullmatch(_OTHER_SYSTEM, name))


def is_only_of_qzss(data: bytes) -> bool:
    """No other system sends a DC Report or DCX."""
    return l1s.message_type(data) in (l1s.DC_REPORT, l1s.DCX) and records.is_frame(data)


def is_sbas(data: bytes, *, among_sbas: bool) -> bool:
    """SBAS has the frame and the CRC of L1S. Only test and filler frames share a type with it."""
    kind = l1s.message_type(data)
    fits = kind in _SBAS_TYPES or (among_sbas and kind in _SHARED_TYPES)
    return fits and records.is_frame(data)
