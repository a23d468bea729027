import json
from math import asin, atan2, cos, degrees, radians, sin, sqrt
from random import Random

import pytest
from shapely import LinearRing, Polygon
from shapely.geometry import shape

from streams.places.geometry import outline, prefectures_touched
from streams.places.land import OUTLINES


def ellipse(latitude, longitude, major, minor, azimuth=0):
    return {
        "latitude": latitude,
        "longitude": longitude,
        "semi_major_km": major,
        "semi_minor_km": minor,
        "azimuth_deg": azimuth,
    }


def flat(area):
    return [(point["longitude"], point["latitude"]) for point in outline(area)]


def course(start, end):
    """Kilometres and compass bearing on a sphere."""
    (x1, y1), (x2, y2) = map(radians, start), map(radians, end)
    km = 12742 * asin(sqrt(sin((y2 - y1) / 2) ** 2 + cos(y1) * cos(y2) * sin((x2 - x1) / 2) ** 2))
    north = cos(y1) * sin(y2) - sin(y1) * cos(y2) * cos(x2 - x1)
    return km, degrees(atan2(sin(x2 - x1) * cos(y2), north))


def test_the_azimuth_runs_from_east_towards_north():
    ring = flat(ellipse(35.7, 139.7, 10.933, 5.979, azimuth=30))
    assert ring[0] == ring[-1]
    assert LinearRing(ring).is_ccw
    assert course((139.7, 35.7), ring[0]) == pytest.approx((10.933, 60), rel=0.005)
    assert course((139.7, 35.7), ring[len(ring) // 4]) == pytest.approx((5.979, -30), rel=0.005)


def test_a_large_ellipse_lies_in_the_tangent_plane():
    # The equator is a circle, so its point that projects to 2,500 km east is at this angle.
    assert flat(ellipse(0, 100, 2500, 100))[0] == pytest.approx(
        (100 + degrees(asin(2500 / 6378.137)), 0), abs=1e-6
    )


@pytest.mark.parametrize(
    ("area", "prefectures"),
    [
        (ellipse(43.06, 141.35, 0.2, 0.2), [1]),
        (ellipse(24.467, 123.008, 0.3, 0.3), [47]),
        (ellipse(27.09, 142.19, 5, 5), [13]),
        (ellipse(30, 137, 100, 100), []),
        (ellipse(35, 137, 2500, 2500), list(range(1, 48))),
        # The far side of the Earth projects onto the same plane.
        (ellipse(-35.7, -40.3, 2500, 2500), []),
    ],
)
def test_known_places(area, prefectures):
    assert prefectures_touched(area) == prefectures


def test_prefectures_agree_with_shapely_up_to_the_margin():
    features = json.loads(OUTLINES.read_bytes())["features"]
    lands = {int(feature["id"]): shape(feature["geometry"]) for feature in features}
    random = Random(7)
    for _ in range(300):
        longitude, latitude = random.choice(features)["properties"]["label"]
        major = 10 ** random.uniform(-0.6, 3)
        area = ellipse(
            latitude + random.uniform(-0.5, 0.5),
            longitude + random.uniform(-0.5, 0.5),
            major,
            major * random.uniform(0.05, 1),
            random.uniform(-90, 90),
        )
        drawn = Polygon(flat(area))
        near = drawn.buffer(0.04)
        assert (
            {number for number, land in lands.items() if land.intersects(drawn)}
            <= set(prefectures_touched(area))
            <= {number for number, land in lands.items() if land.intersects(near)}
        ), area


def test_a_near_miss_counts():
    features = json.loads(OUTLINES.read_bytes())["features"]
    [chiba] = [shape(each["geometry"]) for each in features if each["id"] == "12"]
    cape = max(point for land in chiba.geoms for point in land.exterior.coords)
    # A hundredth of a degree is 0.9 km here.
    assert 12 in prefectures_touched(ellipse(cape[1], cape[0] + 0.015, 0.2, 0.2))
    assert 12 not in prefectures_touched(ellipse(cape[1], cape[0] + 0.04, 0.2, 0.2))
