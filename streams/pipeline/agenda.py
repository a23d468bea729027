"""When each alert next needs a look, and how long it is remembered."""

from collections.abc import Iterable
from heapq import heappop, heappush

from streams.clock import DAY, HOUR, MINUTE
from streams.pipeline.admission import TURN
from streams.pipeline.alert import Alert
from streams.pipeline.verdict import Verdict

UNHEARD_FOR = 25 * HOUR
"""An expired alert is forgotten once unheard for this long. No carousel runs past 24 hours."""
LONGEST_MEMORY = 16 * DAY
"""A DCX alert can begin up to two weeks ahead and then last a day."""
LONE_EXPIRIES_PER_STEP = 8
_FORGETTING_SPREAD = 10 * MINUTE


class Agenda:
    def __init__(self, rationed: bool) -> None:
        self._rationed = rationed
        self._exact = _Timers()
        # A flood can expire all at once. That gives no event, so it may be seen to a little late.
        self._lone_expiries = _Timers()

    @property
    def earliest(self) -> int | None:
        return self._exact.earliest

    def plan(self, alert: Alert, verdict: Verdict | None, due: Iterable[int], now: int) -> None:
        expiries = [at for at in verdict.expiries if at > now] if verdict else []
        if self._rationed and verdict and verdict.sole_receiver:
            if not self.owes_expiry(alert, now):
                self._lone_expiries.set(alert.id, min(expiries, default=None))
            expiries = []
        # An alert that must wait for an older one to be forgotten tries again every hour.
        retry = now + HOUR - (now - _phase(alert)) % HOUR
        ahead = [at for at in (*due, *expiries, kept_until(alert, verdict)) if at > now]
        self._exact.set(alert.id, min(ahead, default=retry))

    def take_due(self, now: int) -> list[str]:
        return self._exact.take_due(now)

    def take_expired(self, now: int) -> list[str]:
        return self._lone_expiries.take_due(now, LONE_EXPIRIES_PER_STEP)

    def owes_expiry(self, alert: Alert, now: int) -> bool:
        return self._lone_expiries.times.get(alert.id, now + 1) <= now

    def drop(self, alert: Alert) -> None:
        self._exact.set(alert.id, None)
        self._lone_expiries.set(alert.id, None)


def kept_until(alert: Alert, verdict: Verdict | None) -> int:
    # Whole hours, so that a repeat on the carousel rarely moves the deadline.
    unheard = (alert.touched_at + UNHEARD_FOR) // HOUR * HOUR
    needed = max([unheard, *verdict.deadlines, *verdict.expiries]) if verdict else unheard
    return min(needed, alert.seen_at + LONGEST_MEMORY) + _phase(alert)


def _phase(alert: Alert) -> int:
    """Alerts that came together are forgotten one after another."""
    return alert.arrival * TURN % _FORGETTING_SPREAD


class _Timers:
    def __init__(self) -> None:
        self.times: dict[str, int] = {}
        self._heap: list[tuple[int, str]] = []
        """Also has times that were moved since."""

    @property
    def earliest(self) -> int | None:
        return self._heap[0][0] if self._heap else None

    def set(self, alert_id: str, at: int | None) -> None:
        if at is None:
            self.times.pop(alert_id, None)
        elif self.times.get(alert_id) != at:
            self.times[alert_id] = at
            heappush(self._heap, (at, alert_id))
            if len(self._heap) > 2 * len(self.times) + 64:
                self._heap = sorted((time, each) for each, time in self.times.items())

    def take_due(self, now: int, at_most: int | None = None) -> list[str]:
        due: list[str] = []
        while self._heap and self._heap[0][0] <= now and len(due) != at_most:
            at, alert_id = heappop(self._heap)
            if self.times.get(alert_id) == at:
                del self.times[alert_id]
                due.append(alert_id)
        return due
