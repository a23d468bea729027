"""Which places lie in an area that an alert names.

Where the tables leave it open, a place is inside: a missed warning is the worse fault.
"""

from collections.abc import Iterable, Sequence
from functools import cache, lru_cache

from streams.places import gazetteer
from streams.places.extent import towns_reaching
from streams.places.land import Position
from streams.places.point import Point
from streams.signals.tables import table

# JMA's list of local governments has three entries that are not municipalities.
_ISLANDS = {
    169001: ("01696", "01697"),
    169002: ("01698", "01699", "01700"),
    1340000: ("13401", "13402"),
}


@lru_cache(maxsize=256)
def places_in(scheme: str, code: int) -> frozenset[str] | None:
    """The codes of the places that lie wholly or partly in an area of a code table.

    None if no table here goes below the area's prefectures.
    """
    if scheme == "dcr_tsunami_region":
        return _on_coast(code)
    towns = towns_in(scheme, code)
    return _with_relatives(towns) if towns else None


def _on_coast(code: int) -> frozenset[str]:
    """A coast that has no name may be any coast."""
    named = f"coast-{code}" in gazetteer.coasts()
    warned = set(gazetteer.coasts_in(code))
    return frozenset(
        place.code
        for place in gazetteer.places().values()
        if (warned.intersection(place.coasts) if named else place.coasts)
    )


def towns_in(scheme: str, code: int) -> Sequence[str]:
    towns = gazetteer.municipalities()
    match scheme:
        case "dcr_weather_region":
            return [town.code for town in towns.values() if code in town.weather_regions]
        case "dcr_eew_region":
            return [town.code for town in towns.values() if code in town.eew_regions]
        case "isdbt_areas" if region := table(scheme).get(code, {}).get("qzss_eew_region"):
            return towns_in("dcr_eew_region", int(region))
        case "dcr_flood_region":
            return gazetteer.rivers().get(code, ())
        case "dcr_local_government":
            return _ISLANDS.get(code) or towns_in("dcx_municipality", code // 100)
        case "dcx_municipality" if f"{code:05}" in towns:
            return [f"{code:05}"]
    return ()


def _with_relatives(towns: Iterable[str]) -> frozenset[str]:
    """A city brings its wards. A ward brings its city, but not the city's other wards."""
    named = set(towns)
    known = gazetteer.municipalities()
    wards = {ward.code for ward in known.values() if ward.city in named}
    cities = {city for code in named if (city := known[code].city)}
    return frozenset(named | wards | cities | {code[:2] for code in named})


@cache
def places_in_prefecture(number: int) -> frozenset[str]:
    """The prefecture itself, and its municipalities and wards."""
    return frozenset(code for code in gazetteer.places() if code[:2] == f"{number:02}")


def places_touched(ring: Sequence[Point], prefectures: Iterable[int]) -> frozenset[str]:
    """The prefectures, and their towns that may extend into a convex counter-clockwise ring."""
    corners = tuple((point["longitude"], point["latitude"]) for point in ring)
    return _touched(corners, tuple(prefectures))


@lru_cache(maxsize=64)
def _touched(ring: tuple[Position, ...], prefectures: tuple[int, ...]) -> frozenset[str]:
    towns = _with_relatives(towns_reaching(ring, prefectures))
    return towns.union(f"{number:02}" for number in prefectures)
