"""Which towns an ellipse reaches, against their real outlines. `pytest -s` prints the figures."""

from random import Random

import pytest
import shapely

from streams.places import gazetteer, geometry
from streams.places.coverage import places_touched
from streams.places.lookup import find
from tests.places.jma import jma


def ellipse(longitude, latitude, major, minor, azimuth=0):
    axes = {"semi_major_km": major, "semi_minor_km": minor, "azimuth_deg": azimuth}
    return {"latitude": latitude, "longitude": longitude, **axes}


def reached(area):
    return places_touched(geometry.outline(area), geometry.prefectures_touched(area))


def spot_in(town, random):
    west, south, east, north = town.bounds
    while True:
        spot = random.uniform(west, east), random.uniform(south, north)
        if shapely.contains_xy(town, *spot):
            return spot


@pytest.mark.parametrize(
    ("km", "count", "most_extra"), [(0.3, 100, 15), (3, 50, 16), (30, 20, 30), (150, 5, 60)]
)
def test_an_ellipse_reaches_every_town_that_it_overlaps_and_a_few_more(km, count, most_extra):
    random, towns = Random(21), jma("municipalities")
    codes, tree = [f"{code:05}" for code in towns], shapely.STRtree(list(towns.values()))
    missed, total, extra = [], 0, 0
    for town in random.sample(list(towns.values()), count):
        shape = km, km * random.uniform(0.1, 1), random.uniform(-90, 90)
        area = ellipse(*spot_in(town, random), *shape)
        ring = [(point["longitude"], point["latitude"]) for point in geometry.outline(area)]
        overlapped = {codes[at] for at in tree.query(shapely.Polygon(ring), "intersects")}
        found = reached(area) & gazetteer.municipalities().keys()
        missed += overlapped - found
        total, extra = total + len(overlapped), extra + len(found - overlapped)
    print(f"{km} km: {len(missed)} of {total} missed, {extra / count:.1f} extra for each ellipse")
    assert not missed
    assert extra / count < most_extra


@pytest.mark.parametrize(
    ("position", "inside", "outside"),
    [
        pytest.param((129.21, 29.15), "十島村", "鹿児島市", id="Takarajima, the end of a chain"),
        pytest.param((129.11, 33.27), "佐世保市", "諫早市", id="Uku, beyond other towns"),
        pytest.param((142.16, 26.64), "小笠原村", "新宿区", id="Hahajima"),
        pytest.param((135.97, 33.94), "北山村 和歌山県", "和歌山市", id="an exclave"),
        pytest.param((139.64, 35.44), "横浜市中区 横浜市", "横浜市青葉区", id="a ward"),
        pytest.param((137.73, 34.71), "22138 22131 浜松市", "静岡市", id="a ward, new and old"),
    ],
)
def test_a_small_ellipse_reaches_its_town(position, inside, outside):
    found = reached(ellipse(*position, 0.3, 0.3))
    names = [*inside.split(), outside]
    assert [name for name in names if find(name).code in found] == inside.split()


def test_an_ellipse_in_the_open_sea_reaches_nothing():
    assert not reached(ellipse(137, 30, 50, 50))
