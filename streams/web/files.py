"""The page's files. They hold no alert, so they need no token."""

import asyncio
import gzip
import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler

from streams.exports.serialize import to_json
from streams.places.outlines import Outlines
from streams.web.atlas import atlas

_PAGE = Path(__file__).with_name("page")
_MEDIA_TYPES = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


def add_files(app: web.Application, outlines: Outlines) -> None:
    app.router.add_get("/", _served((_PAGE / "index.html").read_bytes, "text/html"))
    for path in _PAGE.rglob("*"):
        if media_type := _MEDIA_TYPES.get(path.suffix):
            name = path.relative_to(_PAGE).as_posix()
            app.router.add_get(f"/page/{name}", _served(path.read_bytes, media_type))
    app.router.add_get(
        "/page/atlas.json", _served(lambda: _atlas_bytes(outlines), "application/json")
    )


@cache
def _atlas_bytes(outlines: Outlines) -> bytes:
    return to_json(atlas(outlines)).encode()


def _served(read: Callable[[], bytes], media_type: str) -> Handler:
    """Read and packed once, at the first request, and off the event loop."""

    def prepare() -> tuple[bytes, bytes, str]:
        body = read()
        return body, gzip.compress(body, 6), f'W/"{hashlib.sha256(body).hexdigest()[:16]}"'

    @cache
    def prepared() -> asyncio.Future[tuple[bytes, bytes, str]]:
        return asyncio.ensure_future(asyncio.to_thread(prepare))

    async def handle(request: web.Request) -> web.Response:
        body, packed, tag = await asyncio.shield(prepared())
        headers = {"ETag": tag, "Cache-Control": "no-cache", "Vary": "Accept-Encoding"}
        if request.headers.get("If-None-Match") == tag:
            return web.Response(status=304, headers=headers)
        if "gzip" in request.headers.get("Accept-Encoding", ""):
            body, headers["Content-Encoding"] = packed, "gzip"
        return web.Response(body=body, content_type=media_type, charset="utf-8", headers=headers)

    return handle
