"""What all handlers share: the view, the reader's rights, and JSON."""

from collections.abc import Iterable
from typing import Any

from aiohttp import web

from streams.alerts.event import AlertEvent
from streams.exports.serialize import to_json
from streams.places.outlines import Outlines
from streams.web.access import Access, without_names
from streams.web.view import View

VIEW = web.AppKey("view", View)
ACCESS = web.AppKey("access", Access)
CAP_SENDER = web.AppKey("cap_sender", str)
OUTLINES = web.AppKey("outlines", Outlines)


class Refusal(Exception):
    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


def reply(value: Any, status: int = 200, media_type: str = "application/json") -> web.Response:
    body = to_json(value).encode(errors="replace")
    return web.Response(body=body, status=status, content_type=media_type)


def loaded_view(request: web.Request) -> View:
    view = request.app[VIEW]
    if not view.has_caught_up:
        raise Refusal(503, "still reading the topics")
    return view


def as_permitted(request: web.Request, events: Iterable[AlertEvent]) -> list[AlertEvent]:
    """Every event passes through here on its way out, whatever its format."""
    if request.app[ACCESS].may_see_names(request):
        return list(events)
    return [without_names(event) for event in events]
