"""What was in force at each moment since this server caught up.

Kafka compacts the active topic, so nothing before that can be known for certain.
"""

from bisect import bisect_right
from collections import deque
from collections.abc import Sequence
from operator import itemgetter

from streams import clock
from streams.alerts.event import AlertEvent

_HEARTBEAT_OVERDUE = 30 * clock.SECOND


class Past:
    def __init__(self, kept: int) -> None:
        self._moments: deque[tuple[int, Sequence[AlertEvent] | None]] = deque(maxlen=kept)
        self._last: Sequence[AlertEvent] | None = None
        self._beat_at: int | None = None

    def note(self, now: int, in_force: Sequence[AlertEvent] | None) -> None:
        """None says that it is not known from now on."""
        self._last = in_force
        self._doubt_silence(now)
        if not self._is_overdue(now):
            self._append(now, in_force)

    def note_heartbeat(self, at: int, now: int) -> None:
        """With no worker the active topic stands still, and says nothing of the time."""
        self._doubt_silence(now)
        self._beat_at = max(at, self._beat_at or 0)
        self.note(now, self._last)

    def moments(self, now: int) -> list[tuple[int, Sequence[AlertEvent] | None]]:
        self._doubt_silence(now)
        return list(self._moments)

    def at(self, moment: int, now: int) -> Sequence[AlertEvent] | None:
        moments = self.moments(now)
        index = bisect_right(moments, moment, key=itemgetter(0))
        return moments[index - 1][1] if index and moment <= now else None

    def _is_overdue(self, now: int) -> bool:
        return self._beat_at is not None and now - self._beat_at > _HEARTBEAT_OVERDUE

    def _doubt_silence(self, now: int) -> None:
        if self._beat_at is not None and self._is_overdue(now):
            self._append(self._beat_at, None)

    def _append(self, now: int, in_force: Sequence[AlertEvent] | None) -> None:
        at, last = self._moments[-1] if self._moments else (0, None)
        if in_force is not last and _gist(in_force) != _gist(last):
            self._moments.append((max(at, now), in_force))


def _gist(in_force: Sequence[AlertEvent] | None) -> set[tuple[str, ...]] | None:
    """A growing count of receivers is not worth keeping another copy for."""
    if in_force is None:
        return None
    return {
        (each["alert_id"], each["verification"]["level"], *each["subjects"], *each["frames"])
        for each in in_force
    }
