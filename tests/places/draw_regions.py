"""Writes streams/places/regions.geojson: `python -m tests.places.draw_regions`.

Most forecast regions are prefectures. The others are estimated from the gazetteer: an island goes
whole to the town that is nearest, and each spot of Hokkaido's mainland likewise.
"""

import json
from math import cos, radians

import shapely
from shapely.geometry import mapping

from streams.places import gazetteer, land
from streams.places.outlines import REGIONS
from streams.signals.tables import table

HOKKAIDO, TOKYO, KAGOSHIMA, OKINAWA = 1, 13, 46, 47
# A degree of longitude in Hokkaido, in degrees of latitude.
SQUEEZE = (cos(radians(43.5)), 1)
# An island that is farther than this from the last one begins no chain.
LINK_DEGREES = 1


def spot(town):
    return shapely.Point(town.point["longitude"], town.point["latitude"])


def cells(mainland, towns):
    towns = [town for town in towns if spot(town).distance(mainland) < 0.05]
    spots = shapely.transform(shapely.MultiPoint([*map(spot, towns)]), lambda at: at * SQUEEZE)
    frame = shapely.transform(mainland, lambda at: at * SQUEEZE)
    diagram = shapely.voronoi_polygons(spots, extend_to=frame, ordered=True)
    return zip(towns, shapely.transform(diagram, lambda at: at / SQUEEZE).geoms, strict=True)


def owners(islands, towns):
    """A town of many islands has one point, so a chain of islands is followed link by link."""
    claims = {
        island: min((spot(town).distance(island), town.code) for town in towns)
        for island in islands
    }
    while claims:
        island = min(claims, key=claims.get)
        gap, code = claims.pop(island)
        yield gazetteer.municipalities()[code], island
        if 0 < gap < LINK_DEGREES:
            for other, claim in claims.items():
                claims[other] = min(claim, (island.distance(other), code))


def features(prefecture):
    towns = [
        town
        for town in gazetteer.municipalities().values()
        if int(town.code[:2]) == prefecture and not town.city
    ]
    islands = [shapely.Polygon(ring) for ring in land.rings(prefecture)]
    mainland = islands.pop(0) if prefecture == HOKKAIDO else shapely.Polygon()
    shares = [] if mainland.is_empty else list(cells(mainland, towns))
    owned = list(owners(islands, towns))
    for scheme, field in (
        ("dcr_eew_region", "eew_regions"),
        ("dcr_weather_region", "weather_regions"),
    ):
        for code in sorted({code for town in towns for code in getattr(town, field)}):
            inside = {town for town in towns if code in getattr(town, field)}
            spans = table(scheme)[code]["jis_prefectures"].split()
            if len(inside) == len(towns) or len(spans) > 1:
                continue
            part = shapely.union_all([cell for town, cell in shares if town in inside]) & mainland
            whole = shapely.union_all([part, *(each for town, each in owned if town in inside)])
            rounded = shapely.orient_polygons(shapely.set_precision(whole, 0.001))
            yield {
                "type": "Feature",
                "properties": {"scheme": scheme, "code": code},
                "geometry": mapping(rounded),
            }


def drawn():
    lines = [
        json.dumps(feature, separators=(",", ":"))
        for prefecture in (HOKKAIDO, TOKYO, KAGOSHIMA, OKINAWA)
        for feature in features(prefecture)
    ]
    return '{"type":"FeatureCollection","features":[\n' + ",\n".join(lines) + "\n]}\n"


if __name__ == "__main__":
    REGIONS.write_text(drawn())
