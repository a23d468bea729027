import csv

import pytest

from streams.errors import UserError
from streams.places import gazetteer
from streams.places.coverage import places_in, places_in_prefecture
from streams.places.lookup import find, find_all
from tests.support.shared import shared


def reference(name):
    with shared(f"places/{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    ("code", "names"),
    [
        ("17204", ["17204", "172049", "１７２０４", "輪島市", "輪島", "石川県輪島市", " wajima "]),
        ("17204", ["Wajima", "Wajima-shi", "Wajima City", "Wajima, Ishikawa"]),
        ("17", ["17", "17000", "石川県", "Ishikawa Prefecture", "Ishikawa-ken"]),
        ("01", ["1", "01", "北海道", "Hokkaido", "Hokkaidō"]),
        ("01100", ["1100", "札幌市", "Sapporo"]),
        ("39", ["高知県", "Kōchi-ken", "Kouchi Prefecture"]),
        ("13", ["Tokyo", "東京", "Tōkyō-to"]),
        ("17201", ["Kanazawa", "金沢"]),
        ("14108", ["Kanazawa-ku", "横浜市金沢区", "神奈川県横浜市金沢区", "Kanazawa, Yokohama"]),
        ("34208", ["広島県府中市", "Fuchu City, Hiroshima"]),
        ("14207", ["茅ヶ崎市", "茅ケ崎市"]),
        ("22140", ["浜松市天竜区"]),
        ("coast-360", ["coast-360", "石川県能登"]),
    ],
)
def test_a_place_is_found_by_any_of_its_names(code, names):
    assert {name: find(name).code for name in names} == dict.fromkeys(names, code)


def test_every_town_is_found_by_its_full_name_or_offered_as_a_choice():
    shared_names = set()
    for town in gazetteer.municipalities().values():
        if not town.abolished:
            try:
                assert find(town.ja) is town
            except UserError as error:
                shared_names.add((town.ja, town.code in str(error)))
    assert shared_names == {("北海道泊村", True)}


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("府中市", "2 places.*13206 東京都府中市.*34208 広島県府中市"),
        ("Kochi", "39 高知県.*39201 高知県高知市"),
        ("北区", "13117.*27127"),
        ("Wajma", "nearest: 17204"),
        ("輪嶋市", "nearest.*17204"),
        ("172040", "no place has the code"),
        ("48", "no place has the code"),
        ("", "Try one like"),
        (17204, "in a string"),
    ],
)
def test_an_unclear_name_is_refused_with_help(name, said):
    with pytest.raises(UserError, match=said):
        find(name)


def test_a_list_of_places_has_each_once():
    assert [place.code for place in find_all(["Wajima", "17", "17204"])] == ["17204", "17"]
    with pytest.raises(UserError, match="takes a list"):
        find_all("Wajima")


def test_each_town_lies_in_the_areas_of_the_reference_table():
    for row in reference("municipalities"):
        for scheme, codes in [
            ("dcr_weather_region", row["weather_regions"]),
            ("dcr_eew_region", f"{row['eew_region']} {row['eew_wide_region']}"),
            ("dcr_tsunami_region", row["tsunami_coasts"]),
        ]:
            for code in codes.split():
                assert row["jis_code"] in places_in(scheme, int(code))
        if not row["city_of_ward"]:
            exposed = bool(row["tsunami_coasts"]) or row["jma_wave_or_surge_warned"] == "1"
            assert bool(find(row["jis_code"]).coasts) == exposed


@pytest.mark.parametrize(
    ("scheme", "code", "inside", "outside"),
    [
        ("dcr_tsunami_region", 360, "輪島市 石川県 石川県能登 coast-493", "金沢市 富山県"),
        ("dcr_tsunami_region", 520, "豊岡市 兵庫県", "神戸市"),
        ("dcr_tsunami_region", 493, "輪島市 金沢市 coast-360", "長野市 野々市市"),
        ("dcr_tsunami_region", 312, "墨田区", "八王子市 小笠原村"),
        ("dcr_tsunami_region", 510, "大阪市西区", "枚方市"),
        ("dcr_tsunami_region", 1000, "輪島市 高知県", "長野市 長野県"),
        ("dcr_flood_region", 830303000101, "足立区 栃木県", "千葉県 新宿区"),
        ("dcr_weather_region", 130010, "新宿区 東京都", "八丈町"),
        ("isdbt_areas", 56, "札幌市 札幌市北区", "函館市"),
        ("dcr_local_government", 4620100, "鹿児島市 鹿児島県", "垂水市"),
        ("dcr_local_government", 1340000, "八丈町", "新宿区"),
        ("dcx_municipality", 1100, "札幌市北区", "小樽市"),
        ("dcx_municipality", 1101, "札幌市中央区 札幌市 北海道", "札幌市北区"),
    ],
)
def test_what_lies_in_an_area(scheme, code, inside, outside):
    names = [*inside.split(), *outside.split()]
    assert [name for name in names if find(name).code in places_in(scheme, code)] == inside.split()


def test_an_area_that_no_table_divides_is_left_to_its_prefectures():
    assert places_in("dcr_flood_region", 19999999999) is None
    assert places_in("dcr_local_government", 1799999) is None
    assert {"17", "17204"} < places_in_prefecture(17)
    assert "16201" not in places_in_prefecture(17)


def test_volcanoes_are_where_jma_lists_them():
    assert gazetteer.volcanoes() == {
        int(row["code"]): {name: float(row[name]) for name in ("latitude", "longitude")}
        for row in reference("volcanoes")
    }
