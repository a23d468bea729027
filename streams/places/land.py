"""The prefectures' outlines that ship with Saiki, from which all other outlines are cut."""

import json
from functools import cache
from pathlib import Path
from typing import Any

OUTLINES = Path(__file__).with_name("prefectures.geojson")

Position = tuple[float, float]
"""Longitude and latitude."""
Ring = list[Position]
"""Closed and counter-clockwise, so the sea is on the right."""


@cache
def prefectures() -> dict[int, dict[str, Any]]:
    """The GeoJSON feature of each JIS number."""
    return {int(each["id"]): each for each in json.loads(OUTLINES.read_bytes())["features"]}


@cache
def rings(prefecture: int) -> list[Ring]:
    """The prefecture's mainland and each of its islands."""
    polygons = prefectures()[prefecture]["geometry"]["coordinates"]
    return [[(x, y) for x, y in polygon[0]] for polygon in polygons]
