"""How far a town may extend, judged from one point in each town.

A town may extend to a spot unless several other towns lie between the two: that is, have their
point in the circle whose diameter runs from the town's point to the spot. Unlike a distance, this
suits a city's wards as well as a town of scattered islands.
"""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import pairwise
from math import cos, hypot, radians
from statistics import fmean

from streams.places import gazetteer
from streams.places.land import Position

# With fewer, real towns are missed. Each step up brings in about two more towns that are not there.
_MOST_TOWNS_BETWEEN = 4


def towns_reaching(
    ring: Sequence[Position], prefectures: Iterable[int], most_between: int = _MOST_TOWNS_BETWEEN
) -> set[str]:
    """The prefectures' towns that may extend into a closed, convex, counter-clockwise ring.

    A city that has wards is left to them. A ring can be one position, twice.
    """
    wanted = set(prefectures)
    if not wanted:
        return set()
    # The prefectures' outlines are coarse and lack exclaves, which the nearest town makes up for.
    middle = fmean(x for x, _ in ring), fmean(y for _, y in ring)
    towns = _positions()
    wanted.add(int(min(towns, key=lambda code: degrees_to(code, middle))[:2]))
    return {
        code
        for code, position in towns.items()
        if int(code[:2]) in wanted
        and _may_extend(position, _nearest_spot(ring, position), most_between)
    }


def degrees_to(town: str, spot: Position) -> float:
    """From a town's point, in degrees of latitude."""
    x, y = _positions()[town]
    return hypot((x - spot[0]) * cos(radians(spot[1])), y - spot[1])


def _nearest_spot(ring: Sequence[Position], town: Position) -> Position:
    """On the ring or inside it."""
    squeeze = cos(radians(town[1]))
    flat = [((x - town[0]) * squeeze, y - town[1]) for x, y in ring]
    if all(x * next_y > y * next_x for (x, y), (next_x, next_y) in pairwise(flat)):
        return town
    spots = []
    for (x, y), (next_x, next_y) in pairwise(flat):
        dx, dy = next_x - x, next_y - y
        share = min(1.0, max(0.0, -(x * dx + y * dy) / (dx * dx + dy * dy or 1)))
        spots.append((x + share * dx, y + share * dy))
    x, y = min(spots, key=lambda spot: hypot(*spot))
    return town[0] + x / squeeze, town[1] + y


def _may_extend(town: Position, spot: Position, most_between: int) -> bool:
    squeeze = cos(radians(town[1]))
    middle_x, middle_y = (town[0] + spot[0]) / 2, (town[1] + spot[1]) / 2
    # A hair less, so that the town's own point is outside.
    radius = hypot((town[0] - middle_x) * squeeze, town[1] - middle_y) - 1e-9
    others = _south_to_north()
    first, last = (bisect_left(others, (middle_y + side * radius,)) for side in (-1, 1))
    between = 0
    for y, x in others[first:last]:
        between += hypot((x - middle_x) * squeeze, y - middle_y) < radius
        if between > most_between:
            return False
    return True


@cache
def _positions() -> dict[str, Position]:
    towns = gazetteer.municipalities().values()
    cities = {town.city for town in towns}
    return {
        town.code: (town.point["longitude"], town.point["latitude"])
        for town in towns
        if town.point and town.code not in cities
    }


@cache
def _south_to_north() -> list[tuple[float, float]]:
    """Latitudes and longitudes. An abolished ward would count its ground twice."""
    towns = gazetteer.municipalities()
    return sorted((y, x) for code, (x, y) in _positions().items() if not towns[code].abolished)
