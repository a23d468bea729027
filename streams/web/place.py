"""Which alerts may concern a point. It errs towards including them.

An area concerns the point if its shape on the map comes near it, or if it takes in a town that the
point may lie in.
"""

from itertools import pairwise
from math import cos, hypot, radians, sin

from streams.alerts.event import AlertEvent, Area, Point
from streams.alerts.filter import may_be_anywhere
from streams.places import coverage, gazetteer
from streams.places.gazetteer import Place
from streams.places.geometry import Vector, comes_within, prefectures_touched
from streams.places.outlines import SEA, TOWN, Outlines, Shape

# The outlines can be off by 8 km, and a tsunami runs up rivers.
_SHAPE_MARGIN_KM = 10
_ELLIPSE_MARGIN_KM = 3
# The wider circles are for boats.
_SEARCH_KM = (1, 10, 100, 300)
_OFFSHORE_KM = 10
_EARTH_KM = 6371


class Spot:
    def __init__(self, latitude: float, longitude: float, outlines: Outlines) -> None:
        self._point: Point = {"latitude": latitude, "longitude": longitude}
        self._outlines = outlines
        self._prefectures = prefectures_touched(
            {**self._point, "semi_major_km": 0, "semi_minor_km": 0, "azimuth_deg": 0}
        )
        self._is_ashore = bool(self._prefectures)
        near = (coverage.towns_near(self._point, km) for km in _SEARCH_KM)
        self._towns = next(filter(None, near), set())
        self._near_shapes: dict[str, bool] = {}

    def is_concerned(self, event: AlertEvent) -> bool:
        if may_be_anywhere(event) or any(map(self._may_lie_in, event["areas"])):
            return True
        return not event["areas"] and not self._is_ashore

    def town(self) -> Place | None:
        """The town that the point most likely lies in or off. Only exact outlines make it sure."""
        towns = gazetteer.municipalities()
        near = [towns[code] for code in coverage.towns_near(self._point, _OFFSHORE_KM)]
        cities = {town.city for town in near}
        latitude, longitude = self._point["latitude"], self._point["longitude"]

        def distance(town: Place) -> tuple[bool, bool, float, str]:
            [shape] = self._outlines.shapes(TOWN, town.code, ())
            south, west, north, east = town.box or (0, 0, 0, 0)
            # Measured by its own size, for a large town's edge is nearer to a small one's middle.
            off_centre = hypot(
                (latitude - (south + north) / 2) / (north - south or 1),
                (longitude - (west + east) / 2) / (east - west or 1),
            )
            is_inside = comes_within(shape.geometry, self._point, 0.001)
            return not is_inside, int(town.code[:2]) not in self._prefectures, off_centre, town.code

        wanted = (town for town in near if town.code not in cities and not town.abolished)
        return min(wanted, key=distance, default=None)

    def _may_lie_in(self, area: Area) -> bool:
        if area["polygon"]:
            return _is_near_convex_ring(_unit(self._point), [*map(_unit, area["polygon"])])
        shapes = self._outlines.shapes(area["scheme"], area["code"], area["prefectures"])
        if any(map(self._is_near, shapes)):
            return True
        if area["scheme"] == SEA or not area["prefectures"]:
            # A sea or a foreign coast with no outline may hold any point that is not on land.
            is_outlined = shapes and all(each.geometry["type"] != "Point" for each in shapes)
            return not is_outlined and not self._is_ashore
        towns = coverage.places_in(area["scheme"], int(area["code"]))
        if towns is None:
            return any(int(town[:2]) in area["prefectures"] for town in self._towns)
        return not towns.isdisjoint(self._towns)

    def _is_near(self, shape: Shape) -> bool:
        if shape.key not in self._near_shapes:
            self._near_shapes[shape.key] = comes_within(
                shape.geometry, self._point, _SHAPE_MARGIN_KM
            )
        return self._near_shapes[shape.key]


def _unit(point: Point) -> Vector:
    latitude, longitude = radians(point["latitude"]), radians(point["longitude"])
    return cos(latitude) * cos(longitude), cos(latitude) * sin(longitude), sin(latitude)


def _is_near_convex_ring(point: Vector, ring: list[Vector]) -> bool:
    """Inside is to the left of every edge. On the sphere, no meridian is a special case."""
    x, y, z = point
    for (ax, ay, az), (bx, by, bz) in pairwise(ring):
        nx, ny, nz = ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx
        is_right = (x * nx + y * ny + z * nz) * _EARTH_KM < -_ELLIPSE_MARGIN_KM * hypot(nx, ny, nz)
        if is_right or x * ax + y * ay + z * az < 0:
            return False
    return True
