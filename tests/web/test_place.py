"""The point query, against JMA's outlines: it must never miss, and should be able to say no."""

from random import Random

import pytest
import shapely
from shapely.geometry import mapping

from streams.places import gazetteer
from streams.places.outlines import COAST, SHIPPED, TOWN, Outlines
from streams.signals.tables import table
from streams.web.place import Spot
from tests.places.jma import jma
from tests.web.events import area, event


def is_concerned(longitude, latitude, scheme, code):
    prefectures = [int(each) for each in table(scheme)[code]["jis_prefectures"].split()]
    alert = event(areas=[area(code, prefectures, scheme=scheme)])
    return Spot(latitude, longitude, SHIPPED).is_concerned(alert)


@pytest.mark.parametrize(
    ("scheme", "name"),
    [
        (COAST, "tsunami_coasts"),
        ("dcr_eew_region", "eew_regions"),
        ("dcr_weather_region", "weather_regions"),
        ("dcx_municipality", "municipalities"),
    ],
)
def test_a_point_on_the_very_edge_of_an_area_is_in_it(scheme, name):
    random = Random(21)
    for code, right in random.sample(sorted(jma(name).items()), 66):
        for position in random.choices(shapely.get_coordinates(right).tolist(), k=2):
            assert is_concerned(*position, scheme, code), (code, position)


@pytest.mark.parametrize(
    ("position", "scheme", "code"),
    [
        pytest.param((135.19, 34.69), COAST, 520, id="Kobe, for Hyogo's north coast"),
        pytest.param((138.88, 37.07), COAST, 340, id="Minamiuonuma, for Niigata's coast"),
        pytest.param((140.73, 41.77), "dcr_weather_region", 11000, id="Hakodate, for Soya"),
        pytest.param((139.77, 35.68), "dcr_eew_region", 18, id="Tokyo Station, for Ogasawara"),
        pytest.param((136.65, 36.56), "dcx_municipality", 17204, id="Kanazawa, for Wajima"),
    ],
)
def test_another_part_of_the_prefecture_is_not(position, scheme, code):
    assert not is_concerned(*position, scheme, code)


def test_a_click_finds_its_town_mostly_and_always_with_exact_outlines():
    towns = jma("municipalities")
    exact = Outlines({(TOWN, code): mapping(figure) for code, figure in towns.items()})
    random, known = Random(21), gazetteer.municipalities()
    others = {town.code if town.abolished else town.city for town in known.values()}
    right = []
    for code in random.sample(sorted(known.keys() - others), 200):
        figure = max(shapely.get_parts(towns[int(code)]), key=lambda part: part.area)
        west, south, east, north = figure.bounds
        spots = [(random.uniform(west, east), random.uniform(south, north)) for _ in range(99)]
        x, y = next(spot for spot in spots if figure.contains(shapely.Point(spot)))
        right.append(Spot(y, x, SHIPPED).town() is known[code])
        if len(right) <= 30:
            assert Spot(y, x, exact).town().code == code
    assert sum(right) > 0.7 * len(right)
    assert Spot(30, 137, SHIPPED).town() is None
