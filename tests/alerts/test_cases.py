"""Inputs that were once given a wrong meaning. The right ones are in shared/cases/README.md."""

from datetime import UTC, datetime, timedelta

import pytest

from streams import read_frames
from tests.alerts.cases import case, noto, play, timed, words
from tests.support.shared import capture


def notos_first_warning():
    return next(each for each in noto().alerts if each["category"] == "tsunami")


def test_notos_warning_leads_with_evacuation_and_instructs_only_for_its_own_level():
    ja, en = (notos_first_warning()["instruction"][language] for language in ("ja", "en"))
    assert ja.startswith("ただちに避難してください。") and en.startswith("Evacuate now.")
    assert "心配はありません" not in ja and "no tsunami damage" not in en
    assert "海から上が" not in ja and "out of the water" not in en
    assert "名前のない沿岸にも、津波注意報" in ja
    assert "Advisories or warnings may be in force for coasts that are not named" in en


def test_sado_does_not_seem_exempt():
    warning = notos_first_warning()
    assert "except" not in words(warning, "en").lower()
    assert "Niigata Prefecture (mainland), Sadogashima Island" in warning["headline"]["en"]


def test_the_foreshocks_no_tsunami_does_not_stand_beside_the_major_warning():
    [foreshock, *_] = (each for each in noto().alerts if each["category"] == "hypocenter")
    assert "津波の心配はありません" in foreshock["instruction"]["ja"]
    active = noto("2024-01-01T07:25Z").active
    assert active["tsunami/360"]["severity"] == "EXTREME"
    assert "避難を続けて" in active[foreshock["subjects"][0]]["instruction"]["ja"]
    assert not [each for each in active.values() if "心配はありません" in words(each)]


# The rest of the Noto tsunami, from the same recording as the capture: one part of each bulletin.
NOTOS_NIGHT = """
2024-01-02T01:15:43+09:00 53ADA886078001ECF88427FF23C1FFC9547FF2555FFC95E7FF25A0106A7B40C
2024-01-02T02:31:03+09:00 C6ADA8862F000198F67C27FF23C1FFC9547FF2555FFC95E7FF25A012DC6F084
2024-01-02T07:30:43+09:00 53ADA886CF000198F67C27FF23C1FFC9547FF2555FFC95E7FF25A0129B906DC
2024-01-02T10:00:23+09:00 9AADA888200001A0D67C200023C0000954000255400095E00025A013DC107A8
"""


def test_a_warning_is_lowered_once_then_the_advisory_continues_and_is_lifted():
    alerts = play([*read_frames(capture("noto_20240101.csv")), *timed(NOTOS_NIGHT)]).alerts
    assert [each["headline"]["en"].partition(":")[0] for each in alerts[-4:]] == [
        "Tsunami Warning lowered to Advisory",
        "Tsunami Advisory continues",
        "Tsunami Advisory continues",
        "Tsunami Advisory lifted",
    ]
    assert alerts[-1]["headline"]["ja"].startswith("津波注意報解除")


def test_cancelling_level_5_leaves_level_3_in_force():
    alerts, active = case("cancelled-upgrade")
    assert active["volcano/506"]["alert_id"] == alerts[0]["alert_id"]
    assert "still in force" in alerts[-1]["description"]["en"]


def test_an_earthquakes_headline_carries_its_own_time():
    kinds = ("earthquake_early_warning", "hypocenter", "seismic_intensity")
    quakes = [each for each in noto().alerts if each["category"] in kinds]
    assert {each["category"] for each in quakes} == set(kinds)
    for quake in quakes:
        local = quake["details"][quake["category"]]["origin_at"] + timedelta(hours=9)
        assert f"{local.hour}時{local:%M}分" in quake["headline"]["ja"]
        assert f"{local:%H:%M} JST" in quake["headline"]["en"]


def test_a_lifted_emergency_warning_says_that_warnings_may_remain():
    _, lifting = case("emergency-lowered").alerts
    assert "警報等は継続の可能性" in lifting["headline"]["ja"]
    assert "warnings may remain" in lifting["headline"]["en"]
    assert "Do not go back" in lifting["instruction"]["en"]


def test_a_flood_of_the_tone_warns_tokyo():
    [flood] = case("tone-river").alerts
    assert flood["prefectures"] == [8, 9, 10, 11, 13]
    assert "東京都" in flood["headline"]["ja"] and "千葉県" not in words(flood)
    assert "Tokyo" in flood["headline"]["en"]


def test_an_emergency_warning_outlasts_its_broadcast():
    assert "weather/2/290000" in case("emergency-after-24h").active
    # JMA's own sample is lifted after 49 hours.
    assert "weather/2/290000" in case("emergency-after-24h", "2011-09-07T02:30Z").active
    assert not case("emergency-after-24h", "2011-09-12T01:30Z").active


def test_a_volcanos_level_stands():
    assert "レベル5" in case("volcano-after-8-days").active["volcano/506"]["headline"]["ja"]
    assert "volcano/506" in case("volcano-after-8-days", "2027-08-01T00:00Z").active
    assert not case("volcano-after-8-days", "2027-09-02T00:00Z").active


@pytest.mark.parametrize(("day", "stands"), [("09-09", True), ("09-15", True), ("09-16", False)])
def test_a_megaquake_warning_stands_for_two_weeks(day, stands):
    assert bool(case("nankai-second-quake", f"2026-{day}T00:00Z").active) == stands


def test_a_later_investigation_and_its_closing_leave_the_megaquake_warning():
    def severities(until=None):
        return sorted(
            each["severity"] for each in case("nankai-second-quake", until).active.values()
        )

    assert severities("2026-09-03T02:00Z") == ["EXTREME", "MODERATE"]
    assert severities() == ["EXTREME"]
    warning, investigation, closing = case("nankai-second-quake").alerts
    assert (warning["action"], investigation["supersedes"]) == ("ISSUE", [])
    assert closing["supersedes"] == [investigation["alert_id"]]
    assert "does not lift" in closing["instruction"]["en"]


def test_a_call_to_shelter_from_a_missile_goes_stale_within_hours():
    assert list(case("missile-never-lifted", "2026-08-31T23:30Z").active) == ["j_alert/8/13"]
    assert not case("missile-never-lifted", "2026-09-01T02:00Z").active


def test_a_height_that_jma_cannot_yet_give_is_huge_or_high():
    [warning] = case("tsunami-height-unknown").alerts
    assert "巨大" in warning["headline"]["ja"] and "huge" in warning["headline"]["en"]
    assert "宮城県（巨大" in words(warning) and "茨城県（高い" in words(warning)
    assert "Ibaraki Prefecture (high" in words(warning, "en")


def test_floods_have_jmas_names_of_2026():
    *warnings, lifting = case("flood-names").alerts
    assert [each["headline"]["ja"].split()[0] for each in warnings] == [
        "レベル３氾濫警報",
        "レベル４氾濫危険警報",
        "レベル５氾濫特別警報",
    ]
    assert warnings[-1]["certainty"] == "LIKELY"
    assert "under way" not in words(warnings[-1], "en")
    assert "may remain" in lifting["headline"]["en"]


def test_long_period_class_4_ranks_as_an_emergency_warning():
    [warning] = case("long-period-4").alerts
    assert warning["severity"] == "EXTREME"


def test_a_weather_emergency_warning_is_for_some_municipalities():
    headline = case("emergency-after-24h").alerts[0]["headline"]
    assert "奈良県の一部市町村" in headline["ja"]
    assert "in some municipalities of Nara Prefecture" in headline["en"]


def test_a_tornado_advisory_lasts_75_minutes():
    heard_at = datetime(2026, 9, 24, 3, tzinfo=UTC)
    alerts = play(read_frames(capture("mixed_20260924.nmea"), received_at=heard_at)).alerts
    lifetimes = {
        each["expires_at"] - each["issued_at"]
        for each in alerts
        if "竜巻" in each["headline"]["ja"]
    }
    assert lifetimes == {timedelta(minutes=75)}


def test_a_volcanic_warning_says_how_far_it_reaches():
    level_3, level_5, _ = case("cancelled-upgrade").alerts
    assert level_3["headline"]["ja"].startswith("噴火警報（火口周辺）")
    assert level_5["headline"]["ja"].startswith("噴火警報（居住地域）")
    assert level_5["instruction"]["en"].startswith("Evacuate now")
