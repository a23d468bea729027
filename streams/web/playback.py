"""Fill the view from a recording's scenes, on the recording's own clock. It can pause and seek."""

import asyncio
import threading
import time
from bisect import bisect_right
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from contextlib import suppress
from operator import attrgetter

from aiohttp import web

from streams import clock
from streams.errors import UserError
from streams.web import health
from streams.web.replies import VIEW, reply
from streams.web.scenes import Scene
from streams.web.view import View

MOST_SCENES = 50_000
"""Over a day of frames. A longer recording is read as it plays, and its start is let go."""
_TICK_SECONDS = 0.1


class Playback:
    def __init__(self, view: View, speed: float) -> None:
        self._view, self._speed = view, speed
        self._scenes: list[Scene] = []
        self._room = threading.Semaphore(MOST_SCENES)
        self._read: Future[None] = Future()
        self._shown = 0
        """How many of the scenes the view has been given."""
        self._position = 0.0
        self._is_paused = self._is_finished = False
        self._report()

    async def run(self, scenes: Iterable[Scene], on_end: Callable[[], None]) -> None:
        """Never returns, for the viewer may go back after the end."""
        self._view.start_logs([0, 0])
        # Reading may block for ever, as on a pipe. Only a daemon thread can be left behind.
        threading.Thread(target=self._read_ahead, args=[scenes], daemon=True).start()
        ticked_at = time.monotonic()
        while True:
            await asyncio.sleep(_TICK_SECONDS)
            seconds, ticked_at = time.monotonic() - ticked_at, time.monotonic()
            is_read, was_finished = self._read.done(), self._is_finished
            self._move(self._position + (not self._is_paused) * seconds * self._speed * 1000)
            if is_read and self._shown == len(self._scenes):
                self._read.result()
                self._is_finished = True
            self._report()
            if self._is_finished and not was_finished:
                on_end()
            self._make_room()

    def pause(self, is_paused: bool) -> None:
        self._is_paused = is_paused
        self._report()

    def seek(self, seconds: float) -> None:
        self._move(seconds * clock.SECOND)
        self._is_finished &= self._shown == len(self._scenes)
        self._report()

    def _read_ahead(self, scenes: Iterable[Scene]) -> None:
        try:
            for scene in scenes:
                self._room.acquire()
                self._scenes.append(scene)
            self._read.set_result(None)
        except Exception as error:
            self._read.set_exception(error)

    def _make_room(self) -> None:
        if (spare := self._shown - MOST_SCENES // 2) > 0 and len(self._scenes) >= MOST_SCENES:
            del self._scenes[:spare]
            self._shown -= spare
            self._room.release(spare)

    def _move(self, position: float) -> None:
        view, scenes = self._view, self._scenes
        if not scenes:
            return
        self._position = min(max(position, scenes[0].position), scenes[-1].position)
        due = bisect_right(scenes, self._position, key=attrgetter("position"))
        scene = scenes[due - 1]
        now = scene.now + round(self._position - scene.position)
        view.now = lambda: now
        if due == self._shown:
            return
        if due < self._shown:
            view.forget_events()
            self._shown = 0
        for passed in scenes[self._shown : due]:
            view.past.note(passed.now, passed.active)
            for event, sites in passed.events:
                log = view.logs[event["status"] != "ACTUAL"]
                view.append(log, log.end, event, passed.now, sites)
        self._shown = due
        view.set_active(scene.active)
        view.heartbeats = {beat["signal"]: beat for beat in scene.heartbeats}
        view.receivers = {each["receiver"]: each for each in scene.receivers}
        view.last_on_air = scene.last_on_air
        if not view.is_current:
            view.set_current(True)

    def _report(self) -> None:
        self._view.playback = {
            "speed": self._speed,
            "finished": self._is_finished,
            "paused": self._is_paused,
            "position_s": round(self._position / clock.SECOND, 3),
            "length_s": self._scenes[-1].position / clock.SECOND if self._scenes else 0,
        }


def add_controls(app: web.Application, playback: Playback) -> None:
    """The page posts `paused`, `position_s` or both. All viewers share the one playback."""

    async def control(request: web.Request) -> web.Response:
        try:
            paused, position = await _wish(request)
        except UserError as error:
            return reply({"error": str(error)}, 400)
        if position is not None:
            playback.seek(position)
        if paused is not None:
            playback.pause(paused)
        return reply(health.status(request.app[VIEW]))

    app.router.add_post("/page/playback", control)


async def _wish(request: web.Request) -> tuple[bool | None, float | None]:
    # Another site's page cannot send this type without asking first, and nothing here says yes.
    if request.content_type == "application/json":
        with suppress(ValueError, AttributeError, LookupError, RecursionError):
            wish = await request.json()
            paused, position = wish.get("paused"), wish.get("position_s")
            is_time = type(position) in (int, float) and 0 <= position < 1e12
            if isinstance(paused, bool | None) and (position is None or is_time):
                return paused, position
    raise UserError('send JSON such as {"paused": true, "position_s": 60}')
