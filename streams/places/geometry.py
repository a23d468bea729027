"""Ellipses on the WGS84 ellipsoid: their outline, and the shapes that they touch.

DCX defines an ellipse in the plane that touches the Earth at its centre. A place is inside if
its projection onto that plane is.
"""

from collections.abc import Sequence
from functools import cache, cached_property
from itertools import pairwise
from math import atan2, cos, degrees, dist, hypot, radians, sin, sqrt, tau
from typing import Any

from streams.places.land import Ring, prefectures, rings
from streams.places.point import Point
from streams.signals.qzss.dcx_values import Ellipse

_CORNERS = 72
# The outlines can be off by a kilometre or more, and a missed prefecture is the worse fault.
_MARGIN_KM = 2.0
_EQUATOR_KM = 6378.137
KM_PER_DEGREE = radians(_EQUATOR_KM)
_SQUASH = (1 - 1 / 298.257223563) ** 2
"""The square of the polar radius over the equatorial one."""

Vector = tuple[float, float, float]


def outline(ellipse: Ellipse) -> list[Point]:
    """A closed ring that runs counter-clockwise on the ground."""
    center, major, minor, up = _axes(ellipse)
    ring: list[Point] = []
    for corner in range(_CORNERS):
        along = ellipse["semi_major_km"] * cos(tau * corner / _CORNERS)
        across = ellipse["semi_minor_km"] * sin(tau * corner / _CORNERS)
        x, y, z = _ground_below(_moved(_moved(center, major, along), minor, across), up)
        latitude, longitude = atan2(z, _SQUASH * hypot(x, y)), atan2(y, x)
        ring.append(
            {"latitude": round(degrees(latitude), 6), "longitude": round(degrees(longitude), 6)}
        )
    return [*ring, ring[0].copy()]


def prefectures_touched(ellipse: Ellipse) -> list[int]:
    """The JIS numbers of the prefectures that the ellipse overlaps or comes close to."""
    center, major, minor, _ = _axes(ellipse)
    length = ellipse["semi_major_km"] + _MARGIN_KM
    width = ellipse["semi_minor_km"] + _MARGIN_KM
    # The ground curves away from the plane. The limit also shuts out the far side of the Earth.
    reach = 1.05 * max(length, width)
    center_x, center_y = _dot(center, major), _dot(center, minor)
    touched: set[int] = set()
    for land in _lands():
        if land.prefecture in touched or dist(center, land.middle) > reach + land.radius_km:
            continue
        ring = [
            ((_dot(point, major) - center_x) / length, (_dot(point, minor) - center_y) / width)
            for point in land.points
        ]
        if _goes_round_origin(ring) or _meets_unit_circle(ring):
            touched.add(land.prefecture)
    return sorted(touched)


def comes_within(geometry: dict[str, Any], point: Point, km: float) -> bool:
    """Whether a GeoJSON geometry comes this near a point or holds it."""
    kind = geometry["type"].removeprefix("Multi")
    parts = [geometry["coordinates"]] if kind == geometry["type"] else geometry["coordinates"]
    north = KM_PER_DEGREE / km
    east = north * cos(radians(point["latitude"]))

    def flat(positions: list[list[float]]) -> list[tuple[float, float]]:
        return [
            ((x - point["longitude"]) * east, (y - point["latitude"]) * north) for x, y in positions
        ]

    for part in parts:
        lines = [*map(flat, {"Point": [[part, part]], "LineString": [part]}.get(kind, part))]
        is_inside = kind == "Polygon" and sum(map(_goes_round_origin, lines)) % 2
        if is_inside or any(map(_meets_unit_circle, lines)):
            return True
    return False


class _Land:
    """One island, or the mainland, of a prefecture."""

    def __init__(self, prefecture: int, ring: Ring) -> None:
        self.prefecture = prefecture
        self._ring = ring
        longitudes, latitudes = zip(*ring, strict=True)
        west, east, south, north = min(longitudes), max(longitudes), min(latitudes), max(latitudes)
        self.middle = _position((south + north) / 2, (west + east) / 2)
        self.radius_km = max(dist(self.middle, _position(edge, west)) for edge in (south, north))

    @cached_property
    def points(self) -> list[Vector]:
        return [_position(latitude, longitude) for longitude, latitude in self._ring]


@cache
def _lands() -> list[_Land]:
    return [_Land(number, ring) for number in prefectures() for ring in rings(number)]


def _meets_unit_circle(line: Sequence[tuple[float, float]]) -> bool:
    for (x, y), (next_x, next_y) in pairwise(line):
        dx, dy = next_x - x, next_y - y
        nearest = min(1.0, max(0.0, -(x * dx + y * dy) / (dx * dx + dy * dy or 1)))
        if hypot(x + nearest * dx, y + nearest * dy) <= 1:
            return True
    return False


def _goes_round_origin(ring: Sequence[tuple[float, float]]) -> bool:
    crossings = sum(
        (y > 0) != (next_y > 0) and x - y * (next_x - x) / (next_y - y) > 0
        for (x, y), (next_x, next_y) in pairwise(ring)
    )
    return crossings % 2 == 1


def _position(latitude: float, longitude: float) -> Vector:
    """Kilometres from the centre of the Earth."""
    x, y, z = _up(latitude, longitude)
    radius = _EQUATOR_KM / sqrt(1 - (1 - _SQUASH) * z * z)
    return radius * x, radius * y, radius * z * _SQUASH


def _up(latitude: float, longitude: float) -> Vector:
    phi, lam = radians(latitude), radians(longitude)
    return cos(phi) * cos(lam), cos(phi) * sin(lam), sin(phi)


def _axes(ellipse: Ellipse) -> tuple[Vector, Vector, Vector, Vector]:
    """The centre, and unit vectors along the major axis, along the minor axis and upwards."""
    latitude, longitude = ellipse["latitude"], ellipse["longitude"]
    east, north = _up(0, longitude + 90), _up(latitude + 90, longitude)

    def towards(azimuth_deg: float) -> Vector:
        angle = radians(azimuth_deg)
        return _moved(_moved((0, 0, 0), east, cos(angle)), north, sin(angle))

    major, minor = towards(ellipse["azimuth_deg"]), towards(ellipse["azimuth_deg"] + 90)
    return _position(latitude, longitude), major, minor, _up(latitude, longitude)


def _ground_below(point: Vector, up: Vector) -> Vector:
    """The nearer of the two places where a line along `up` meets the ellipsoid."""

    def product(first: Vector, second: Vector) -> float:
        return _dot(first, (second[0], second[1], second[2] / _SQUASH))

    a, b, c = product(up, up), product(point, up), product(point, point) - _EQUATOR_KM**2
    return _moved(point, up, (sqrt(b * b - a * c) - b) / a)


def _moved(point: Vector, direction: Vector, km: float) -> Vector:
    return point[0] + km * direction[0], point[1] + km * direction[1], point[2] + km * direction[2]


def _dot(first: Vector, second: Vector) -> float:
    return first[0] * second[0] + first[1] * second[1] + first[2] * second[2]
