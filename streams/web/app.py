"""The web application, and its life from the first socket to the last signal."""

import asyncio
import logging
import signal
from collections.abc import Awaitable, Callable
from contextlib import suppress

from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler

from streams.errors import UserError
from streams.exports import cap
from streams.places.outlines import SHIPPED, Outlines
from streams.web import query
from streams.web.access import Access
from streams.web.files import add_files
from streams.web.page_routes import PAGE_ROUTES
from streams.web.replies import ACCESS, CAP_SENDER, OUTLINES, VIEW, Refusal, reply
from streams.web.routes import ROUTES, Route
from streams.web.stream import CLIENTS, close_streams
from streams.web.view import View

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}
_SHUTDOWN_SECONDS = 5


def make_app(
    view: View, access: Access, cap_sender: str = cap.SENDER, outlines: Outlines = SHIPPED
) -> web.Application:
    app = web.Application()
    app[CAP_SENDER] = cap.check_sender(cap_sender)
    app[OUTLINES] = outlines
    app[VIEW], app[ACCESS], app[CLIENTS] = view, access, set()
    for route in *ROUTES, *PAGE_ROUTES:
        is_stream = route.media_type == "text/event-stream"
        app.router.add_get(route.path, _guarded(route), allow_head=not is_stream)
    app.router.add_get("/v1/openapi.json", _openapi)
    add_files(app, outlines)
    app.on_response_prepare.append(_add_headers)
    app.on_shutdown.append(close_streams)
    return app


def _guarded(route: Route) -> Handler:
    async def handle(request: web.Request) -> web.StreamResponse:
        try:
            if not route.is_open and not request.app[ACCESS].may_read(request):
                raise Refusal(401, "send the read token as `Authorization: Bearer TOKEN`")
            query.check_names(request, route.parameters)
            return await route.handler(request)
        except UserError as error:
            return reply({"error": str(error)}, 400)
        except Refusal as refusal:
            response = reply({"error": str(refusal)}, refusal.status)
            if refusal.status == 401:
                response.headers["WWW-Authenticate"] = "Bearer"
            elif refusal.status == 503:
                response.headers["Retry-After"] = "2"
            return response

    return handle


async def _openapi(request: web.Request) -> web.Response:
    # Imported here, so that a watcher on a small computer need not load Avro.
    from streams.web.openapi import document

    return reply(document())


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)


def _hide_malformed_request(record: logging.LogRecord) -> bool:
    """aiohttp quotes the line that it could not parse, and that line may hold a token."""
    if record.exc_info and isinstance(record.exc_info[1], HttpProcessingError):
        record.msg, record.args, record.exc_info = "refused a malformed HTTP request", (), None
    return True


def make_runner(app: web.Application) -> web.AppRunner:
    return web.AppRunner(
        app,
        # A query can hold a reader's position, or a token put there by mistake.
        access_log=None,
        # aiohttp would unpack a body on the event loop, to its end, even after a refusal: a few
        # bombs stall the server for minutes. Left packed, gzip meets the gateway's limits.
        auto_decompress=False,
        shutdown_timeout=_SHUTDOWN_SECONDS,
    )


async def serve(
    app: web.Application, listen: str, port: int, work: Callable[[str], Awaitable[None]]
) -> None:
    """Serve until SIGTERM or SIGINT, or until `work`, which is given the URL, fails."""
    stopped = asyncio.Event()
    for number in signal.SIGTERM, signal.SIGINT:
        asyncio.get_running_loop().add_signal_handler(number, stopped.set)
    logging.getLogger("aiohttp.server").addFilter(_hide_malformed_request)
    runner = make_runner(app)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, listen, port).start()
        except (OSError, UnicodeError) as error:
            raise UserError(
                f"cannot listen on {listen} port {port}: {error}. See --listen and --port"
            ) from None
        host = f"[{listen}]" if ":" in listen else listen
        await _work_until(stopped, work(f"http://{host}:{runner.addresses[0][1]}/"))
    finally:
        await runner.cleanup()


async def _work_until(stopped: asyncio.Event, work: Awaitable[None]) -> None:
    async def work_and_stay() -> None:
        await work
        await stopped.wait()

    working, waiting = asyncio.create_task(work_and_stay()), asyncio.create_task(stopped.wait())
    await asyncio.wait([working, waiting], return_when=asyncio.FIRST_COMPLETED)
    waiting.cancel()
    working.cancel()
    with suppress(asyncio.CancelledError):
        await working
