"""The shapes that ship with Saiki, against JMA's."""

import json

import pytest
import shapely
from shapely.geometry import shape

from streams.places import land
from streams.places.coasts import coast_lines
from streams.places.outlines import COAST, REGIONS, SEA, SHIPPED
from tests.places.draw_regions import drawn
from tests.places.jma import every_km, in_km, jma, ours, within


def test_each_coast_lies_within_8_km_of_jmas_and_covers_it():
    assert coast_lines().keys() == jma("tsunami_coasts").keys()
    shores = shapely.MultiLineString([line for each in coast_lines().values() for line in each])
    covered = total = 0
    for code, right in jma("tsunami_coasts").items():
        line, shore, right = (in_km(each, right) for each in (ours(COAST, code), shores, right))
        assert within(every_km(line), right, 8).all(), code
        # The outlines lack the Northern Territories and some islets: no table can cut those.
        points = every_km(right)
        is_covered = within(points, line, 8)
        missed = within(points[~is_covered], shore, 2).sum()
        assert missed <= 0.02 * len(points), code
        assert is_covered.mean() > (0.25 if code == 100 else 0.85), code
        if code != 100:
            covered, total = covered + is_covered.sum(), total + len(points)
    assert covered / total > 0.99


@pytest.mark.parametrize(
    ("scheme", "name"),
    [("dcr_eew_region", "eew_regions"), ("dcr_weather_region", "weather_regions")],
)
def test_each_forecast_region_is_where_jma_has_it(scheme, name):
    for code, right in jma(name).items():
        region, right = shapely.union_all(ours(scheme, code).geoms), shapely.make_valid(right)
        # A tenth of a degree is 8 to 11 km.
        around, around_right = (each.simplify(0.01).buffer(0.1, 2) for each in (region, right))
        assert (region & around_right).area > 0.92 * region.area, code
        # Eastern Hokkaido, and so Hokkaido, includes the Northern Territories.
        least = 0.85 if (scheme, code) in {("dcr_eew_region", 4), ("dcr_eew_region", 57)} else 0.96
        assert (right & around).area > least * right.area, code


def test_each_sea_is_marked_inside_it():
    for code, right in jma("marine_areas").items():
        marks = ours(SEA, code).geoms
        assert len(marks) and all(map(right.contains, marks)), code


def test_the_regions_are_those_that_the_script_draws():
    for kept, fresh in zip(
        *(json.loads(text)["features"] for text in (REGIONS.read_text(), drawn())), strict=True
    ):
        assert kept["properties"] == fresh["properties"]
        assert (shape(kept["geometry"]) ^ shape(fresh["geometry"])).area < 1e-4


@pytest.mark.parametrize(
    ("scheme", "code", "prefectures", "keys"),
    [
        (COAST, "484", [17], [f"{COAST}/360", f"{COAST}/361"]),
        (COAST, "999", [17], [f"{COAST}/360", f"{COAST}/361"]),
        (COAST, "1000", [], []),
        ("dcr_weather_region", "170000", [17], ["dcr_prefecture/17"]),
        ("isdbt_areas", "56", [1], ["dcr_eew_region/1"]),
        ("dcr_flood_region", "20036000100", [2], ["dcx_municipality/2201"]),
        ("dcr_local_government", "1720400", [17], ["dcx_municipality/17204"]),
        ("dcx_municipality", "17999", [17], ["dcr_prefecture/17"]),
        ("a_later_table", "x", [17, 99], ["dcr_prefecture/17"]),
        ("dcr_nwp_coastal_region", "23", [], []),
    ],
)
def test_an_area_gets_the_finest_shape_that_is_known(scheme, code, prefectures, keys):
    assert [each.key for each in SHIPPED.shapes(scheme, code, prefectures)] == keys


def test_a_landlocked_prefecture_has_no_coast():
    nagano = shape(land.prefectures()[20]["geometry"])
    assert not any(
        nagano.intersects(shapely.MultiLineString(lines)) for lines in coast_lines().values()
    )
