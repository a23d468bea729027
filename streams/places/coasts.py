"""JMA's 66 tsunami coasts, cut from the prefectures' outlines by tables/coasts.csv.

A prefecture's shore is the part of its outline that it shares with no neighbour. Each row of the
table gives a `part` of that shore to a coast:

- `stretch`: from the first position to the second, with the sea on the right;
- `islands`: those between the first position, in the south-west, and the second;
- `rest`: what no other row takes.

A later row wins over an earlier one, and a row with no code leaves its part undrawn.
"""

from collections import Counter, defaultdict
from functools import cache
from itertools import groupby, pairwise
from math import dist
from typing import NamedTuple

from streams.places import gazetteer, land
from streams.places.land import Position, Ring

Edge = tuple[Position, Position]


class _Row(NamedTuple):
    coast: int
    part: str
    positions: list[Position]


@cache
def coast_lines() -> dict[int, list[list[Position]]]:
    """The lines of each coast, by its code in `dcr_tsunami_region`."""
    uses = Counter(
        frozenset(edge)
        for prefecture in land.prefectures()
        for ring in land.rings(prefecture)
        for edge in pairwise(ring)
    )
    lines = defaultdict(list)
    for prefecture, rows in _table().items():
        coasts = _coasts_of_edges(land.rings(prefecture), rows)
        shore = {edge: coast for edge, coast in coasts.items() if uses[frozenset(edge)] == 1}
        for ring in land.rings(prefecture):
            for coast, run in groupby(pairwise(ring), shore.get):
                if coast:
                    edges = list(run)
                    lines[coast].append([edges[0][0], *(end for _, end in edges)])
    return dict(lines)


def _table() -> dict[int, list[_Row]]:
    rows = defaultdict(list)
    for row in gazetteer.rows("coasts"):
        positions = [
            (float(row[f"longitude_{end}"]), float(row[f"latitude_{end}"]))
            for end in (1, 2)
            if row["part"] != "rest"
        ]
        rows[int(row["prefecture"])].append(_Row(int(row["code"] or 0), row["part"], positions))
    return rows


def _coasts_of_edges(rings: list[Ring], rows: list[_Row]) -> dict[Edge, int]:
    [rest] = [row.coast for row in rows if row.part == "rest"]
    coasts = {edge: rest for ring in rings for edge in pairwise(ring)}
    for row in rows:
        if row.part != "rest":
            cut = _stretch if row.part == "stretch" else _islands
            coasts |= dict.fromkeys(cut(rings, *row.positions), row.coast)
    return coasts


def _stretch(rings: list[Ring], start: Position, end: Position) -> list[Edge]:
    def nearest(ring: Ring, position: Position) -> Position:
        return min(ring, key=lambda corner: dist(corner, position))

    ring = min(rings, key=lambda ring: sum(dist(nearest(ring, at), at) for at in (start, end)))
    first = ring.index(nearest(ring, start))
    turned = ring[first:-1] + ring[:first]
    return list(pairwise(turned[: turned.index(nearest(ring, end)) + 1]))


def _islands(rings: list[Ring], south_west: Position, north_east: Position) -> list[Edge]:
    (west, south), (east, north) = south_west, north_east
    return [
        edge
        for ring in rings
        if all(west <= x <= east and south <= y <= north for x, y in ring)
        for edge in pairwise(ring)
    ]
