"""One target's queue. A notice leaves it when the target has it, or when it is no longer news."""

import asyncio
import logging
from collections import Counter, deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import timedelta
from typing import NamedTuple

from streams import clock
from streams.consume.delivery import metrics
from streams.consume.delivery.target import Refused, Target, Unreachable
from streams.consume.notices.notice import IN_FORCE, Notice, from_json
from streams.consume.store import Store

_LATE = 5 * clock.MINUTE
_ENDING_LIFE = clock.WEEK
_MOST_WAITING = 20_000
_FIRST_PAUSE, _LONGEST_PAUSE = 0.5, 30.0

log = logging.getLogger(__name__)


class _Waiting(NamedTuple):
    target: str
    queued_at: int
    notice: Notice


def open_outboxes(
    targets: Sequence[Target], store: Store, is_in_force: Callable[[Notice], bool]
) -> list["Outbox"]:
    """With what an earlier run left undelivered."""
    outboxes = {target.key: Outbox(target, store, is_in_force) for target in targets}
    orphans = 0
    for key, (target, queued_at, notice) in store.load("outbox").items():
        if target in outboxes:
            outboxes[target].put(from_json(notice), queued_at)
        else:
            store.delete("outbox", key)
            orphans += 1
    if orphans:
        log.warning("dropped %d notices that waited for a target that is no longer given", orphans)
    return list(outboxes.values())


class Outbox:
    def __init__(self, target: Target, store: Store, is_in_force: Callable[[Notice], bool]) -> None:
        self.target, self._store, self._is_in_force = target, store, is_in_force
        self.is_failing = False
        self.lost = 0
        self._queue: deque[_Waiting] = deque()
        self._stories: Counter[tuple[str, str, str]] = Counter()
        self._news = asyncio.Event()
        metrics.WAITING.labels(target.name).set_function(self.__len__)
        metrics.DELAY.labels(target.name)
        for outcome in metrics.OUTCOMES:
            metrics.DELIVERIES.labels(target.name, outcome)

    def __len__(self) -> int:
        return len(self._queue)

    def put(self, notice: Notice, queued_at: int) -> None:
        """The caller commits the store, together with the change that the notice tells."""
        self._queue.append(_Waiting(self.target.key, queued_at, notice))
        self._stories[_story(notice)] += 1
        self._store.put("outbox", self._key(notice), self._queue[-1])
        if len(self._queue) > _MOST_WAITING:
            self._settle(self._queue[0], "stale")
        self._news.set()

    async def run(self) -> None:
        pause = _FIRST_PAUSE
        while True:
            self._news.clear()
            if not self._queue:
                await self._news.wait()
            elif await self._attempt(self._queue[0]):
                pause = _FIRST_PAUSE
                self._store.commit()
                await asyncio.sleep(0)
            else:
                await asyncio.sleep(_FIRST_PAUSE)
                # A new notice does not sit out the long pause that an old failure has earned.
                with suppress(TimeoutError):
                    async with asyncio.timeout(pause - _FIRST_PAUSE):
                        await self._news.wait()
                pause = min(2 * pause, _LONGEST_PAUSE)

    async def _attempt(self, waiting: _Waiting) -> bool:
        """Whether the queue has moved on."""
        name, notice = self.target.name, waiting.notice
        if self._is_stale(waiting):
            log.warning("%s never got %s, which is no longer news", name, _named(notice))
            self._settle(waiting, "stale")
            return True
        try:
            await self.target.send(notice)
        except Refused as refusal:
            log.error("%s refuses %s: %s", name, _named(notice), refusal)
            self._settle(waiting, "refused")
            return True
        except Exception as error:
            metrics.DELIVERIES.labels(name, "failed").inc()
            if not self.is_failing:
                cause = error if isinstance(error, Unreachable) else type(error).__name__
                log.warning("cannot deliver to %s, and will keep trying: %s", name, cause)
            self.is_failing = True
            return False
        if self.is_failing:
            log.warning("%s takes notices again", name)
        self.is_failing = False
        metrics.DELAY.labels(name).observe((clock.now() - waiting.queued_at) / clock.SECOND)
        self._settle(waiting, "delivered")
        return True

    def _is_stale(self, waiting: _Waiting) -> bool:
        """That something is over stays news, as the target may have the warning."""
        notice, waited = waiting.notice, clock.now() - waiting.queued_at
        if notice["change"] not in (*IN_FORCE, "SIGNAL_LOST"):
            return waited > _ENDING_LIFE
        if self._stories[_story(notice)] > 1:
            return waited > _LATE or _has_expired(notice, waited)
        # A repeated bulletin extends a warning with no notice, so the watcher has the last word.
        return _has_expired(notice, waited) and not self._is_in_force(notice)

    def _settle(self, waiting: _Waiting, outcome: str) -> None:
        if not self._queue or self._queue[0] is not waiting:
            return
        self._queue.popleft()
        story = _story(waiting.notice)
        self._stories[story] -= 1
        if not self._stories[story]:
            del self._stories[story]
        self._store.delete("outbox", self._key(waiting.notice))
        self.lost += outcome != "delivered"
        metrics.DELIVERIES.labels(self.target.name, outcome).inc()

    def _key(self, notice: Notice) -> str:
        return f"{self.target.key} {notice['id']}"


def _has_expired(notice: Notice, waited: int) -> bool:
    """By the time that it has waited, since a recording's own dates are long past."""
    expires_at = notice["expires_at"]
    return expires_at is not None and notice["at"] < expires_at <= notice["at"] + timedelta(
        milliseconds=waited
    )


def _story(notice: Notice) -> tuple[str, str, str]:
    return notice["place"]["code"], notice["status"], notice["subject"]


def _named(notice: Notice) -> str:
    return f"{notice['change']} {notice['subject']} for {notice['place']['code']}"
