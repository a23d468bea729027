"""The shapes of the areas that alerts name. The map, GeoJSON and the point query all ask here."""

import json
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, Literal, NamedTuple

from streams.places import coverage, gazetteer, land
from streams.places.coasts import coast_lines
from streams.places.point import Point
from streams.signals.tables import table

REGIONS = Path(__file__).with_name("regions.geojson")

Geometry = dict[str, Any]
"""As in GeoJSON."""
Role = Literal["coast", "region", "town", "river", "sea", "volcano"]

COAST = "dcr_tsunami_region"
SEA = "dcr_marine_region"
RIVER = "dcr_flood_region"
TOWN = "dcx_municipality"
VOLCANO = "dcr_volcano"
PREFECTURE = "dcr_prefecture"
ROLES: dict[str, Role] = {
    COAST: "coast",
    SEA: "sea",
    RIVER: "river",
    TOWN: "town",
    PREFECTURE: "region",
    "dcr_eew_region": "region",
    "dcr_weather_region": "region",
    VOLCANO: "volcano",
}
"""The code tables that have shapes of their own. Other tables borrow from these."""


class Shape(NamedTuple):
    key: str
    """Its table and code, as in `dcr_tsunami_region/360`."""
    role: Role
    geometry: Geometry


class Outlines:
    def __init__(self, exact: Mapping[tuple[str, int], Geometry] | None = None) -> None:
        """`exact` has geometries by table and code, which replace those that ship with Saiki."""
        self._exact = exact or {}

    def shapes(self, scheme: str, code: str, prefectures: Iterable[int]) -> list[Shape]:
        """The finest shapes known for an area: at worst its prefectures, and abroad none."""
        is_number = code.isascii() and code.isdecimal() and len(code) < 20
        found = self._of(scheme, int(code)) if is_number else []
        # A painted prefecture would say that a tsunami reaches its mountains.
        if not found and scheme == COAST:
            return self._all(COAST, _shores(prefectures))
        return found or self._all(PREFECTURE, prefectures)

    def _all(self, scheme: str, codes: Iterable[int]) -> list[Shape]:
        return [shape for code in codes for shape in self._of(scheme, code)]

    def _of(self, scheme: str, code: int) -> list[Shape]:
        if geometry := self._exact.get((scheme, code)) or _shipped(scheme).get(code):
            return [Shape(f"{scheme}/{code}", ROLES[scheme], geometry)]
        if members := _wide_areas().get((scheme, code)):
            return self._all(scheme, members)
        if scheme == "isdbt_areas" and (region := table(scheme).get(code)):
            return self._of("dcr_eew_region", int(region["qzss_eew_region"]))
        if scheme in (RIVER, "dcr_local_government"):
            return self._all(TOWN, map(int, coverage.towns_in(scheme, code)))
        return []


SHIPPED = Outlines()


def _shores(prefectures: Iterable[int]) -> list[int]:
    known = (gazetteer.prefectures().get(f"{number:02}") for number in prefectures)
    return sorted({coast for place in known if place for coast in place.coasts})


@cache
def _shipped(scheme: str) -> dict[int, Geometry]:
    match scheme:
        case "dcr_tsunami_region":
            return {
                code: {"type": "MultiLineString", "coordinates": [[*map(list, it)] for it in lines]}
                for code, lines in coast_lines().items()
            }
        case "dcr_prefecture":
            return {code: feature["geometry"] for code, feature in land.prefectures().items()}
        case "dcr_eew_region" | "dcr_weather_region":
            return {
                feature["properties"]["code"]: feature["geometry"]
                for feature in json.loads(REGIONS.read_bytes())["features"]
                if feature["properties"]["scheme"] == scheme
            }
        case "dcx_municipality":
            towns = gazetteer.municipalities().values()
            return {int(town.code): _point(town.point) for town in towns if town.point}
        case "dcr_volcano":
            return {code: _point(point) for code, point in gazetteer.volcanoes().items()}
        case "dcr_marine_region":
            return {code: _point(point) for code, point in gazetteer.seas().items()}
    return {}


@cache
def _wide_areas() -> dict[tuple[str, int], list[int]]:
    return {
        (scheme, int(row["code"])): [*map(int, row[members].split())]
        for scheme, members in ((COAST, "coasts"), (SEA, "seas"))
        for row in gazetteer.rows(f"wide_{members}")
    }


def _point(point: Point) -> Geometry:
    return {"type": "Point", "coordinates": [point["longitude"], point["latitude"]]}
