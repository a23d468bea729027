"""Whatever the codes, a warning says what to do and never reassures."""

import re
from datetime import timedelta

import pytest

from streams.signals.tables import table
from tests.alerts.dcr.bulletins import (
    ASH_FALL,
    EARLY_WARNING,
    FLOOD,
    HYPOCENTER,
    NANKAI,
    NW_PACIFIC,
    VOLCANO,
    WEATHER,
    describe,
    made,
    slots,
    utc,
)
from tests.alerts.dcr.test_lifecycle import RIVER, tsunami

CALMING = re.compile("心配はありません|影響はありません|沿岸はありません|釣り")


def said(alert):
    return alert.headline["ja"] + alert.description["ja"] + alert.instruction["ja"]


def test_no_notice_reassures_inside_a_warning():
    for notice in table("dcr_notification"):
        warnings = [
            tsunami(3, 360, notices=(notice,)),
            tsunami(2, 360, notices=(123, notice)),
            made(EARLY_WARNING, notifications=(notice, 0, 0)),
            made(HYPOCENTER, notifications=(211, notice, 0)),
        ]
        assert not [each for each in warnings if CALMING.search(said(describe(each)))], notice


def test_a_notice_that_adds_to_the_danger_is_kept():
    alert = describe(tsunami(5, 220, notices=(121, 132, 141)))
    assert "東日本大震災クラス" in alert.instruction["ja"]
    assert "より高くなる可能性" in alert.instruction["ja"]


def test_an_advisory_does_not_get_the_orders_of_warned_coasts_unless_it_is_listed_with_them():
    advisory = tsunami(2, 360, notices=(121, 122, 123))
    assert "高台" not in describe(advisory).instruction["ja"]
    both = describe(advisory, tsunami(3, 350, notices=(121, 122, 123))).instruction["en"]
    assert both.startswith("Evacuate now") and "Get out of the water" in both


def test_a_lifting_for_some_coasts_says_in_its_headline_that_others_are_still_warned():
    alert = describe(tsunami(2, 772, notices=(122, 124)))
    assert "still in force on other coasts" in alert.headline["en"]
    assert not CALMING.search(said(alert))


WARNINGS = [
    *(made(NANKAI, serial=code, page=1, pages=1) for code in table("dcr_nankai_serial")),
    *(tsunami(code, *coasts) for code in (3, 4, 5, 15) for coasts in ((), (360,))),
    *(made(NW_PACIFIC, potential=code, entries=slots("height", (1, 23))) for code in (1, 4, 7)),
    *(made(VOLCANO, volcano=503, warning=code) for code in range(128)),
    *(made(ASH_FALL, entries=slots("warning", (code, 4321400))) for code in range(8)),
    *(made(WEATHER, state=1, entries=slots("warning", (code, 80000))) for code in range(32)),
    *(made(FLOOD, entries=slots("level", (code, RIVER))) for code in range(16)),
]


def test_every_level_comes_with_something_to_do():
    assert not [part.fields for part in WARNINGS if not all(describe(part).instruction.values())]


@pytest.mark.parametrize(
    ("category", "fields", "old", "new"),
    [
        (FLOOD, {"entries": slots("level", (4, RIVER))}, "氾濫発生情報", "レベル５氾濫特別警報"),
        (
            WEATHER,
            {"state": 1, "entries": slots("warning", (23, 80000))},
            "土砂災害警戒情報",
            "レベル４土砂災害危険警報",
        ),
    ],
)
def test_a_name_goes_by_the_date_of_the_report(category, fields, old, new):
    def name(at):
        part = made(category, at, report_time=(at.month, at.day, at.hour, 0), **fields)
        return describe(part).headline["ja"].split()[0]

    renamed_at = utc(2026, 5, 28, 15)
    assert (name(renamed_at - timedelta(days=1)), name(renamed_at)) == (old, new)


@pytest.mark.parametrize("upper", [1, 6])
def test_long_period_motion_below_class_1_is_not_mentioned(upper):
    alert = describe(made(EARLY_WARNING, long_period_lower=1, long_period_upper=upper))
    assert "階級" not in said(alert)
