"""Which alerts may concern a point. It errs towards including them.

An area concerns the point if its shape on the map comes near it, or if it takes in a town that the
point may lie in.
"""

from itertools import pairwise
from math import cos, hypot, radians, sin

from streams.alerts.event import AlertEvent, Area, Point
from streams.alerts.filter import may_be_anywhere
from streams.places import coverage, gazetteer
from streams.places.extent import degrees_to, towns_reaching
from streams.places.gazetteer import Place
from streams.places.geometry import Vector, comes_within, prefectures_touched
from streams.places.outlines import COAST, SEA, TOWN, Outlines, Shape

# The outlines can be off by 8 km, and a tsunami runs up rivers.
_SHAPE_MARGIN_KM = 10
_ELLIPSE_MARGIN_KM = 3
# The wider circles are for boats.
_SEARCH_KM = (10, 100, 300)
_OFFSHORE_KM = 10
_EARTH_KM = 6371


class Spot:
    def __init__(self, latitude: float, longitude: float, outlines: Outlines) -> None:
        self._point: Point = {"latitude": latitude, "longitude": longitude}
        self._outlines = outlines
        self._prefectures = self._prefectures_within(0)
        self._is_ashore = bool(self._prefectures)
        near = next(filter(None, map(self._prefectures_within, _SEARCH_KM)), [])
        here = [(longitude, latitude)] * 2
        self._towns = towns_reaching(here, near)
        self._next_towns = towns_reaching(here, near, most_between=0)
        self._near_shapes: dict[str, bool] = {}

    def is_concerned(self, event: AlertEvent) -> bool:
        if may_be_anywhere(event) or any(map(self._may_lie_in, event["areas"])):
            return True
        return not event["areas"] and not self._is_ashore

    def town(self) -> Place | None:
        """The town that the point most likely lies in or off. Only exact outlines make it sure."""
        towns = [gazetteer.municipalities()[code] for code in self._towns]

        def comes_near(town: Place, km: float) -> bool:
            [shape] = self._outlines.shapes(TOWN, town.code, ())
            return comes_within(shape.geometry, self._point, km)

        def distance(town: Place) -> tuple[bool, bool, float, str]:
            apart = degrees_to(town.code, (self._point["longitude"], self._point["latitude"]))
            is_elsewhere = int(town.code[:2]) not in self._prefectures
            return not comes_near(town, 0.001), is_elsewhere, apart, town.code

        wanted = [town for town in towns if not town.abolished]
        if not self._prefectures_within(_OFFSHORE_KM):
            # The prefectures' outlines lack some islands.
            wanted = [town for town in wanted if comes_near(town, _OFFSHORE_KM)]
        return min(wanted, key=distance, default=None)

    def _prefectures_within(self, km: float) -> list[int]:
        return prefectures_touched(
            {**self._point, "semi_major_km": km, "semi_minor_km": km, "azimuth_deg": 0}
        )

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
        # A coast's line has spoken for the shore, and a wide choice of towns would warn mountains.
        is_inland = area["scheme"] == COAST and self._is_ashore
        return not towns.isdisjoint(self._next_towns if is_inland else self._towns)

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
