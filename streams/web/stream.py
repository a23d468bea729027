"""Server-sent events.

A client has no queue, only its offsets in the view's logs. So a slow one costs no memory and holds
nobody up, and its id, which is those offsets, means the same to every replica.
"""

import asyncio
import logging
import re
from contextlib import suppress

from aiohttp import web

from streams.alerts.event import AlertEvent
from streams.exports.serialize import to_json
from streams.web import health, query
from streams.web.replies import Refusal, as_permitted, loaded_view
from streams.web.view import Shown

CLIENTS = web.AppKey("stream clients", set[asyncio.Task[None]])
MOST_CLIENTS = 1000
WRITE_SECONDS = 10.0
LAGGING_REPLICA_SECONDS = 3.0
_STATUS_SECONDS = 2

logger = logging.getLogger(__name__)


async def stream(request: web.Request) -> web.StreamResponse:
    client = _Client(request)
    clients = request.app[CLIENTS]
    if len(clients) >= MOST_CLIENTS:
        raise Refusal(503, f"this server already has {MOST_CLIENTS} streams open")
    task = asyncio.create_task(client.serve())
    clients.add(task)
    try:
        await asyncio.wait([task])
        if not task.cancelled():
            task.result()
    finally:
        clients.discard(task)
        task.cancel()
    return client.response


async def close_streams(app: web.Application) -> None:
    for task in app[CLIENTS]:
        task.cancel()


class _Client:
    def __init__(self, request: web.Request) -> None:
        self._request = request
        self._wanted = query.filter_of(request)
        self._wants_drills = query.wants_drills(request)
        self._view = loaded_view(request)
        self._logs = self._view.logs
        self._offsets = [log.end for log in self._logs]
        self.response = web.StreamResponse(
            # nginx holds a response back unless told not to.
            headers={"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"}
        )

    async def serve(self) -> None:
        try:
            await self.response.prepare(self._request)
            await self._resume()
            await self._follow()
        except TimeoutError:
            logger.warning("dropped a stream client that does not read: %s", self._request.remote)
            if self._request.transport:
                self._request.transport.abort()
        except ConnectionError:
            pass

    async def _resume(self) -> None:
        last_id = self._request.headers.get("Last-Event-ID") or self._request.query.get(
            "last_event_id"
        )
        if not last_id:
            return
        if not re.fullmatch("-".join(["[0-9]{1,19}"] * len(self._logs)), last_id):
            await self._reload()
            return
        self._offsets = [int(offset) for offset in last_id.split("-")]
        # The id may come from a replica that is a moment ahead of this one.
        with suppress(TimeoutError):
            async with asyncio.timeout(LAGGING_REPLICA_SECONDS):
                while any(at > log.end for at, log in zip(self._offsets, self._logs, strict=True)):
                    await self._view.changed.wait()

    async def _follow(self) -> None:
        in_force, problems, status_due = self._view.in_force, None, 0.0
        loop = asyncio.get_running_loop()
        # New logs mean that the topics were replaced. The client comes back, and is told.
        while self._logs is self._view.logs:
            changed = self._view.changed
            await self._send_alerts()
            if in_force is not self._view.in_force:
                in_force = self._view.in_force
                await self._send("in_force", {})
            if loop.time() >= status_due or problems != health.problems(self._view):
                problems, status_due = health.problems(self._view), loop.time() + _STATUS_SECONDS
                await self._send("status", health.status(self._view))
            with suppress(TimeoutError):
                async with asyncio.timeout_at(status_due):
                    await changed.wait()
        await self._send("reload", {})

    async def _send_alerts(self) -> None:
        for number, log in enumerate(self._logs):
            if not log.start <= self._offsets[number] <= log.end:
                await self._reload()
            for offset, event in log.since(self._offsets[number]):
                self._offsets[number] = offset + 1
                if self._wants(event):
                    await self._send("alert", as_permitted(self._request, [event])[0])

    def _wants(self, event: AlertEvent) -> bool:
        if event["status"] != "ACTUAL" and not self._wants_drills:
            return False
        return self._wanted.matches(event, Shown(self._view, self._wanted, event))

    async def _reload(self) -> None:
        self._offsets = [log.end for log in self._logs]
        await self._send("reload", {})

    async def _send(self, name: str, data: object) -> None:
        event_id = "-".join(map(str, self._offsets))
        message = f"event: {name}\nid: {event_id}\ndata: {to_json(data)}\n\n"
        async with asyncio.timeout(WRITE_SECONDS):
            await self.response.write(message.encode())
        # A write yields only when the socket is full.
        await asyncio.sleep(0)
