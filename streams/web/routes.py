"""The query API. The router and the OpenAPI document are both made from ROUTES."""

import asyncio
import heapq
from collections.abc import Callable, Sequence
from datetime import datetime
from itertools import repeat
from typing import NamedTuple

from aiohttp import web
from aiohttp.typedefs import Handler

from streams import clock
from streams.alerts.event import AlertEvent, has_rejoined, is_disputed
from streams.exports.atom import to_atom
from streams.exports.cap import to_cap
from streams.exports.cap_history import History
from streams.exports.geojson import to_collection
from streams.exports.intervals import to_csv
from streams.exports.serialize import published
from streams.web import feed, health, query
from streams.web.query import FILTERS, POINT
from streams.web.replies import (
    ACCESS,
    CAP_SENDER,
    OUTLINES,
    VIEW,
    Refusal,
    as_permitted,
    loaded_view,
    reply,
)
from streams.web.stream import stream
from streams.web.view import Shown, View

_JSON = "application/json"
_GEOJSON = "application/geo+json"
_CSV = "text/csv"
_ATOM = "application/atom+xml"
_CAP = "application/cap+xml"


class Route(NamedTuple):
    path: str
    handler: Handler
    summary: str
    answer: str | None
    """The name of the schema of its answer, where that is JSON."""
    parameters: tuple[str, ...] = ()
    media_type: str = _JSON
    is_open: bool = False
    """True if it needs no token."""


def _selects(request: web.Request) -> Callable[[AlertEvent], bool]:
    wanted, place = query.filter_of(request), query.place_of(request)
    return lambda event: wanted.selects(event) and (not place or place.is_concerned(event))


def _selected(request: web.Request, events: list[AlertEvent]) -> list[AlertEvent]:
    return as_permitted(request, filter(_selects(request), events))


def _in_force(request: web.Request) -> list[AlertEvent]:
    view, min_level = loaded_view(request), query.filter_of(request).min_level
    if (moment := query.moment_of(request)) is not None:
        return _selected(request, view.in_force_at(min_level, _back_then(view, moment)))
    events = _selected(request, view.in_force_at(min_level))
    # An old warning is worth more than an error, but an old "nothing" is a false all-clear.
    if not events and not view.is_current:
        raise Refusal(503, "Kafka is out of reach, so what is in force is not known")
    return events


def _back_then(view: View, moment: int) -> Sequence[AlertEvent]:
    now = view.now()
    if (in_force := view.past.at(moment, now)) is not None:
        return in_force
    first = next((at for at, known in view.past.moments(now) if known is not None), now)
    span = " to ".join(clock.iso(clock.to_datetime(each)) for each in (first, now))
    raise Refusal(
        422,
        f"what was in force then is not known here. The record runs from {span}, "
        "less any time without Kafka or a worker",
    )


def _timed(view: View, events: list[AlertEvent]) -> list[AlertEvent]:
    return [published(each, view.published_at.get(each["event_id"])) for each in events]


def _listing(view: View, events: list[AlertEvent]) -> web.Response:
    return reply(
        {
            "alerts": events,
            "last_on_air": {each["alert_id"]: _last_on_air(view, each) for each in events},
            "problems": health.problems(view),
            "is_playback": bool(view.playback),
        }
    )


def _last_on_air(view: View, event: AlertEvent) -> datetime | None:
    at = view.last_on_air.get(event["alert_id"])
    return None if at is None else clock.to_datetime(at)


async def list_alerts(request: web.Request) -> web.Response:
    return _listing(request.app[VIEW], _in_force(request))


async def list_alerts_as_geojson(request: web.Request) -> web.Response:
    return reply(to_collection(_in_force(request), request.app[OUTLINES]), media_type=_GEOJSON)


async def list_alerts_as_atom(request: web.Request) -> web.Response:
    is_behind_tls = request.headers.get("X-Forwarded-Proto") == "https"
    base_url = f"{'https' if is_behind_tls else request.scheme}://{request.host}/v1"
    view = request.app[VIEW]
    # Whole alerts, not their share in force, for an entry must name the CAP message it links to.
    events = {each["alert_id"]: view.revisions(each["alert_id"])[-1] for each in _in_force(request)}
    history = History(view.revisions, view.successors())
    for ending in feed.endings(
        view, history, _selects(request), query.filter_of(request).min_level
    ):
        events.setdefault(ending["alert_id"], ending)
    document = to_atom(events.values(), base_url, clock.to_datetime(view.now()), history)
    return web.Response(text=document, content_type=_ATOM)


async def list_drills(request: web.Request) -> web.Response:
    view = loaded_view(request)
    return _listing(view, _selected(request, view.running_drills()))


def _revisions(request: web.Request) -> list[AlertEvent]:
    revisions = loaded_view(request).revisions(request.match_info["alert_id"])
    if not revisions:
        raise Refusal(404, "no alert in force or in the recent history has this id")
    return as_permitted(request, revisions)


async def get_alert(request: web.Request) -> web.Response:
    view = request.app[VIEW]
    revisions = _timed(view, _revisions(request))
    alert = revisions[-1]
    in_force = any(event["alert_id"] == alert["alert_id"] for event in view.in_force)
    return reply(
        {
            "alert": alert,
            "in_force": in_force,
            "expired": not in_force and _has_expired(view, alert),
            "last_on_air": _last_on_air(view, alert),
            "parts": _parts(view, alert),
            "revisions": revisions,
        }
    )


def _parts(view: View, event: AlertEvent) -> list[dict[str, object]]:
    known = view.sites.get(event["event_id"], ())
    counts = known if len(known) == len(event["frames"]) else repeat((None, None))
    return [
        {"frame": frame, "sites_heard": heard, "sites_listening": listening}
        for frame, (heard, listening) in zip(event["frames"], counts, strict=False)
    ]


def _has_expired(view: View, event: AlertEvent) -> bool:
    """Its time ran out, and nobody has said that the danger is over."""
    if not event["subjects"] or is_disputed(event) or has_rejoined(event):
        return False
    is_replaced = History(view.revisions, view.successors()).is_replaced(event)
    return not is_replaced and event["expires_at"] <= clock.to_datetime(view.now())


async def get_alert_as_cap(request: web.Request) -> web.Response:
    view, event = request.app[VIEW], _revisions(request)[-1]
    message = to_cap(event, view.revisions, request.app[CAP_SENDER], view.successors())
    return web.Response(text=message, content_type=_CAP)


async def list_history(request: web.Request) -> web.Response:
    def rank(event: AlertEvent) -> tuple[int, str]:
        return clock.to_milliseconds(event["first_heard_at"]), event["alert_id"]

    wanted, wants_drills = query.filter_of(request), query.wants_drills(request)
    before, limit = query.before_of(request), query.limit_of(request)
    only_disputed = query.wants_only_disputed(request)
    events = (
        event
        for event in loaded_view(request).latest()
        if (wants_drills or event["status"] == "ACTUAL")
        and (not only_disputed or is_disputed(event))
        and (before is None or rank(event) < before)
        and wanted.matches(event, Shown(request.app[VIEW], wanted, event))
    )
    page = heapq.nlargest(limit + 1, events, key=rank)
    cursor = "{}_{}".format(*rank(page[limit - 1])) if len(page) > limit else None
    alerts = _timed(request.app[VIEW], as_permitted(request, page[:limit]))
    return reply({"alerts": alerts, "next": cursor})


async def list_intervals(request: web.Request) -> web.Response:
    view, pieces = loaded_view(request), []
    for piece in to_csv(view.past.moments(view.now())):
        pieces.append(piece)
        # A long record must not hold up a live warning.
        await asyncio.sleep(0)
    return web.Response(text="".join(pieces), content_type=_CSV)


async def list_receivers(request: web.Request) -> web.Response:
    offset = query.offset_of(request)
    fleet = health.fleet(loaded_view(request), slice(offset, offset + query.limit_of(request)))
    if not request.app[ACCESS].may_see_names(request):
        fleet["receivers"] = None
    return reply(fleet)


async def get_status(request: web.Request) -> web.Response:
    return reply(health.status(request.app[VIEW]))


async def check_alive(request: web.Request) -> web.Response:
    return reply({"ok": True})


async def check_ready(request: web.Request) -> web.Response:
    if not loaded_view(request).is_current:
        raise Refusal(503, "Kafka is out of reach")
    return reply({"ok": True})


_SELECTORS = FILTERS + POINT
ROUTES = (
    Route(
        "/v1/alerts",
        list_alerts,
        "Real alerts in force, most severe first",
        "Alerts",
        (*_SELECTORS, "at"),
    ),
    Route(
        "/v1/alerts.geojson",
        list_alerts_as_geojson,
        "Alerts in force as GeoJSON",
        "FeatureCollection",
        (*_SELECTORS, "at"),
        _GEOJSON,
    ),
    Route(
        "/v1/alerts.atom",
        list_alerts_as_atom,
        "Alerts in force, and their endings, as Atom",
        None,
        _SELECTORS,
        _ATOM,
    ),
    Route("/v1/alerts/{alert_id}.cap", get_alert_as_cap, "One alert as CAP 1.2", None, (), _CAP),
    Route("/v1/alerts/{alert_id}", get_alert, "One alert or drill, with its revisions", "Alert"),
    Route("/v1/drills", list_drills, "Drills and tests that are running", "Alerts", _SELECTORS),
    Route(
        "/v1/history",
        list_history,
        "Recent alerts at their last revision, newest first",
        "History",
        (*FILTERS, "drills", "disputed", "limit", "before"),
    ),
    Route("/v1/intervals.csv", list_intervals, "When each subject was in force", None, (), _CSV),
    Route(
        "/v1/stream",
        stream,
        "Server-sent events: `alert`, `in_force`, `status` and `reload`",
        None,
        (*FILTERS, "drills", "last_event_id"),
        "text/event-stream",
    ),
    Route("/v1/receivers", list_receivers, "The fleet's health", "Fleet", ("limit", "offset")),
    Route("/v1/status", get_status, "Whether silence can be believed", "ServerStatus"),
    Route("/healthz", check_alive, "The process answers", "Ok", is_open=True),
    Route("/readyz", check_ready, "It has caught up with the topics", "Ok", is_open=True),
)
