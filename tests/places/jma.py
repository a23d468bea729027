"""JMA's own outlines, which are for tests only, and distances from them."""

import json
from functools import cache
from math import cos, radians

import shapely
from shapely.geometry import shape

from streams.places.outlines import SHIPPED
from streams.signals.tables import table
from tests.support.shared import shared


@cache
def jma(name):
    features = json.loads(shared(f"geo/{name}.geojson").read_bytes())["features"]
    return {int(each["properties"]["code"]): shape(each["geometry"]) for each in features}


def ours(scheme, code, outlines=SHIPPED):
    prefectures = map(int, table(scheme)[code]["jis_prefectures"].split())
    shapes = outlines.shapes(scheme, str(code), prefectures)
    return shapely.GeometryCollection([shape(each.geometry) for each in shapes])


def in_km(figure, near):
    """On a flat map that is true to scale around `near`."""
    scale = 111.2 * cos(radians(near.centroid.y)), 111.2
    return shapely.transform(figure, lambda positions: positions * scale)


def every_km(line):
    return shapely.points(shapely.get_coordinates(shapely.segmentize(line, 1)))


def within(points, figure, km):
    shapely.prepare(figure)
    return shapely.dwithin(figure, points, km)
