"""How grave each code is, and how long it stays in force.

The broadcast carries none of this: the mapping is Saiki's own. docs/categories.md shows it.
Some rows have an outside reason. JMA ranks intensity 6-lower and long-period class 4 as an
emergency warning, and its tornado advisories last up to 75 minutes. The government's guidance runs
for two weeks after a megaquake warning, and for one after a caution.
"""

from datetime import timedelta
from typing import NamedTuple

from streams.alerts.event import Certainty, Severity, Urgency


class Grade(NamedTuple):
    codes: tuple[int, ...]
    """Empty in a category's last row, which takes every other code."""
    meaning: str
    severity: Severity
    urgency: Urgency
    certainty: Certainty
    lifetime: timedelta
    """From the report time. For an ending, how long the news is worth showing."""
    ends: bool = False


def _hours(count: int) -> timedelta:
    return timedelta(hours=count)


def _ending(codes: tuple[int, ...], meaning: str, lifetime: timedelta) -> Grade:
    return Grade(codes, meaning, "MINOR", "PAST", "OBSERVED", lifetime, ends=True)


_MOMENTS = timedelta(minutes=5)
_DAY = timedelta(days=1)
_WEEK = timedelta(days=7)
# These stand until JMA lifts them, long after the 24 hours for which they are broadcast. The caps
# are for a lifting that nobody heard.
_TSUNAMI_CAP = timedelta(days=3)
_WEATHER_CAP = _WEEK
_VOLCANO_CAP = timedelta(days=365)

# Some grades depend on more than the level's own code. Their keys lie outside the level's field.
TSUNAMI_ADVISORY = 123
WEATHER_LIFTED = 100
LONG_PERIOD_CLASS_4 = 100
FLOODING_OR_ABOUT_TO = 100

ERUPTIONS = (52, 51, 53, 54, 55, 56)
PROBABLE_ERUPTIONS = (62, 61, 63, 64, 65)

# Within a row the worst code comes first, and headlines follow that order.
GRADES: dict[str, tuple[Grade, ...]] = {
    "earthquake_early_warning": (
        Grade(
            (8, 9, 10, LONG_PERIOD_CLASS_4),
            "intensity 6-lower or more, or long-period class 4",
            "EXTREME",
            "IMMEDIATE",
            "LIKELY",
            _MOMENTS,
        ),
        Grade((), "any other", "SEVERE", "IMMEDIATE", "LIKELY", _MOMENTS),
    ),
    "hypocenter": (
        Grade(
            (211, 216, 221, 222, 223, 224, 225, 226, 228, 229),
            "a notice that a tsunami is possible",
            "MODERATE",
            "PAST",
            "OBSERVED",
            _hours(2),
        ),
        Grade((), "any other", "MINOR", "PAST", "OBSERVED", _hours(2)),
    ),
    "seismic_intensity": (
        Grade((7, 6, 5), "6-lower to 7", "EXTREME", "IMMEDIATE", "OBSERVED", _hours(2)),
        Grade((4, 3), "5-lower, 5-upper", "SEVERE", "IMMEDIATE", "OBSERVED", _hours(2)),
        Grade((2,), "4", "MODERATE", "PAST", "OBSERVED", _hours(2)),
        Grade((1,), "below 4", "MINOR", "PAST", "OBSERVED", _hours(2)),
        Grade((), "any other", "MODERATE", "PAST", "UNKNOWN", _hours(2)),
    ),
    "nankai_trough": (
        Grade((4,), "megaquake warning", "EXTREME", "EXPECTED", "POSSIBLE", 2 * _WEEK),
        Grade((5,), "megaquake caution", "SEVERE", "FUTURE", "POSSIBLE", _WEEK),
        Grade((1, 2, 3), "under investigation", "MODERATE", "FUTURE", "POSSIBLE", _DAY),
        _ending((6,), "investigation closed", _DAY),
        Grade((), "any other", "SEVERE", "EXPECTED", "UNKNOWN", _DAY),
    ),
    "tsunami": (
        Grade((5, 4), "major warning", "EXTREME", "IMMEDIATE", "LIKELY", _TSUNAMI_CAP),
        Grade((3,), "warning", "SEVERE", "IMMEDIATE", "LIKELY", _TSUNAMI_CAP),
        Grade(
            (TSUNAMI_ADVISORY,),
            "2 while an advisory may remain",
            "MODERATE",
            "IMMEDIATE",
            "LIKELY",
            _TSUNAMI_CAP,
        ),
        _ending((2, 1), "lifted, no tsunami", _hours(10)),
        Grade((), "any other", "SEVERE", "IMMEDIATE", "UNKNOWN", _TSUNAMI_CAP),
    ),
    "nw_pacific_tsunami": (
        Grade((1,), "ocean-wide", "EXTREME", "IMMEDIATE", "POSSIBLE", _hours(10)),
        Grade((2, 3), "regional, local", "SEVERE", "IMMEDIATE", "POSSIBLE", _hours(10)),
        Grade((4,), "very small chance", "MINOR", "EXPECTED", "UNLIKELY", _hours(10)),
        _ending((0,), "no tsunami", _hours(10)),
        Grade((), "any other", "SEVERE", "IMMEDIATE", "UNKNOWN", _hours(10)),
    ),
    "volcano": (
        Grade(
            (15, 14, 25, 41, 46),
            "levels 4 and 5, homes at risk",
            "EXTREME",
            "IMMEDIATE",
            "LIKELY",
            _VOLCANO_CAP,
        ),
        Grade(ERUPTIONS, "eruption", "SEVERE", "IMMEDIATE", "OBSERVED", _DAY),
        Grade(PROBABLE_ERUPTIONS, "probable eruption", "SEVERE", "IMMEDIATE", "LIKELY", _DAY),
        Grade(
            (13, 23, 24, 1, 42, 43, 47),
            "level 3, keep off the mountain",
            "SEVERE",
            "EXPECTED",
            "LIKELY",
            _VOLCANO_CAP,
        ),
        Grade(
            (12, 22, 36, 2, 3, 31, 44, 48, 49),
            "level 2, keep from the crater or the sea above",
            "MODERATE",
            "EXPECTED",
            "LIKELY",
            _VOLCANO_CAP,
        ),
        _ending((11, 21, 35, 4, 5, 32, 33, 45), "level 1, no warning", _DAY),
        Grade((), "any other", "SEVERE", "EXPECTED", "UNKNOWN", _WEEK),
    ),
    "ash_fall": (
        Grade((4, 3), "small rocks, heavy ash", "SEVERE", "EXPECTED", "LIKELY", _hours(6)),
        Grade((2,), "moderate ash", "MODERATE", "EXPECTED", "LIKELY", _hours(6)),
        Grade((1,), "light ash", "MINOR", "EXPECTED", "LIKELY", _hours(6)),
        Grade((), "any other", "MODERATE", "EXPECTED", "UNKNOWN", _hours(6)),
    ),
    "weather": (
        Grade(
            (7, 2, 6, 3, 1, 4, 5),
            "emergency warning",
            "EXTREME",
            "IMMEDIATE",
            "LIKELY",
            _WEATHER_CAP,
        ),
        Grade((23,), "landslide alert", "SEVERE", "IMMEDIATE", "LIKELY", _WEATHER_CAP),
        Grade((21,), "record short rain", "SEVERE", "IMMEDIATE", "OBSERVED", _hours(3)),
        Grade(
            (22,), "tornado advisory", "MODERATE", "IMMEDIATE", "POSSIBLE", timedelta(minutes=75)
        ),
        _ending((WEATHER_LIFTED,), "any kind, lifted", _hours(3)),
        Grade((), "any other", "SEVERE", "IMMEDIATE", "UNKNOWN", _WEATHER_CAP),
    ),
    "flood": (
        Grade((4,), "flooding", "EXTREME", "IMMEDIATE", "OBSERVED", _WEATHER_CAP),
        Grade(
            (FLOODING_OR_ABOUT_TO,),
            "4 since 29 May 2026: flooding, or about to",
            "EXTREME",
            "IMMEDIATE",
            "LIKELY",
            _WEATHER_CAP,
        ),
        Grade((3,), "danger", "SEVERE", "IMMEDIATE", "LIKELY", _WEATHER_CAP),
        Grade((2,), "warning", "MODERATE", "EXPECTED", "LIKELY", _WEATHER_CAP),
        _ending((1,), "lifted", _hours(3)),
        Grade((), "any other", "SEVERE", "IMMEDIATE", "UNKNOWN", _WEATHER_CAP),
    ),
    "typhoon": (
        Grade((3, 2), "violent, very strong", "SEVERE", "FUTURE", "LIKELY", _hours(4)),
        Grade((1,), "strong", "MODERATE", "FUTURE", "LIKELY", _hours(4)),
        Grade((0,), "below strong", "MINOR", "FUTURE", "LIKELY", _hours(4)),
        Grade((), "any other", "MODERATE", "FUTURE", "UNKNOWN", _hours(4)),
    ),
    "marine": (
        Grade((23, 22), "typhoon, storm", "SEVERE", "EXPECTED", "LIKELY", _DAY),
        Grade((21, 10), "gale, icing", "MODERATE", "EXPECTED", "LIKELY", _DAY),
        Grade((20, 12, 11), "wind, swell, fog", "MINOR", "EXPECTED", "LIKELY", _DAY),
        _ending((0,), "lifted", _hours(3)),
        Grade((), "any other", "MODERATE", "EXPECTED", "UNKNOWN", _DAY),
    ),
    "unknown": (Grade((), "any", "UNKNOWN", "UNKNOWN", "UNKNOWN", _hours(3)),),
}

UNREADABLE = GRADES["unknown"][0]
CANCELLED = Grade((), "cancellation", "MINOR", "PAST", "UNLIKELY", _hours(2))


def grade(category: str, *codes: int) -> Grade:
    """The first row that has one of the codes."""
    rows = GRADES[category]
    return next((row for row in rows for code in codes if code in row.codes), rows[-1])


def longest_lifetime(category: str) -> timedelta:
    return max(row.lifetime for row in GRADES[category])
