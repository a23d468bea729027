"""Reads `--outlines DIR`: for each code table a GeoJSON file, whose features have a `code`."""

import json
import logging
import unicodedata
from collections import defaultdict
from itertools import pairwise
from pathlib import Path
from typing import Any

from streams.errors import UserError
from streams.places.outlines import ROLES, Geometry, Outlines
from streams.signals.tables import table

logger = logging.getLogger(__name__)


def read_outlines(folder: Path | None) -> Outlines:
    """What the folder does not cover keeps the shape that ships with Saiki."""
    if folder is None:
        return Outlines()
    names = ", ".join(f"{scheme}.geojson" for scheme in ROLES)
    paths = sorted(path for path in folder.glob("[!.]*") if path.suffix.lower().endswith("json"))
    if not paths:
        raise UserError(f"{folder} is not a folder of outlines: it needs one or more of {names}")
    exact: dict[tuple[str, int], Geometry] = {}
    for path in paths:
        if path.stem not in ROLES:
            raise UserError(f"{path} is named after no code table. Call it one of {names}")
        exact |= {(path.stem, code): geometry for code, geometry in _read(path).items()}
    return Outlines(exact)


def _read(path: Path) -> dict[int, Geometry]:
    rows = table(path.stem)
    by_name = {_plain(row["ja"]): code for code, row in rows.items()}
    found, strangers = defaultdict(list), []
    for number, feature in enumerate(_features(path), start=1):
        properties = feature.get("properties")
        properties = properties if isinstance(properties, dict) else {}
        written = _plain(properties.get("code"))
        code = int(written) if written.isdecimal() and len(written) < 20 else None
        # JMA's own files number the early-warning regions in another way than the broadcast.
        code = code if code in rows else by_name.get(_plain(properties.get("name")))
        if code is None or not feature.get("geometry"):
            strangers.append(number)
        else:
            found[code].append(feature["geometry"])
    if not found:
        raise UserError(f"{path}: no feature has a geometry and a `code` of the table {path.stem}")
    if strangers:
        logger.warning(
            "%s: left out %d features with no geometry or no known `code`; the first is number %d",
            *(path, len(strangers), strangers[0]),
        )
    merged = {}
    for code, geometries in found.items():
        try:
            merged[code] = _merged(geometries)
        except (TypeError, ValueError, LookupError) as error:
            raise UserError(f"{path}: the geometry of code {code} is not valid: {error}") from None
    return merged


def _features(path: Path) -> list[dict[str, Any]]:
    try:
        collection = json.loads(path.read_bytes())
    except OSError as error:
        raise UserError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise UserError(f"{path} is not JSON in UTF-8: {error}") from None
    features = collection.get("features") if isinstance(collection, dict) else None
    if not isinstance(features, list) or not all(isinstance(each, dict) for each in features):
        raise UserError(f"{path} is not a GeoJSON FeatureCollection")
    return features


def _plain(value: object) -> str:
    return unicodedata.normalize("NFKC", str(value)).strip().removesuffix(".0")


def _merged(geometries: list[Geometry]) -> Geometry:
    """An area may come as several features, such as one for each island."""
    kinds = {str(geometry["type"]).removeprefix("Multi") for geometry in geometries}
    if kinds not in ({"Polygon"}, {"LineString"}):
        raise ValueError("it must be made of polygons alone or of lines alone")
    [kind] = kinds
    parts = [
        _polygon(part) if kind == "Polygon" else _line(part, least=2)
        for each in geometries
        for part in ([each["coordinates"]] if each["type"] == kind else each["coordinates"])
    ]
    if not parts or not all(parts):
        raise ValueError("it is empty")
    return {"type": f"Multi{kind}", "coordinates": parts}


def _polygon(rings: list[Any]) -> list[list[list[float]]]:
    """RFC 7946 wants the outer ring counter-clockwise. Shapefiles have it the other way."""
    turned = []
    for number, ring in enumerate(_line(each, least=4) for each in rings):
        if ring[0] != ring[-1]:
            raise ValueError("a ring does not end where it begins")
        area = sum(x * next_y - next_x * y for (x, y), (next_x, next_y) in pairwise(ring))
        turned.append(ring if (area > 0) == (number == 0) else ring[::-1])
    return turned


def _line(positions: list[Any], least: int) -> list[list[float]]:
    line = [[float(position[0]), float(position[1])] for position in positions]
    if len(line) < least:
        raise ValueError(f"a line has fewer than {least} positions")
    for x, y in line:
        if not (abs(x) <= 180 and abs(y) <= 90):
            raise ValueError(f"[{x}, {y}] is not a longitude and a latitude, in that order")
    return line
