"""Which alerts may concern a point. It errs towards including them.

An area is known only by its prefectures or its ellipse, and the outlines are coarse.
"""

from itertools import pairwise
from math import cos, hypot, radians, sin

from streams.alerts.event import AlertEvent, Area, Point
from streams.alerts.filter import may_be_anywhere
from streams.places.geometry import Vector, prefectures_touched

# The wider circles are for boats, and for the islands that the outlines leave out.
_SEARCH_KM = (10, 100, 300)
_ELLIPSE_MARGIN_KM = 3
_EARTH_KM = 6371


class Place:
    def __init__(self, latitude: float, longitude: float) -> None:
        self._point: Point = {"latitude": latitude, "longitude": longitude}
        self._is_ashore = bool(self._within(0))
        self._prefectures = next(filter(None, map(self._within, _SEARCH_KM)), set())

    def _within(self, km: float) -> set[int]:
        return set(
            prefectures_touched(
                {**self._point, "semi_major_km": km, "semi_minor_km": km, "azimuth_deg": 0}
            )
        )

    def is_concerned(self, event: AlertEvent) -> bool:
        if may_be_anywhere(event) or any(map(self._may_lie_in, event["areas"])):
            return True
        # Seas and foreign coasts have no outline here, so any of them may hold the point.
        is_outlined = event["areas"] and all(
            area["prefectures"] or area["polygon"] for area in event["areas"]
        )
        return not is_outlined and not self._is_ashore

    def _may_lie_in(self, area: Area) -> bool:
        if area["polygon"]:
            return _is_near_convex_ring(_unit(self._point), [*map(_unit, area["polygon"])])
        return not self._prefectures.isdisjoint(area["prefectures"])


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
