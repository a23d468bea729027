"""Alerts as GeoJSON (RFC 7946): the shapes that the map draws."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from math import copysign
from typing import Any

from streams.alerts.dcx.places import LEAVE
from streams.alerts.event import AlertEvent, Point
from streams.clock import iso
from streams.places.geometry import outline
from streams.places.outlines import SHIPPED, VOLCANO, Outlines

Json = dict[str, Any]
Line = list[list[float]]
"""Positions, each as longitude and latitude."""


def to_collection(events: Iterable[AlertEvent], outlines: Outlines = SHIPPED) -> Json:
    features = [feature for event in events for feature in to_features(event, outlines)]
    return {"type": "FeatureCollection", "features": features}


def to_features(event: AlertEvent, outlines: Outlines = SHIPPED) -> list[Json]:
    """One feature for each shape that the alert gives by coordinates, then its named areas.

    An alert with no coordinates begins with a feature without geometry, which readers rely on.
    """
    shared = {
        "alert_id": event["alert_id"],
        "revision": event["revision"],
        "system": event["system"],
        "category": event["category"],
        "status": event["status"],
        "action": event["action"],
        "severity": event["severity"],
        "verification": event["verification"]["level"],
        "issued_at": iso(event["issued_at"]),
        "expires_at": iso(event["expires_at"]),
        "headline": event["headline"],
        "prefectures": sorted(
            {
                number
                for area in event["areas"]
                if not area["lifted"]
                for number in area["prefectures"]
            }
        ),
        "lifted": event["action"] in ("CANCEL", "ALL_CLEAR"),
    }
    shapes: Sequence[tuple[Json | None, Json]] = list(_shapes(event)) or [(None, {"role": "alert"})]
    return [
        {
            "type": "Feature",
            "id": f"{event['alert_id']}/{event['revision']}/{number}",
            "geometry": geometry,
            "properties": shared | properties,
        }
        for number, (geometry, properties) in enumerate([*shapes, *_named(event, outlines)])
    ]


def flat_rings(polygon: Sequence[Point]) -> list[Line]:
    """A convex, counter-clockwise outline as rings that are right on a flat map."""
    pieces = _cut([_position(point) for point in polygon])
    if len(pieces) == 1:
        return pieces
    # The ring starts in the middle of a piece.
    first = pieces.pop(0)
    pieces[-1] += first[1:]
    rings = []
    for piece in pieces:
        start, end = piece[0][0], piece[-1][0]
        if start != end:
            # From one edge of the map to the other: it goes round a pole, eastwards for the north.
            pole = copysign(90, end)
            piece += [[end, pole], [start, pole]]
        if any(abs(longitude) != 180 for longitude, _ in piece):
            rings.append([*piece, piece[0]])
    return rings


def _shapes(event: AlertEvent) -> Iterator[tuple[Json, Json]]:
    details = event["details"].get(event["category"]) or {}
    for area in event["areas"]:
        if area["polygon"]:
            properties = {"role": "area", "name": area["name"], "severity": area["severity"]}
            yield (
                _polygon(area["polygon"]),
                properties | ({"lifted": True} if area["lifted"] else {}),
            )
    if _is_placed(details):
        known = {name: details.get(name) for name in ("magnitude", "depth_km")}
        yield _point(details), {"role": "epicenter", **known}
    if details.get("hazard_center"):
        yield _point(details["hazard_center"]), {"role": "hazard_center"}
    if details.get("additional_ellipse") and details["evacuation_direction"]["code"] != LEAVE:
        yield _polygon(outline(details["additional_ellipse"])), {"role": "destination"}
    if event["category"] == "typhoon":
        yield from _typhoon(details)


def _named(event: AlertEvent, outlines: Outlines) -> Iterator[tuple[Json, Json]]:
    for area in event["areas"]:
        if area["polygon"]:
            continue
        properties = {
            "scheme": area["scheme"],
            "code": area["code"],
            "name": area["name"],
            "severity": area["severity"],
        } | ({"lifted": True} if area["lifted"] else {})
        for shape in outlines.shapes(area["scheme"], area["code"], area["prefectures"]):
            yield shape.geometry, {"role": shape.role, **properties}
    volcano = (event["details"].get(event["category"]) or {}).get("volcano")
    if volcano and not any(area["scheme"] == VOLCANO for area in event["areas"]):
        code = str(volcano["code"])
        properties = {"role": "volcano", "scheme": VOLCANO, "code": code, "name": volcano["name"]}
        yield from ((shape.geometry, properties) for shape in outlines.shapes(VOLCANO, code, ()))


def _typhoon(details: Json) -> Iterator[tuple[Json, Json]]:
    entries = sorted(filter(_is_placed, details["entries"]), key=lambda entry: entry["hours"] or 0)
    pieces = _cut([_position(entry) for entry in entries]) if entries else []
    # A typhoon that stands still has no track.
    if lines := [line for line in pieces if any(position != line[0] for position in line)]:
        yield _geometry("LineString", lines), {"role": "track", "number": details["number"]}
    for entry in entries:
        properties = {
            "role": "position",
            "number": details["number"],
            "valid_at": entry["valid_at"] and iso(entry["valid_at"]),
            **{name: entry[name] for name in ("hours", "pressure_hpa", "wind_m_s", "gust_m_s")},
        }
        yield _point(entry), properties


def _is_placed(record: Json) -> bool:
    return record.get("latitude") is not None and record.get("longitude") is not None


def _position(point: Point | Json) -> list[float]:
    return [point["longitude"], point["latitude"]]


def _point(point: Json) -> Json:
    return {"type": "Point", "coordinates": _position(point)}


def _polygon(polygon: Sequence[Point]) -> Json:
    return _geometry("Polygon", [[ring] for ring in flat_rings(polygon)])


def _geometry(kind: str, parts: Sequence[Any]) -> Json:
    if len(parts) == 1:
        return {"type": kind, "coordinates": parts[0]}
    return {"type": f"Multi{kind}", "coordinates": parts}


def _cut(line: Line) -> list[Line]:
    """Break a line wherever the short way to the next position crosses the 180th meridian."""
    pieces = [line[:1]]
    for (x, y), (next_x, next_y) in pairwise(line):
        if abs(next_x - x) > 180:
            edge = copysign(180, x)
            span = next_x + 2 * edge - x
            crossing = round(y + (next_y - y) * (edge - x) / span, 6) if span else y
            pieces[-1].append([edge, crossing])
            pieces.append([[-edge, crossing]])
        pieces[-1].append([next_x, next_y])
    return pieces
