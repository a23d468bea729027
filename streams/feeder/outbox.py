"""Live frames on their way out: new ones first, and the spool's backlog behind them.

Repeats and null messages are held for a few seconds (`hold.py`). News leaves at once, and takes
along whatever is held, so frames stay in order.

A batch goes to the spool as well once it has waited half a second, held or not, or at once while
the link is known to be down. It leaves the spool only when Kafka has it.

A batch stays new for a minute, so that a warning heard just before the link returns does not queue
behind hours of backlog. One record is in flight at a time. While both wait, new frames and backlog
take turns, so that neither can starve the other.
"""

import asyncio
import logging
from collections import deque
from contextlib import suppress
from dataclasses import dataclass

from streams import clock
from streams.feeder import uptime
from streams.feeder.batching import RECORD_FRAMES
from streams.feeder.hold import Hold
from streams.feeder.sender import NotSent, Sender, SlowDown
from streams.feeder.spool import Spool
from streams.kafka.batches import encode_batch
from streams.signals.frame import Frame

GATHER_SECONDS = 0.018  # With the timer's slack, news waits 20 ms at most.
_UNSAVED_SECONDS = 0.5
_NEW_FOR = clock.MINUTE
_MOST_NEW_FRAMES = 2 * RECORD_FRAMES
_BACKLOG_FRAMES = 100  # Few, because a new frame may have to wait for them.
_FIRST_RETRY_SECONDS = 0.1
_LAST_RETRY_SECONDS = 2.0
_REPORT_EVERY = 5 * clock.MINUTE

log = logging.getLogger(__name__)


@dataclass
class _Batch:
    frames: list[Frame]
    sealed_at: int
    due: int
    save_timer: asyncio.TimerHandle | None = None
    row: int | None = None


class Outbox:
    def __init__(self, sender: Sender, spool: Spool, hold: Hold | None = None) -> None:
        self.sent = 0
        """Frames that Kafka has acknowledged."""
        self.failure: str | None = None
        """Why the link is down, if it is."""
        self._loop = asyncio.get_running_loop()
        self._sender = sender
        self._spool = spool
        self._hold = hold or Hold()
        self._draining = False
        self._gathering: list[Frame] = []
        self._gather_timer: asyncio.TimerHandle | None = None
        self._new: deque[_Batch] = deque()
        self._in_flight: list[_Batch] = []
        self._backlog_waits = True
        self._backlog_due = 0.0
        self._reported, self._reported_at = "", 0
        self._work = asyncio.Event()
        self._progress = asyncio.Event()

    def put(self, frame: Frame) -> None:
        """Take a frame that is stamped with the uptime."""
        self._gathering.append(frame)
        if len(self._gathering) == 1:
            self._gather_timer = self._loop.call_later(GATHER_SECONDS, self._seal)
        elif len(self._gathering) == RECORD_FRAMES:
            self._seal()

    async def room(self) -> None:
        """Wait while the source outruns a link that works."""
        while self._crowded() and not self.failure:
            await self._next_attempt()

    async def run(self) -> None:
        """Send until cancelled. What is left then is in the spool."""
        retry = _FIRST_RETRY_SECONDS
        try:
            while True:
                self._work.clear()
                try:
                    await self._take_turns()
                except SlowDown as request:
                    self._progress.set()
                    await asyncio.sleep(request.seconds)
                except NotSent as error:
                    self._link_is_down(str(error))
                    await asyncio.sleep(retry)
                    retry = min(2 * retry, _LAST_RETRY_SECONDS)
                else:
                    retry = _FIRST_RETRY_SECONDS
                    self._progress.set()
                    await self._wait_for_work()
        finally:
            self._seal()
            self._save_new()

    async def drain(self, patience: float) -> bool:
        """Wait until Kafka has everything. False if `patience` seconds pass with nothing sent."""
        self._seal()
        self._draining = True
        self._work.set()
        with suppress(TimeoutError):
            while self._has_frames():
                sent = self.sent
                async with asyncio.timeout(patience):
                    while self.sent == sent and self._has_frames():
                        await self._next_attempt()
            return True
        return False

    def _has_frames(self) -> bool:
        return bool(self._new or self._in_flight or self._backlog_waits)

    async def _next_attempt(self) -> None:
        self._progress.clear()
        await self._progress.wait()

    async def _wait_for_work(self) -> None:
        pause = None
        if self._new:
            pause = self._seconds_to_hold()
        elif self._backlog_waits:
            pause = self._backlog_due - self._loop.time()
        with suppress(TimeoutError):
            async with asyncio.timeout(pause):
                await self._work.wait()

    def _seconds_to_hold(self) -> float:
        """Only in calm times is anything held."""
        if self.failure or self._backlog_waits or self._draining or self._crowded():
            return 0
        return max(0, min(batch.due for batch in self._new) - uptime.now()) / clock.SECOND

    async def _take_turns(self) -> None:
        await self._sender.connect()
        if self._new and not self._seconds_to_hold():
            await self._send_new()
        if self._backlog_waits and self._loop.time() >= self._backlog_due:
            try:
                await self._send_backlog()
            except SlowDown as request:
                # The gateway keeps a reserve for small requests, so new frames need not pause.
                self._backlog_due = self._loop.time() + request.seconds
        if not self._has_frames():
            self._link_is_up()

    async def _send_new(self) -> None:
        frames: list[Frame] = []
        while self._new and len(frames) + len(self._new[0].frames) <= RECORD_FRAMES:
            self._in_flight.append(self._new.popleft())
            frames += self._in_flight[-1].frames
        try:
            await self._send(uptime.dated(frames, uptime.booted_at()))
        except BaseException:
            self._new.extendleft(reversed(self._in_flight))
            raise
        else:
            for batch in self._in_flight:
                if batch.save_timer:
                    batch.save_timer.cancel()
            self._spool.remove([batch.row for batch in self._in_flight if batch.row])
        finally:
            self._in_flight = []

    async def _send_backlog(self) -> None:
        first_new_row = next((batch.row for batch in self._new if batch.row), None)
        rows, frames = self._spool.oldest(_BACKLOG_FRAMES, before=first_new_row)
        if frames:
            await self._send(frames)
        self._spool.remove(rows)
        self._backlog_waits = bool(rows) or first_new_row is not None

    async def _send(self, frames: list[Frame]) -> None:
        await self._sender.send(encode_batch(frames, sent_at=clock.now()))
        self.sent += len(frames)
        self._link_is_up()

    def _link_is_up(self) -> None:
        if self.failure:
            log.info("sending again")
        self.failure = None

    def _link_is_down(self, failure: str) -> None:
        # Said once, unless the cause changes: a network that returns may show a wrong password.
        is_news = failure != self._reported and uptime.now() - self._reported_at > _REPORT_EVERY
        if not self.failure or is_news:
            log.warning("%s. Frames wait in %s", failure.rstrip("."), self._spool.path)
            self._reported, self._reported_at = failure, uptime.now()
        self.failure = failure
        self._save_new()
        self._spool.note_clock()
        self._retire_old()
        self._progress.set()

    def _seal(self) -> None:
        if not self._gathering:
            return
        if self._gather_timer:
            self._gather_timer.cancel()
        now = uptime.now()
        batch = _Batch(self._gathering, now, self._hold.due(self._gathering, now))
        self._gathering = []
        self._new.append(batch)
        if self.failure:
            self._save(batch)
        else:
            batch.save_timer = self._loop.call_later(_UNSAVED_SECONDS, self._save, batch)
        self._retire_old()
        self._work.set()

    def _save(self, batch: _Batch) -> None:
        if batch.save_timer:
            batch.save_timer.cancel()
        batch.row = batch.row or self._spool.add(batch.frames)

    def _save_new(self) -> None:
        for batch in self._new:
            self._save(batch)

    def _crowded(self) -> bool:
        return sum(len(batch.frames) for batch in self._new) > _MOST_NEW_FRAMES

    def _retire_old(self) -> None:
        """Leave to the backlog what is no longer new, which also bounds the memory."""
        while self._new and (
            uptime.now() - self._new[0].sealed_at > _NEW_FOR or (self.failure and self._crowded())
        ):
            self._save(self._new.popleft())
            self._backlog_waits = True
