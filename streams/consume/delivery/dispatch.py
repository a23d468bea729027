"""Hand a watcher's notices to every target."""

import asyncio
import logging
from collections.abc import Callable, Iterable, Sequence
from time import monotonic

from streams import clock
from streams.consume.delivery import metrics
from streams.consume.delivery.outbox import open_outboxes
from streams.consume.delivery.target import Target
from streams.consume.notices.notice import Notice
from streams.consume.notices.update import Update
from streams.consume.notices.watcher import Watcher
from streams.consume.store import Store

_GIVE_UP_SECONDS = 20
_LOOK_SECONDS = 0.02

log = logging.getLogger(__name__)

ShowState = Callable[[Iterable[Notice], bool], None]


class Dispatcher:
    def __init__(
        self, watcher: Watcher, store: Store, targets: Sequence[Target], show: ShowState | None
    ) -> None:
        """`show` is given all that is in force, and whether it can hear, at each change."""
        self._watcher, self._store, self._show = watcher, store, show
        self._outboxes = open_outboxes(targets, store, watcher.is_in_force)
        self._tasks: list[asyncio.Task[None]] = []
        self._shown: tuple[int, bool] | None = None

    def take(self, update: Update, notices: Sequence[Notice]) -> None:
        """What was told and what waits to be sent are saved together, so a crash loses neither."""
        now = clock.now()
        for notice in notices:
            metrics.NOTICES.labels(notice["change"]).inc()
            for outbox in self._outboxes:
                outbox.put(notice, now)
        self._store.commit()
        is_hearing = update.hearing == "ok"
        metrics.HEARING.set(is_hearing)
        # Only once it is known what is in force now can an old notice be judged stale.
        if not self._tasks and (update.active is not None or notices):
            self._tasks = [asyncio.create_task(outbox.run()) for outbox in self._outboxes]
        if self._show and self._shown != (self._watcher.told.edition, is_hearing):
            self._shown = self._watcher.told.edition, is_hearing
            self._show((told.notice for told in self._watcher.told), is_hearing)

    async def drain(self) -> bool:
        """Wait for as long as targets take notices. Return whether they took all."""
        left, moved_at = sum(map(len, self._outboxes)), monotonic()
        while left and monotonic() - moved_at < _GIVE_UP_SECONDS:
            await asyncio.sleep(_LOOK_SECONDS)
            if (now_left := sum(map(len, self._outboxes))) < left:
                left, moved_at = now_left, monotonic()
        for outbox in filter(len, self._outboxes):
            log.error("gave up on %s, with %d notices left", outbox.target.name, len(outbox))
        return not left and not any(outbox.lost for outbox in self._outboxes)

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        await asyncio.gather(*(outbox.target.close() for outbox in self._outboxes))
