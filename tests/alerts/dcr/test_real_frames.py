"""Broadcast frames whose reading has gone wrong in other decoders, or easily could."""

from datetime import timedelta, timezone
from itertools import permutations

import pytest

from streams.alerts.names import Names
from tests.alerts.dcr.bulletins import bulletin, bulletins, describe, effects, read, utc

NOTO = "noto_20240101.csv"
DRILL = "drill_0307_nankai.nmea"


def test_a_river_that_no_table_has_keeps_its_number_and_its_region():
    names = Names()
    parts = bulletin("singles_2019_2022.csv", "flood", utc(2019, 10, 13, 12, 40))
    [area] = describe(*parts, names=names).areas
    assert (area["code"], area["severity"]) == ("830304006400", "EXTREME")
    assert "830304006400" in area["name"]["ja"]
    assert {11, 13} <= set(area["prefectures"])
    assert "埼玉県" in describe(*parts).headline["ja"]
    assert names.unknown == {"dcr_flood_region:830304006400"}


def test_a_lifted_flood_warning_has_a_40_bit_area_and_admits_that_an_advisory_may_remain():
    alert = describe(read("9AADDB0A7B8000E0A8FCD240000000000000000000000000000000123529A50"))
    assert (alert.action, effects(alert)) == ("ALL_CLEAR", {"flood/830304003200": "end"})
    assert alert.areas[0]["lifted"]
    assert "advisory may remain" in alert.description["en"]


def test_the_false_intensity_7_is_cancelled_and_nothing_else():
    frame = "9AAD1885C6C0005C1F469F1089351AA9C4DA6932984BA29169D44813C113F48"
    alert = describe(read(frame, utc(2024, 1, 1, 14, 14)))
    assert (alert.action, alert.severity, alert.urgency) == ("CANCEL", "MINOR", "PAST")
    assert effects(alert) == {"seismic_intensity/2024-01-01T14:03Z": "cancel"}
    assert alert.headline["ja"].startswith("【取消】")
    assert "withdrawn" in alert.description["en"]
    assert "震度7" not in alert.headline["ja"] + alert.description["ja"]
    assert {(area["severity"], area["lifted"]) for area in alert.areas} == {("MINOR", True)}


def test_a_tsunami_that_is_arriving_has_no_arrival_time():
    alert = describe(read("9AACA8BECF0001E8F67C37FF3348000000000000000000000000001316E6B24"))
    [entry] = alert.details["entries"]
    assert (entry["arrival_at"], entry["arrived"], entry["height_m"]) == (None, True, 3)
    assert alert.headline["ja"] == "津波警報 岩手県 3m"
    assert "高台" in alert.instruction["ja"]


def test_unknown_depth_and_magnitude_are_null():
    alert = describe(read("53AD160D2800039400001A28FFFFEE601800C8F00000000000000011BF8D908"))
    assert (alert.details["depth_km"], alert.details["magnitude"]) == (None, None)
    assert alert.areas == []


def test_an_assumed_hypocentre_has_no_magnitude_or_depth():
    alert = describe(read("53AC8884FC000324000009F8050A7BDEC00001000000000100000012B66B310"))
    assert alert.details["assumed_hypocenter"]
    assert (alert.details["depth_km"], alert.details["magnitude"]) == (None, None)
    assert "M1" not in alert.description["en"]


def test_the_wide_region_of_an_early_warning_does_not_warn_its_other_prefectures():
    alert = describe(read("53AC8884FC000324000009F8050A7BDEC00001000000000100000012B66B310"))
    assert [region["name"]["ja"] for region in alert.details["regions"]] == ["石川", "北陸"]
    assert [area["prefectures"] for area in alert.areas] == [[17]]


def test_an_empty_slot_is_no_entry():
    alert = describe(read("9AAFCCE045000604523EE4C1F07826122081309181000000000000131021620"))
    assert len(alert.details["entries"]) == 3


def test_marine_code_0_is_a_lifting_and_no_empty_slot():
    alert = describe(read("53ADF4E05180000C1C020080000000000000000000000000000000105DEE4F4"))
    assert alert.action == "ALL_CLEAR"
    assert [(area["code"], area["lifted"]) for area in alert.areas] == [
        ("3100", True),
        ("4100", True),
    ]


@pytest.mark.parametrize("hours", [-11, 0, 9])
def test_times_do_not_depend_on_the_time_zone(hours):
    heard_at = utc(2023, 1, 23, 6, 1).astimezone(timezone(timedelta(hours=hours)))
    part = read("C6ADC0DCC00005CC00C1F783E0F1091810000000000000000000001331F1178", heard_at)
    alert = describe(part)
    assert part.issued_at == alert.details["activity_at"] == utc(2023, 1, 23, 6, 0)
    assert "1月23日15時00分" in alert.description["ja"]


def test_a_later_part_revises_a_prefectures_intensity():
    parts = bulletin(NOTO, "seismic_intensity", utc(2024, 1, 1, 7, 14))
    for ordered, name in ((parts, "7"), (parts[::-1], "6強")):
        entries = describe(*ordered).details["entries"]
        ishikawa = [entry for entry in entries if entry["area"]["code"] == 17]
        assert [entry["intensity"]["name"]["ja"] for entry in ishikawa] == [name]


def test_the_levels_of_a_tsunami_bulletin_are_one_alert_in_any_order():
    parts = bulletin(NOTO, "tsunami", utc(2024, 1, 1, 7, 22))
    alert = describe(*parts)
    assert (len(parts), len(alert.areas), alert.severity) == (3, 8, "EXTREME")
    assert {area["code"] for area in alert.areas if area["severity"] != "SEVERE"} == {"360"}
    assert alert.headline["ja"].startswith("大津波警報 石川県能登 5m")
    assert all(describe(*order) == alert for order in permutations(parts))


def test_an_arrival_46_hours_ahead_is_doubtful_and_gives_no_onset():
    [parts] = [p for p in bulletins("singles_2019_2022.csv") if p[0].fields["category"] == 6]
    alert = describe(*parts)
    assert alert.details["entries"][0]["arrival_doubtful"]
    assert alert.onset_at is None


def test_a_typhoon_track_is_one_alert():
    [parts] = bulletins("typhoon_20261109.csv")
    alert = describe(*parts)
    assert parts[0].issued_at == utc(2026, 11, 9, 12, 50)
    track = alert.details["entries"]
    assert len(track) == 6
    assert len({entry["valid_at"] - timedelta(hours=entry["hours"]) for entry in track}) == 1
    assert describe(*parts[::-1]) == alert


def test_the_drill_gives_whole_lists_and_the_whole_text():
    drill = bulletins(DRILL)
    assert all(part.drill for parts in drill for part in parts)
    alerts = {(parts[0].category, len(parts)): describe(*parts).details for parts in drill}
    assert len(alerts["ash_fall", 5]["entries"]) == 18
    assert len(alerts["weather", 3]["entries"]) == 14
    assert len(alerts["nankai_trough", 27]["text"].encode()) == 474
