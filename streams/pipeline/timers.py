"""One time for each key, and the keys whose time has come."""

from heapq import heappop, heappush
from typing import Generic, TypeVar

_Key = TypeVar("_Key", str, tuple[bool, str])


class Timers(Generic[_Key]):
    def __init__(self) -> None:
        self._times: dict[_Key, int] = {}
        self._heap: list[tuple[int, _Key]] = []
        """Also has times that were moved since."""

    @property
    def earliest(self) -> int | None:
        """No timer is due before this."""
        return self._heap[0][0] if self._heap else None

    def set(self, key: _Key, at: int | None) -> None:
        if at is None:
            self._times.pop(key, None)
        elif self._times.get(key) != at:
            self._times[key] = at
            heappush(self._heap, (at, key))
            if len(self._heap) > 2 * len(self._times) + 64:
                self._heap = sorted((time, each) for each, time in self._times.items())

    def take_due(self, now: int) -> list[_Key]:
        due = []
        while self._heap and self._heap[0][0] <= now:
            at, key = heappop(self._heap)
            if self._times.get(key) == at:
                del self._times[key]
                due.append(key)
        return due
