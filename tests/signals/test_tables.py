import csv
import re
from pathlib import Path

import pytest

from streams.signals import tables
from streams.signals.tables import rows, table
from tests.support.shared import shared

NAMES = sorted(path.stem for path in Path(tables.__file__).parent.glob("*/codes/*.csv"))
QZSS_AREAS = [
    "dcr_eew_region",
    "dcr_flood_region",
    "dcr_local_government",
    "dcr_marine_region",
    "dcr_nwp_coastal_region",
    "dcr_prefecture",
    "dcr_tsunami_region",
    "dcr_volcano",
    "dcr_weather_region",
    "dcx_ex9_prefecture",
    "dcx_municipality",
]
INSTRUCTIONS = {"dcx_a11_japan", "dcx_a11_list_a", "dcx_a11_list_b", "dcx_c10_list_c"}
MISLEADING_ENGLISH = {
    ("dcr_tsunami_region", "340"),
    ("dcr_tsunami_region", "550"),
    ("dcr_notification", "212"),
}
JAPANESE = re.compile("[ぁ-ヿ一-鿿]")
EVERY_PREFECTURE = set(range(1, 48))
LANDLOCKED = {9, 10, 11, 19, 20, 21, 25, 29}


def key(row):
    return row["code"], row.get("field"), row.get("country")


def prefectures(row):
    return [int(number) for number in row["jis_prefectures"].split()]


def covered(some_rows):
    return {number for row in some_rows for number in prefectures(row)}


def named(name, japanese):
    (row,) = (row for row in rows(name) if row["ja"] == japanese)
    return row


def source_rows():
    """Each row of the source tables, beside the row that ships."""
    paths = sorted(shared("codes").glob("*.csv"))
    assert paths
    for path in paths:
        shipped = {key(row): row for row in rows(path.stem)}
        with path.open(encoding="utf-8", newline="") as file:
            for row in csv.DictReader(file):
                if (path.stem, row["code"]) in MISLEADING_ENGLISH:
                    row["en"] = row["en_source"] = ""
                yield path.stem, row, shipped[key(row)]


def test_every_source_row_ships_unchanged():
    for name, source, shipped in source_rows():
        if prefecture := source.pop("prefecture", ""):
            assert prefectures(shipped) == [int(prefecture)], (name, source)
        given = {column: value for column, value in source.items() if value}
        assert given.items() <= shipped.items(), name


def test_added_names_and_only_those_are_marked_unofficial():
    for name, source, shipped in source_rows():
        for language in ("ja", "en"):
            terrestrial_english = language == "en" and name.startswith(("ews", "isdbt"))
            added = terrestrial_english or shipped[language] != source[language]
            assert (shipped.get(f"{language}_source") == "unofficial") == added, (name, shipped)


@pytest.mark.parametrize("name", NAMES)
def test_every_code_is_named_once_in_both_languages(name):
    assert len({key(row) for row in rows(name)}) == len(rows(name))
    for row in rows(name):
        assert None not in (*row, *row.values()), f"wrong number of cells: {row}"
        if name in INSTRUCTIONS and row["code"] == "0":
            assert row["ja"] == row["en"] == ""
        else:
            assert row["ja"].strip(), row
            assert row["en"].strip(), row
            assert not JAPANESE.search(row["en"]), row


def test_japanese_translations_keep_every_figure_and_no_english_word():
    figure = re.compile(r"\d+(?:\.\d+)?")
    translated = [row for name in NAMES for row in rows(name) if row.get("ja_source")]
    assert translated
    for row in translated:
        assert set(figure.findall(row["en"])) <= set(figure.findall(row["ja"])), row
        assert not re.search("[a-z]{4}", row["ja"]), row


@pytest.mark.parametrize("name", QZSS_AREAS)
def test_prefectures_are_jis_numbers_with_a_source(name):
    for row in rows(name):
        numbers = prefectures(row)
        assert numbers == sorted(set(numbers) & EVERY_PREFECTURE), row
        assert row["prefectures_source"] in (("table", "name") if numbers else ("",)), row


def test_only_open_sea_abroad_and_catch_alls_lack_a_prefecture():
    at_sea_or_abroad = {"dcr_marine_region", "dcr_nwp_coastal_region"}
    assert not covered(row for name in at_sea_or_abroad for row in rows(name))
    assert {
        (name, code)
        for name in set(QZSS_AREAS) - at_sea_or_abroad
        for code, row in table(name).items()
        if not prefectures(row)
    } == {
        ("dcr_eew_region", 80),
        ("dcr_tsunami_region", 1000),
        ("dcr_weather_region", 500000),
        *(("dcr_volcano", code) for code in (900, 901, 902, 4000)),
    }


@pytest.mark.parametrize(
    ("name", "trailing_digits"),
    [
        ("dcr_prefecture", 0),
        ("dcx_ex9_prefecture", 0),
        ("dcx_municipality", 3),
        ("dcr_weather_region", 4),
        ("dcr_local_government", 5),
        ("dcr_flood_region", 10),
    ],
)
def test_prefectures_agree_with_the_leading_digits_of_the_code(name, trailing_digits):
    for code, row in table(name).items():
        leading = code // 10**trailing_digits
        if leading in EVERY_PREFECTURE:
            assert (prefectures(row), row["prefectures_source"]) == ([leading], "table"), row
    assert covered(rows(name)) == EVERY_PREFECTURE


def test_early_warning_regions_agree_with_the_isdbt_notice():
    expected = {int(row["qzss_eew_region"]): prefectures(row) for row in rows("isdbt_areas")}
    regions = table("dcr_eew_region", ("kind", "prefectural"))
    assert {code: prefectures(row) for code, row in regions.items()} == expected


def test_wide_early_warning_regions_share_out_the_country():
    islands = {"伊豆諸島", "小笠原", "奄美(群島)"}
    regions = table("dcr_eew_region", ("kind", "regional")).values()
    numbers = [number for row in regions if row["ja"] not in islands for number in prefectures(row)]
    assert sorted(numbers) == sorted(EVERY_PREFECTURE)


def test_tsunami_regions_reach_every_prefecture_with_a_coast_and_no_other():
    assert covered(rows("dcr_tsunami_region")) == EVERY_PREFECTURE - LANDLOCKED


def test_a_bureau_catch_all_covers_every_river_of_its_bureau():
    rivers = table("dcr_flood_region")
    for bureau in range(81, 90):
        members = [row for code, row in rivers.items() if code // 10**10 == bureau]
        assert covered(members) == set(prefectures(rivers[int(f"{bureau}9999999999")]))


@pytest.mark.parametrize(
    ("name", "area", "expected"),
    [
        ("dcr_eew_region", "東京", "東京都"),
        ("dcr_eew_region", "京都", "京都府"),
        ("dcr_eew_region", "北陸", "新潟県 富山県 石川県 福井県"),
        ("dcr_eew_region", "東海", "岐阜県 静岡県 愛知県 三重県"),
        ("dcr_eew_region", "中国", "鳥取県 島根県 岡山県 広島県 山口県"),
        ("dcr_tsunami_region", "東京湾内湾", "千葉県 東京都 神奈川県"),
        ("dcr_tsunami_region", "伊勢・三河湾", "愛知県 三重県"),
        ("dcr_tsunami_region", "有明・八代海", "福岡県 佐賀県 長崎県 熊本県"),
        ("dcr_tsunami_region", "東北地方太平洋沿岸", "青森県 岩手県 宮城県 福島県"),
        ("dcr_tsunami_region", "奄美群島・トカラ列島", "鹿児島県"),
        ("dcr_tsunami_region", "壱岐・対馬", "長崎県"),
        ("dcr_tsunami_region", "隠岐", "島根県"),
        ("dcr_flood_region", "多摩川(東京都・神奈川県)", "東京都 神奈川県"),
        ("dcr_flood_region", "淀川(京都府・大阪府)", "京都府 大阪府"),
        ("dcr_flood_region", "石川(大阪府)", "大阪府"),
        ("dcr_flood_region", "富士川(釜無川を含む)(山梨県・静岡県)", "山梨県 静岡県"),
        ("dcr_volcano", "富士山", "山梨県 静岡県"),
        ("dcr_volcano", "御嶽山", "長野県 岐阜県"),
        ("dcr_volcano", "霧島山", "宮崎県 鹿児島県"),
        ("dcr_volcano", "硫黄島", "東京都"),
        ("dcr_volcano", "薩摩硫黄島", "鹿児島県"),
        ("dcr_volcano", "硫黄鳥島", "沖縄県"),
    ],
)
def test_well_known_areas_lie_in_their_prefectures(name, area, expected):
    found = [table("dcr_prefecture")[number]["ja"] for number in prefectures(named(name, area))]
    assert found == expected.split()
