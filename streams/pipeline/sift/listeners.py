"""How many receivers of one partition were listening, second by second.

A receiver counts as listening in a second only if it delivered a frame in that second, or both
before and after it. One that an earthquake has just cut off is therefore no witness against
the warning that follows.
"""

from streams.clock import MINUTE
from streams.pipeline.reports import ListenerRow, Listeners
from streams.pipeline.sift.receivers import ANONYMOUS, Receiver, Receivers

MAX_GAP_SECONDS = 60


class _Minute:
    __slots__ = ("changed", "receivers", "rows", "touched_at")

    def __init__(self) -> None:
        self.receivers = 0
        self.rows: dict[int, list[int]] = {}
        self.changed = False
        self.touched_at = 0


class ListenerCounter:
    def __init__(self, receivers: Receivers, quorum: int) -> None:
        self.urgent = False
        """The fleet may just have become large enough for a quorum."""
        self._receivers = receivers.by_name
        self._quorum = quorum
        self._minutes: dict[int, _Minute] = {}
        self._changed: list[int] = []

    def count(self, receiver: Receiver, second: int, satellites: int) -> None:
        """Note a receiver's valid frames in one second of air time."""
        previous = receiver.second
        # Time going backwards is a recording sent again, which must not count twice.
        if second < previous:
            return
        minute = second // 60
        new_minute = minute != previous // 60
        if new_minute:
            receiver.last_minute = receiver.this_minute if minute == previous // 60 + 1 else 0
            receiver.this_minute = 0
        receiver.this_minute |= satellites
        before, mask = receiver.satellites, receiver.this_minute | receiver.last_minute
        receiver.second, receiver.satellites = second, mask
        if receiver.name == ANONYMOUS or (second == previous and mask == before):
            return

        row = self._row(minute, mask)
        row[second % 60] += 1
        if second == previous:
            row = self._row(minute, before)
            row[second % 60] = max(0, row[second % 60] - 1)
        elif second - previous == 2 and not new_minute:
            # The usual gap, which is spared the loop.
            row[second % 60 - 1] += 1
        elif second - previous <= MAX_GAP_SECONDS:
            for between in range(previous + 1, second):
                (row if between // 60 == minute else self._row(minute - 1, mask))[between % 60] += 1
        if new_minute:
            counted = self._minutes[minute]
            counted.receivers += 1
            self.urgent |= counted.receivers <= self._quorum and len(self._receivers) > 1

    def _row(self, minute: int, mask: int) -> list[int]:
        counted = self._minutes.get(minute)
        if counted is None:
            counted = self._minutes[minute] = _Minute()
        if not counted.changed:
            counted.changed = True
            self._changed.append(minute)
        row = counted.rows.get(mask)
        if row is None:
            row = counted.rows[mask] = [0] * 60
            self.urgent |= len(self._receivers) > 1
        return row

    def take_changes(self, now: int) -> list[Listeners]:
        changes = []
        for minute in self._changed:
            counted = self._minutes[minute]
            counted.changed, counted.touched_at = False, now
            rows = [ListenerRow(mask, row.copy()) for mask, row in counted.rows.items() if any(row)]
            changes.append(Listeners(minute, counted.receivers, rows))
        self._changed, self.urgent = [], False
        return changes

    def expire(self, now: int) -> None:
        self._minutes = {
            minute: counted
            for minute, counted in self._minutes.items()
            if counted.changed or now - counted.touched_at < 10 * MINUTE
        }
