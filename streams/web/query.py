"""The parameters of a request. A mistake raises UserError: a typo must not read as calm."""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import datetime
from typing import Any, cast

from aiohttp import web

from streams import clock
from streams.alerts.event import CATEGORIES, LEVELS, SEVERITIES, Level, Severity
from streams.alerts.filter import Filter
from streams.errors import UserError
from streams.web.place import Spot
from streams.web.replies import OUTLINES

_DEFAULT_LIMIT = 100
_MOST_LIMIT = 1000

PARAMETERS: dict[str, tuple[dict[str, Any], str]] = {
    "place": (
        {"type": "array", "items": {"type": "string"}},
        "A municipality, ward, prefecture or coast, by JIS code or name. Repeat it for more.",
    ),
    "prefecture": (
        {"type": "array", "items": {"type": "integer", "minimum": 1, "maximum": 47}},
        "JIS X 0401 numbers, repeated or with commas. Alerts for no known place always pass.",
    ),
    "category": (
        {"type": "array", "items": {"enum": CATEGORIES}},
        "Categories, repeated or with commas.",
    ),
    "min_severity": ({"enum": SEVERITIES[1:]}, "The least severity. UNKNOWN always passes."),
    "min_level": ({"enum": LEVELS[1:]}, "The least verification level."),
    "lat": (
        {"type": "number", "minimum": -90, "maximum": 90},
        "With `lon`: alerts that may concern this point. The outlines are coarse, so the "
        "answer errs towards including.",
    ),
    "lon": ({"type": "number", "minimum": -180, "maximum": 180}, "Degrees east, with `lat`."),
    "at": (
        {"type": "string", "format": "date-time"},
        "What was in force then. A time of which this server has no record is refused.",
    ),
    "drills": ({"type": "boolean", "default": False}, "Include drills and tests."),
    "disputed": ({"type": "boolean", "default": False}, "Only alerts that are now disputed."),
    "limit": (
        {"type": "integer", "minimum": 1, "maximum": _MOST_LIMIT, "default": _DEFAULT_LIMIT},
        "The size of a page.",
    ),
    "before": ({"type": "string"}, "The `next` of the page before."),
    "offset": ({"type": "integer", "minimum": 0, "default": 0}, "How many to pass over."),
    "last_event_id": ({"type": "string"}, "As the header Last-Event-ID, which wins."),
}
FILTERS = ("place", "prefecture", "category", "min_severity", "min_level")
POINT = ("lat", "lon")


def check_names(request: web.Request, allowed: Collection[str]) -> None:
    for name in request.query:
        if name not in allowed:
            raise UserError(
                f"unknown parameter {name!r}: this takes {', '.join(allowed) or 'none'}"
            )
        if PARAMETERS[name][0].get("type") != "array" and len(request.query.getall(name)) > 1:
            raise UserError(f"{name} is given more than once")


def filter_of(request: web.Request) -> Filter:
    def values(name: str) -> list[str]:
        return [each for text in request.query.getall(name, []) for each in text.split(",")]

    def symbol(name: str) -> str | None:
        return request.query[name].upper() if name in request.query else None

    return Filter(
        [_whole_number("prefecture", text) for text in values("prefecture")],
        values("category"),
        cast(Severity | None, symbol("min_severity")),
        cast(Level | None, symbol("min_level")),
        request.query.getall("place", []),
    )


def place_of(request: web.Request) -> Spot | None:
    if not any(name in request.query for name in POINT):
        return None
    try:
        latitude, longitude = (float(request.query[name]) for name in POINT)
        if abs(latitude) <= 90 and abs(longitude) <= 180:
            return Spot(latitude, longitude, request.app[OUTLINES])
    except (KeyError, ValueError):
        pass
    raise UserError("a point needs lat from -90 to 90 and lon from -180 to 180")


def moment_of(request: web.Request) -> int | None:
    if "at" not in request.query:
        return None
    with suppress(ValueError, OverflowError):
        # In a query, a + that was not escaped arrives as a space.
        moment = datetime.fromisoformat(re.sub(r" (?=\d\d:?\d\d$)", "+", request.query["at"]))
        if moment.tzinfo:
            return clock.to_milliseconds(moment)
    raise UserError("at takes a time with its zone, such as 2024-01-01T07:10Z")


def wants_drills(request: web.Request) -> bool:
    return _switch(request, "drills")


def wants_only_disputed(request: web.Request) -> bool:
    if (is_on := _switch(request, "disputed")) and "min_level" in request.query:
        raise UserError("no disputed alert reaches a min_level: leave one of them out")
    return is_on


def _switch(request: web.Request, name: str) -> bool:
    text = request.query.get(name, "false")
    if text not in ("true", "false"):
        raise UserError(f"{name} is true or false")
    return text == "true"


def limit_of(request: web.Request) -> int:
    limit = _whole_number("limit", request.query.get("limit", str(_DEFAULT_LIMIT)))
    if not 1 <= limit <= _MOST_LIMIT:
        raise UserError(f"limit is from 1 to {_MOST_LIMIT}")
    return limit


def offset_of(request: web.Request) -> int:
    return _whole_number("offset", request.query.get("offset", "0"))


def before_of(request: web.Request) -> tuple[int, str] | None:
    """The first reception and the id of the last alert on the page before."""
    if "before" not in request.query:
        return None
    if not (match := re.fullmatch(r"(-?[0-9]{1,18})_(.+)", request.query["before"])):
        raise UserError("before takes the `next` of an earlier page")
    return int(match[1]), match[2]


def _whole_number(name: str, text: str) -> int:
    if not re.fullmatch("[0-9]{1,9}", text):
        raise UserError(f"{name} takes a whole number, not {text!r}")
    return int(text)
