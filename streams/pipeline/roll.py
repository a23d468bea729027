"""The receivers of one partition: their health, and who was listening when.

A receiver counts as listening in a second only if it delivered a frame in that second, or both
before and after it. One that an earthquake has just cut off is therefore no witness against
the warning that follows.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from streams.clock import DAY, MINUTE, to_datetime
from streams.pipeline.reports import Census, Listeners, Reception, satellite_bit
from streams.signals.frame import Signal

ANONYMOUS = "anonymous"
"""Sends the records that have no key. They land on any partition, so it is never a witness."""
MAX_GAP_SECONDS = 60
LIVE_FOR = MINUTE


class Receiver:
    __slots__ = (
        "arrived_at",
        "bad",
        "clock_skew",
        "disputed",
        "frames",
        "heard",
        "hurried",
        "hurried_second",
        "index",
        "introduced",
        "introduced_at",
        "last_minute",
        "name",
        "satellites",
        "second",
        "this_minute",
    )

    def __init__(self, name: str, index: int) -> None:
        self.name = name
        self.index = index
        self.arrived_at = 0
        self.heard: dict[Signal, int] = {}
        self.frames = self.bad = self.disputed = 0
        self.clock_skew: int | None = None
        self.introduced = 0.0
        self.introduced_at = 0
        self.hurried = self.hurried_second = 0
        self.second = -1
        self.satellites = self.this_minute = self.last_minute = 0

    def may_introduce(self, daily_limit: int, now: int) -> bool:
        """Count one new message against a leaky bucket."""
        drained = max(0, now - self.introduced_at) * daily_limit / DAY
        self.introduced, self.introduced_at = max(0.0, self.introduced - drained), now
        if self.introduced + 1 > daily_limit:
            return False
        self.introduced += 1
        return True

    def may_hurry(self, per_second: int) -> bool:
        """Count one message against those that may be reported at once."""
        if self.arrived_at // 1000 != self.hurried_second:
            self.hurried, self.hurried_second = 0, self.arrived_at // 1000
        self.hurried += 1
        return self.hurried <= per_second


class _Minute:
    __slots__ = ("changed", "receivers", "rows", "touched_at")

    def __init__(self) -> None:
        self.receivers = 0
        self.rows: dict[int, list[int]] = {}
        self.changed = False
        self.touched_at = 0


class Roll:
    def __init__(self, live_satellites: Iterable[int], quorum: int) -> None:
        self.receivers: dict[str, Receiver] = {}
        self.urgent = False
        """The fleet may just have become large enough for a quorum."""
        self._live = sorted(live_satellites)
        self._quorum = quorum
        self._free: list[int] = []
        self._minutes: dict[int, _Minute] = {}
        self._changed: list[int] = []

    def enrol(self, name: str) -> Receiver:
        index = self._free.pop() if self._free else len(self.receivers)
        receiver = self.receivers[name] = Receiver(name, index)
        return receiver

    def attend(self, receiver: Receiver, second: int, satellites: int) -> None:
        """Note valid QZSS frames in one second of air time."""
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
            self.urgent |= counted.receivers <= self._quorum and len(self.receivers) > 1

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
            self.urgent |= len(self.receivers) > 1
        return row

    def changed_censuses(self, now: int) -> list[Census]:
        censuses = []
        for minute in self._changed:
            counted = self._minutes[minute]
            counted.changed, counted.touched_at = False, now
            rows = [Listeners(mask, row.copy()) for mask, row in counted.rows.items() if any(row)]
            censuses.append(Census(minute, counted.receivers, rows))
        self._changed, self.urgent = [], False
        return censuses

    def expire(self, now: int) -> list[Receiver]:
        """Forget old minutes, and return the receivers that have been silent for a day."""
        self._minutes = {
            minute: counted
            for minute, counted in self._minutes.items()
            if counted.changed or now - counted.touched_at < 10 * MINUTE
        }
        gone = [each for each in self.receivers.values() if now - each.arrived_at > DAY]
        for receiver in gone:
            del self.receivers[receiver.name]
            self._free.append(receiver.index)
        return gone

    def receptions(self, now: int) -> list[Reception]:
        times: dict[Signal, list[int]] = defaultdict(list)
        satellites, live_after = 0, now - LIVE_FOR
        for receiver in self.receivers.values():
            for signal, at in receiver.heard.items():
                times[signal].append(at)
                if signal == "QZSS" and at > live_after:
                    satellites |= receiver.satellites
        return [
            Reception(
                signal,
                max(heard),
                len([at for at in heard if at > live_after]),
                self._prns(satellites) if signal == "QZSS" else [],
            )
            for signal, heard in times.items()
        ]

    def health(self, receiver: Receiver, disputed_now: int) -> dict[str, Any]:
        """A record of schemas/receiver_health.avsc."""
        return {
            "receiver": receiver.name,
            "last_heard_at": to_datetime(receiver.arrived_at),
            "signals": sorted(receiver.heard),
            "satellites": self._prns(receiver.satellites),
            "frames": receiver.frames,
            "bad_frames": receiver.bad,
            "disputed_frames": receiver.disputed + disputed_now,
            "clock_skew_ms": receiver.clock_skew,
        }

    def _prns(self, mask: int) -> list[int]:
        return [prn for prn in self._live if mask & satellite_bit(prn)]
