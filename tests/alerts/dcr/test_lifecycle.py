"""Actions and claims: what holds, what ends, and what must never look like an all-clear."""

from datetime import timedelta

import pytest

from streams.alerts.names import Names
from tests.alerts.dcr.bulletins import (
    ASH_FALL,
    FLOOD,
    MARINE,
    NANKAI,
    NOW,
    NW_PACIFIC,
    TSUNAMI,
    TYPHOON,
    VOLCANO,
    WEATHER,
    describe,
    effects,
    made,
    slots,
    utc,
)

RIVER, OTHER_RIVER = 830303020300, 839999999999


def tsunami(warning, *coasts, notices=(), arrival=(0, 4, 30), **header):
    entries = [{"area": coast, "height": 2, "arrival": arrival} for coast in coasts]
    notifications = (*notices, 0, 0, 0)[:3]
    return made(TSUNAMI, warning=warning, notifications=notifications, entries=entries, **header)


def volcano(warning, **fields):
    return made(VOLCANO, volcano=503, warning=warning, **{"activity_time": (7, 4, 0)} | fields)


@pytest.mark.parametrize("notices", [(123,), (123, 124), (122, 123, 124), (109, 121, 122)])
def test_a_warning_lowered_to_an_advisory_stays_in_force(notices):
    alert = describe(tsunami(2, 360, notices=notices, arrival=(0, 0, 0)))
    assert (alert.action, alert.severity) == ("UPDATE", "MODERATE")
    assert effects(alert) == {"tsunami/360": "hold"}
    assert not alert.areas[0]["lifted"]
    assert "解除" not in alert.headline["ja"]
    assert alert.details["entries"][0]["arrival_at"] is None


@pytest.mark.parametrize("notices", [(), (103,), (124,), (103, 104, 107)])
def test_a_lifting_without_an_advisory_is_an_all_clear(notices):
    alert = describe(tsunami(2, 360, notices=notices))
    assert (alert.action, effects(alert)) == ("ALL_CLEAR", {"tsunami/360": "end"})
    assert alert.claims[0].expires_at == NOW + timedelta(days=3)
    assert alert.expires_at == NOW + timedelta(hours=10)


def test_one_coast_lifted_while_others_are_warned_is_no_all_clear_even_if_heard_first():
    lifted = tsunami(2, 772, notices=(122, 124), classification=3)
    alone = describe(lifted)
    assert (alone.action, effects(alone)) == ("UPDATE", {"tsunami/772": "end"})
    whole = describe(lifted, tsunami(3, 210, notices=(122, 124), classification=1))
    assert effects(whole) == {"tsunami/210": "hold", "tsunami/772": "end"}
    assert (whole.severity, whole.headline["ja"]) == ("SEVERE", "津波警報 岩手県 1m")


def test_a_drill_never_joins_a_real_bulletin():
    assert tsunami(3, 360, classification=7).bulletin != tsunami(3, 360).bulletin


def test_a_correction_is_an_update():
    alert = describe(tsunami(3, 360, information_type=1))
    assert (alert.action, effects(alert)) == ("UPDATE", {"tsunami/360": "hold"})
    assert alert.headline["en"].startswith("Correction")


def test_a_cancellation_does_not_tell_people_to_evacuate():
    alert = describe(tsunami(5, 360, notices=(121,), information_type=2))
    assert (alert.action, alert.severity, alert.onset_at) == ("CANCEL", "MINOR", None)
    assert alert.instruction == {"ja": "", "en": ""}
    assert "大津波" not in alert.headline["ja"] + alert.description["ja"]
    assert effects(alert) == {"tsunami/360": "cancel"}


@pytest.mark.parametrize("notices", [(), (123,)])
def test_a_cancelled_lifting_restores_the_warning(notices):
    alert = describe(tsunami(2, 360, notices=notices, information_type=2))
    assert (alert.action, effects(alert)) == ("CANCEL", {"tsunami/360": "cancel"})
    assert not alert.areas[0]["lifted"]
    assert alert.headline["ja"].startswith("【解除の取消】")


def test_a_lifting_that_names_no_place_ends_nothing():
    for part in (tsunami(2), made(WEATHER, state=2), made(NW_PACIFIC, potential=0)):
        alert = describe(part)
        assert (alert.action, set(effects(alert).values())) == ("ISSUE", {"hold"})


def test_a_major_warning_that_names_no_place_is_still_extreme():
    assert describe(tsunami(4)).severity == "EXTREME"


UNREADABLE = [
    *(tsunami(code, 360) for code in (0, 6, 15)),
    *(made(NW_PACIFIC, potential=code, entries=slots("height", (1, 23))) for code in (5, 7)),
    *(made(NANKAI, serial=code, page=1, pages=1) for code in (0, 7, 15)),
    *(volcano(code) for code in (0, 16, 91, 127)),
    *(made(ASH_FALL, entries=slots("warning", (code, 4321400))) for code in (0, 7)),
    *(made(WEATHER, state=1, entries=slots("warning", (code, 80000))) for code in (0, 8, 31)),
    *(made(WEATHER, state=code, entries=slots("warning", (2, 80000))) for code in (0, 3)),
    *(made(FLOOD, entries=slots("level", (code, RIVER))) for code in (0, 5, 15)),
    *(made(MARINE, entries=slots("warning", (code, 1010))) for code in (1, 31)),
]


@pytest.mark.parametrize("part", UNREADABLE, ids=lambda part: part.category)
def test_an_unknown_level_is_neither_lifted_nor_harmless(part):
    alert = describe(part)
    assert (alert.action, set(effects(alert).values())) == ("ISSUE", {"hold"})
    assert alert.severity in ("MODERATE", "SEVERE", "EXTREME")


def test_lifting_every_emergency_warning_ends_each_kind_in_the_regions_inside():
    alert = describe(made(WEATHER, state=2, entries=slots("warning", (7, 460000))))
    regions = (460000, 460040, 460100)
    assert effects(alert) == {f"weather/{k}/{r}": "end" for k in range(1, 8) for r in regions}
    assert [area["code"] for area in alert.areas] == ["460000"]


def test_a_marine_lifting_ends_every_kind_inside_except_what_the_bulletin_holds():
    claims = effects(describe(made(MARINE, entries=slots("warning", (0, 2000), (11, 2010)))))
    assert claims.pop("marine/fog/2010") == "hold"
    assert set(claims.values()) == {"end"}
    assert {"marine/fog/2020", "marine/wind/2010", "marine/icing/2000"} <= claims.keys()
    assert {subject[-4:] for subject in claims} == {"2000", "2010", "2020"}


def test_marine_winds_are_one_ladder():
    gale, storm = (made(MARINE, entries=slots("warning", (code, 3010))) for code in (21, 22))
    assert effects(describe(gale)) == effects(describe(storm)) == {"marine/wind/3010": "hold"}
    assert [entry["warning"]["code"] for entry in describe(gale, storm).details["entries"]] == [22]


def test_one_lifted_other_river_does_not_hide_another_in_flood():
    alert = describe(*(made(FLOOD, entries=slots("level", (code, OTHER_RIVER))) for code in (4, 1)))
    assert (alert.severity, effects(alert)) == ("EXTREME", {f"flood/{OTHER_RIVER}": "hold"})


def test_an_eruption_or_an_unknown_code_leaves_the_volcanos_level():
    assert effects(describe(volcano(13))) == {"volcano/503": "hold"}
    assert effects(describe(volcano(11))) == {"volcano/503": "end"}
    assert effects(describe(volcano(52))) == {"volcano/503/eruption/2026-03-07T04:00Z": "hold"}
    assert effects(describe(volcano(127))) == {"volcano/503/other": "hold"}


def test_a_retired_volcano_code_has_its_name_and_the_volcano_stands_in_for_municipalities():
    names = Names()
    alert = describe(volcano(51), names=names)
    assert (alert.details["warning"]["name"]["ja"], names.unknown) == ("爆発", set())
    assert [(area["scheme"], area["code"]) for area in alert.areas] == [("dcr_volcano", "503")]


def test_ash_and_rocks_in_the_same_hour_are_two_entries():
    entries = [{"hours": 1, "warning": warning, "area": 4321400} for warning in (1, 4)]
    alert = describe(*(made(ASH_FALL, volcano=503, entries=[entry]) for entry in entries))
    assert len(alert.details["entries"]) == 2
    assert [area["severity"] for area in alert.areas] == ["SEVERE"]


@pytest.mark.parametrize(("number", "subject"), [(30, "typhoon/2025/30"), (1, "typhoon/2026/1")])
def test_a_typhoon_keeps_its_subject_over_the_new_year(number, subject):
    part = made(TYPHOON, utc(2026, 1, 2), number=number, report_time=(1, 2, 0, 0))
    assert effects(describe(part)) == {subject: "hold"}


def test_a_nankai_investigation_ends_with_either_result():
    opened, caution, closed = (
        describe(made(NANKAI, serial=code, page=1, pages=1)) for code in (1, 5, 6)
    )
    investigation, advisory = "nankai_trough/investigation", "nankai_trough/advisory"
    assert effects(opened) == {investigation: "hold"}
    assert (caution.action, effects(caution)) == ("ISSUE", {investigation: "end", advisory: "hold"})
    assert caution.expires_at == NOW + timedelta(days=7)
    assert (closed.action, effects(closed)) == ("ALL_CLEAR", {investigation: "end"})
