"""Japan's prefectures, municipalities and tsunami coasts, and where each one is.

A place's code is its JIS code: two digits for a prefecture, five for a municipality or a ward.
A coast has none, so its code is `coast-` and its number in the broadcast, as in `coast-360`.
"""

import csv
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal

from streams.places.point import Point
from streams.signals.tables import Row, table

OTHER_COAST = 1000


@dataclass(frozen=True, slots=True, eq=False)
class Place:
    code: str
    kind: Literal["prefecture", "municipality", "ward", "coast"]
    ja: str
    en: str
    coasts: tuple[int, ...] = ()
    """Those whose tsunami warnings it gets: its shores, or the nearest if the sea can reach it."""
    city: str | None = None
    """The code of the city that a ward is part of."""
    weather_regions: tuple[int, ...] = ()
    eew_regions: tuple[int, ...] = ()
    point: Point | None = None
    """Somewhere inside a municipality or ward."""
    abolished: bool = False


@cache
def municipalities() -> dict[str, Place]:
    """Municipalities and wards, by code."""
    names = table("dcx_municipality")
    return {
        row["code"]: _municipality(row, names[int(row["code"])]) for row in rows("municipalities")
    }


def _municipality(row: Row, named: Row) -> Place:
    return Place(
        row["code"],
        "ward" if row["city"] else "municipality",
        named["ja"],
        named["en"],
        coasts=_numbers(row["shores"] or row["nearest_coast"]),
        city=row["city"] or None,
        weather_regions=_numbers(row["weather_regions"]),
        eew_regions=_numbers(row["eew_regions"]),
        point=_point(row),
        abolished=named["abolished"] == "1",
    )


@cache
def prefectures() -> dict[str, Place]:
    shores: dict[str, set[int]] = {}
    for town in municipalities().values():
        shores.setdefault(town.code[:2], set()).update(town.coasts)
    names = table("dcr_prefecture")
    return {
        code: Place(
            code, "prefecture", names[int(code)]["ja"], names[int(code)]["en"], tuple(sorted(found))
        )
        for code, found in shores.items()
    }


@cache
def coasts() -> dict[str, Place]:
    return {
        f"coast-{code}": Place(f"coast-{code}", "coast", row["ja"], row["en"], coasts_in(code))
        for code, row in table("dcr_tsunami_region").items()
        if code != OTHER_COAST
    }


@cache
def places() -> dict[str, Place]:
    """Every place, by code."""
    return prefectures() | municipalities() | coasts()


def coasts_in(code: int) -> tuple[int, ...]:
    """The coasts that make up a wide one, such as Hokuriku. Any other coast is just itself."""
    return _wide_coasts().get(code, (code,))


@cache
def _wide_coasts() -> dict[int, tuple[int, ...]]:
    return {int(row["code"]): _numbers(row["coasts"]) for row in rows("wide_coasts")}


@cache
def rivers() -> dict[int, tuple[str, ...]]:
    """The municipalities that JMA names in each river's flood forecast."""
    return {int(row["code"]): tuple(row["municipalities"].split()) for row in rows("rivers")}


@cache
def volcanoes() -> dict[int, Point]:
    """By the code of the table `dcr_volcano`."""
    return {int(row["code"]): _point(row) for row in rows("volcanoes")}


@cache
def seas() -> dict[int, Point]:
    """A spot in each sea area of the table `dcr_marine_region` that is not made of others."""
    return {int(row["code"]): _point(row) for row in rows("seas")}


def rows(name: str) -> list[Row]:
    path = Path(__file__).with_name("tables") / f"{name}.csv"
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def _numbers(cell: str) -> tuple[int, ...]:
    return tuple(map(int, cell.split()))


def _point(row: Row) -> Point:
    return {"latitude": float(row["latitude"]), "longitude": float(row["longitude"])}
