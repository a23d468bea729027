"""Each area's prefectures, against JMA's tables and the outlines. None rests on its name alone."""

import csv
import json
from functools import cache

import pytest
from shapely import Point, STRtree
from shapely.geometry import shape

from streams.alerts.dcr.sea import seas_inside
from streams.alerts.dcr.weather import REGIONS_INSIDE
from streams.signals.tables import rows, table
from tests.support.shared import shared

KILOMETRE = 0.01
"""In degrees, roughly."""


@cache
def reference(name):
    with shared(f"places/{name}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@cache
def outlines(name):
    features = json.loads(shared(f"geo/{name}.geojson").read_bytes())["features"]
    return {int(each["properties"]["code"]): shape(each["geometry"]) for each in features}


@cache
def towns():
    return list(outlines("municipalities")), STRtree(list(outlines("municipalities").values()))


def prefectures_near(geometry, kilometres):
    codes, tree = towns()
    return {codes[at] // 1000 for at in tree.query(geometry, "dwithin", kilometres * KILOMETRE)}


def numbers(cell):
    return {int(each) for each in cell.split()}


def shipped(name):
    """Without the codes for "other", which name no place."""
    listed = {code: numbers(row["jis_prefectures"]) for code, row in table(name).items()}
    return {code: found for code, found in listed.items() if found and code % 10**10 != 10**10 - 1}


def members(name):
    return {int(row["code"]): numbers(row["member_codes"]) for row in reference(name)}


def by_towns(*columns):
    found = {}
    for town in reference("municipalities"):
        for code in numbers(" ".join(town[column] for column in columns)):
            found.setdefault(code, set()).add(int(town["jis_code"]) // 1000)
    return found


def test_a_river_has_the_prefectures_of_the_towns_that_jma_names():
    assert shipped("dcr_flood_region") == {
        int(row["code"]): {town // 1000 for town in numbers(row["jis_municipalities"])}
        for row in reference("river_municipalities")
    }


def test_a_coast_has_the_prefectures_of_the_towns_on_it():
    coasts = by_towns("tsunami_coasts")
    for wide, parts in members("tsunami_members").items():
        coasts[wide] = set().union(*(coasts[part] for part in parts))
    # These are named after one prefecture, and take in a bay that it shares with others.
    for wide in 481, 482, 485, 486, 782, 783, 784, 785:
        name = table("dcr_tsunami_region")[wide]["ja"]
        coasts[wide] &= {code for code, row in table("dcr_prefecture").items() if row["ja"] == name}
    assert shipped("dcr_tsunami_region") == coasts


def test_a_coast_runs_along_each_of_its_prefectures():
    for code, line in outlines("tsunami_coasts").items():
        assert shipped("dcr_tsunami_region")[code] <= prefectures_near(line, 2), code


@pytest.mark.parametrize(
    ("name", "columns"),
    [("eew_region", ("eew_region", "eew_wide_region")), ("weather_region", ("weather_regions",))],
)
def test_a_region_has_the_prefectures_of_the_towns_in_it(name, columns):
    regions = shipped(f"dcr_{name}")
    assert regions == by_towns(*columns)
    places = reference("municipalities")
    points = STRtree([Point(float(row["longitude"]), float(row["latitude"])) for row in places])
    for code, outline in outlines(f"{name}s").items():
        inside = [int(places[at]["jis_code"]) // 1000 for at in points.query(outline, "contains")]
        # A small town's point can fall just over a simplified border.
        strays = [number for number in inside if number not in regions[code]]
        assert regions[code] <= set(inside) and len(strays) <= 1, code


def test_a_volcano_stands_in_its_prefectures():
    volcanoes, on_land = shipped("dcr_volcano"), 0
    assert volcanoes.keys() == {int(row["code"]) for row in reference("volcanoes")}
    codes, tree = towns()
    for row in reference("volcanoes"):
        summit = Point(float(row["longitude"]), float(row["latitude"]))
        listed = volcanoes[int(row["code"])]
        if beneath := prefectures_near(summit, 1):
            on_land += 1
            assert beneath <= listed <= prefectures_near(summit, 15), row
        else:
            assert listed == {codes[tree.nearest(summit)] // 1000}, row
    assert on_land > 80


def test_a_lifting_reaches_the_parts_that_jma_gives_a_region():
    parts = {code: set(inside) - REGIONS_INSIDE.keys() for code, inside in REGIONS_INSIDE.items()}
    assert parts == members("weather_members")
    for sea, inside in members("marine_members").items():
        assert set(seas_inside(sea)) - {sea} == inside


def test_a_broadcast_area_that_is_named_after_a_prefecture_has_that_prefectures_number():
    names = {row["ja"]: {code} for code, row in table("dcr_prefecture").items()}
    named = [
        row for name in ("ews_areas", "isdbt_areas") for row in rows(name) if row["ja"] in names
    ]
    assert len(named) > 80
    assert not [row for row in named if numbers(row["jis_prefectures"]) != names[row["ja"]]]
