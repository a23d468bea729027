"""What the page asks beyond the query API. These routes are no contract, and change with it."""

import logging
from collections.abc import Iterable, Iterator

from aiohttp import web

from streams.alerts.event import AlertEvent, Area
from streams.alerts.narrow import narrow
from streams.alerts.reach import places_reached
from streams.places.gazetteer import Place
from streams.places.lookup import find
from streams.web import query
from streams.web.lapsed import lapsed
from streams.web.replies import as_permitted, loaded_view, reply
from streams.web.routes import Route

logger = logging.getLogger(__name__)


async def list_lapsed(request: web.Request) -> web.Response:
    events = (_about(event, event["areas"]) for event in lapsed(loaded_view(request)))
    return reply({"alerts": as_permitted(request, events)})


async def describe_place(request: web.Request) -> web.Response:
    """What holds in a place, or in the town nearest to a point, in words about it alone."""
    spot = query.place_of(request)
    place = spot.town() if spot else find(request.query.get("place", ""))
    view = loaded_view(request)
    if not place:
        return reply({"place": None})
    name = {"ja": place.ja, "en": place.en}
    lists = {"alerts": view.in_force, "drills": view.running_drills(), "lapsed": lapsed(view)}
    return reply(
        {"place": {"code": place.code, "name": name, "point": place.point}}
        | {key: as_permitted(request, _in(place, events)) for key, events in lists.items()}
    )


def _in(place: Place, events: Iterable[AlertEvent]) -> Iterator[AlertEvent]:
    for event in events:
        areas = [
            area
            for area in event["areas"]
            if not area["lifted"] and place.code in places_reached(event, area)
        ]
        # Where an earthquake lay says nothing of the place. Its intensity and warnings do.
        is_general = not event["areas"] and event["category"] != "hypocenter"
        if areas or (is_general and place.code in places_reached(event, None)):
            yield _about(event, areas)


def _about(event: AlertEvent, areas: list[Area]) -> AlertEvent:
    codes = [area["code"] for area in areas]
    try:
        narrowed = narrow(event, areas=codes, subjects=event["subjects"] or None).copy()
    except Exception:
        # As for a record of a later release. Its own words are better than none.
        logger.exception("cannot word alert %r for one place", event["alert_id"])
        narrowed = event.copy()
    narrowed["areas"] = [area for area in narrowed["areas"] if area["code"] in codes]
    return narrowed


PAGE_ROUTES = (
    Route("/page/lapsed", list_lapsed, "Warnings that expired with no lifting heard", None),
    Route("/page/place", describe_place, "What holds in a place", None, ("place", *query.POINT)),
)
