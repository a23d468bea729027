"""Live receivers, cross-checked in this process."""

import asyncio
from collections.abc import AsyncGenerator, Callable, Mapping
from contextlib import suppress
from time import monotonic

from streams import clock, signals
from streams.alerts.event import AlertEvent
from streams.consume.notices.belief import attainable, reaches
from streams.consume.notices.update import Hearing, Update
from streams.consume.sources.journal import Journal
from streams.consume.sources.local import Local
from streams.consume.store import Store
from streams.errors import UserError
from streams.feeder.listener import Listener
from streams.pipeline import Pipeline
from streams.receivers import Reader
from streams.receivers.live.sources import Source
from streams.signals.frame import BadFrame, Frame

SILENCE = clock.MINUTE
_TICK_SECONDS = 0.5
_SURELY_AHEAD = 10 * clock.MINUTE
_QUIET_FORMATS = ("wav", "pcm", "audio", "ts")
"""Sound and video keep coming, but hold no frame until there is an emergency."""


class _Receiver:
    """Stands where the feeder has its outbox."""

    def __init__(self, name: str, source: Source, live: "Live") -> None:
        self._name, self._source, self._live = name, source, live
        self._reader: Reader | None = None

    def put(self, frame: Frame) -> None:
        self._live.hear(self._name, frame._replace(heard_at=clock.now()))

    async def room(self) -> None:
        """Called after each piece of input, whether or not it held a frame."""
        if self._reader and self._reader.format in _QUIET_FORMATS:
            self._live.alive_at["other"] = monotonic()
        await asyncio.sleep(0)

    async def listen(self, new_reader: Callable[[], Reader]) -> None:
        def remembered_reader() -> Reader:
            self._reader = new_reader()
            return self._reader

        listener = Listener(self._source, remembered_reader, self)
        await listener.run()
        if problem := listener.problem():
            raise UserError(problem)


class Live:
    def __init__(
        self,
        sources: Mapping[str, Source],
        new_reader: Callable[[], Reader],
        pipeline: Pipeline,
        store: Store,
        silence: int = SILENCE,
    ) -> None:
        """`sources` are by the receiver's name. It is deaf after `silence` without a frame."""
        self.alive_at: dict[str, float] = {}
        self._receivers = [_Receiver(name, source, self) for name, source in sources.items()]
        self._new_reader, self._silence = new_reader, silence / clock.SECOND
        self._pipeline, self._local = pipeline, Local(pipeline, len(sources))
        self._journal = Journal(store)
        self._news = asyncio.Event()
        self._started_at = monotonic()
        self._reports_lie_ahead_until = 0

    def hear(self, receiver: str, frame: Frame) -> None:
        with suppress(BadFrame):
            signals.check(frame.signal, frame.data)
            self.alive_at["QZSS" if frame.signal == "QZSS" else "other"] = monotonic()
        self._feed(receiver, frame)
        if self._local.events:
            self._news.set()

    def _feed(self, receiver: str, frame: Frame) -> None:
        self._journal.note_frame(receiver, frame)
        self._local.events += self._pipeline.feed(receiver, frame)

    async def updates(self) -> AsyncGenerator[Update, None]:
        """For ever, unless every source is a pipe and has ended."""
        for receiver, frame in self._journal.frames():
            self._feed(receiver, frame)
        tasks = [asyncio.create_task(each.listen(self._new_reader)) for each in self._receivers]
        try:
            while not all(task.done() for task in tasks):
                yield self._update()
                for task in tasks:
                    if task.done():
                        task.result()
                with suppress(TimeoutError):
                    async with asyncio.timeout(_TICK_SECONDS):
                        await self._news.wait()
                self._news.clear()
            self._local.events += self._pipeline.finish()
            yield self._update(is_last=True)
            await asyncio.gather(*tasks)
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    def _update(self, is_last: bool = False) -> Update:
        now = clock.now()
        self._local.events += self._pipeline.advance(now)
        for event in self._local.events:
            self._journal.note_event(event)
            self._check_clock(event, now)
        self._journal.tidy(self._pipeline, now)
        return self._local.update(now, self._hearing(now), is_last)

    def _check_clock(self, event: AlertEvent, now: int) -> None:
        """A report dated in the future is never in force, so a slow clock would look like calm."""
        issued_at = clock.to_milliseconds(event["issued_at"])
        if issued_at > now + _SURELY_AHEAD and reaches(
            event["verification"]["level"], attainable(event, self._local.fleet(now))
        ):
            self._reports_lie_ahead_until = min(issued_at, now + clock.HOUR)

    def _hearing(self, now: int) -> Hearing:
        alive = {kind for kind, at in self.alive_at.items() if monotonic() - at < self._silence}
        if not alive:
            return "starting" if monotonic() - self._started_at < self._silence else "fleet_silent"
        if "QZSS" in self.alive_at.keys() - alive:
            return "qzss_silent"
        return "clock_behind" if now < self._reports_lie_ahead_until else "ok"
