"""Which sites of one partition are listening, and how many of them each frame reaches."""

from collections import defaultdict

from streams.clock import MINUTE, SECOND
from streams.pipeline.reports import LIVE_FOR, LONGEST_HELD, Deliveries, DeliveryRow, Listeners
from streams.pipeline.sift.receivers import ANONYMOUS, Receiver

_LONGEST_GAP = 10 * SECOND
_LOOK_EVERY = 2 * SECOND
_REPEAT_EVERY = MINUTE

# `Site.recent` has, for each second, a bit for each satellite and above them one for any frame.
_BITS = 21
_DELIVERED = 1 << _BITS - 1
_ONE_SECOND = (1 << _BITS) - 1
_RECENT_SECONDS = LONGEST_HELD // SECOND + 1
_RECENT = (1 << _BITS * _RECENT_SECONDS) - 1


class Listening:
    """A receiver listens from its first valid frame until it has been silent for a minute.

    Only silence that this sifter has watched counts. While the sifter is dead, behind or cut off
    from Kafka, its receivers therefore stay in the fleet, and liars elsewhere gain no share.
    """

    def __init__(self) -> None:
        self.watched = 0
        """Milliseconds."""
        self.receivers: dict[Receiver, None] = {}
        self.changed = self.urgent = False
        self.partitions = 0
        self._now = self._looked_at = self._reported_at = 0

    def watch_until(self, now: int) -> None:
        """Every frame up to this time has been taken."""
        if now <= self._now:
            return
        if not self._now and self.partitions:
            # The tracker is waiting to hear of this partition, even if it has no receiver.
            self.changed = self.urgent = True
        gap, self._now = now - self._now if self._now else 0, now
        # A gap in which nobody at all was heard is more likely Kafka's fault than theirs.
        self.watched += min(gap, _LONGEST_GAP)
        if self.watched - self._looked_at >= _LOOK_EVERY:
            self._looked_at, since = self.watched, self.watched - LIVE_FOR
            for silent in [each for each in self.receivers if each.listened_at < since]:
                del self.receivers[silent]
                self.changed = self.urgent = True

    def start_afresh(self) -> None:
        self.receivers.clear()
        self.watched += LIVE_FOR + 1
        self.changed = self.urgent = True

    def add(self, receiver: Receiver) -> None:
        self.receivers[receiver] = None
        # Any report will carry the change. One of its own is worth it each time the count doubles.
        self.changed = True
        self.urgent |= len(self.receivers).bit_count() == 1 or len(self.receivers) < 8

    def take_changes(self) -> Listeners | None:
        if not self.changed and self.watched - self._reported_at < _REPEAT_EVERY:
            return None
        self.changed, self.urgent, self._reported_at = False, False, self.watched
        sites: dict[int, list[bytes]] = defaultdict(list)
        for receiver in self.receivers:
            sites[receiver.satellites].append(receiver.site.id)
        by_satellites = {mask: b"".join(each) for mask, each in sites.items()}
        return Listeners(by_satellites, self.watched > LIVE_FOR, self.partitions)


class _Minute:
    __slots__ = ("changed", "rows", "sites", "touched_at")

    def __init__(self) -> None:
        self.sites = 0
        self.rows: dict[int, list[int]] = {}
        self.changed = False
        self.touched_at = 0


class DeliveryCounter:
    """How many sites delivered a frame in each second. It shows how well the fleet receives."""

    def __init__(self) -> None:
        self._minutes: dict[int, _Minute] = {}
        self._changed: list[int] = []

    def count(self, receiver: Receiver, second: int, satellites: int) -> None:
        site = receiver.site
        age = site.second - second
        # Time going further back is a recording sent again, which must not count twice.
        if age >= _RECENT_SECONDS or receiver.name == ANONYMOUS:
            return
        now = _DELIVERED | satellites
        before = site.recent >> age * _BITS & _ONE_SECOND if age >= 0 else 0
        if not now & ~before:
            return
        minute = self._minute(second // 60)
        if age < 0:
            minute.sites += second // 60 != site.second // 60
            site.recent = site.recent << -age * _BITS & _RECENT if -age < _RECENT_SECONDS else 0
            site.second, age = second, 0
        site.recent |= now << age * _BITS
        if before:
            if row := minute.rows.get(before ^ _DELIVERED):
                row[second % 60] = max(0, row[second % 60] - 1)
            satellites |= before ^ _DELIVERED
        if satellites not in minute.rows:
            minute.rows[satellites] = [0] * 60
        minute.rows[satellites][second % 60] += 1

    def _minute(self, number: int) -> _Minute:
        minute = self._minutes.get(number)
        if minute is None:
            minute = self._minutes[number] = _Minute()
        if not minute.changed:
            minute.changed = True
            self._changed.append(number)
        return minute

    def take_changes(self, now: int) -> list[Deliveries]:
        changes = []
        for number in self._changed:
            minute = self._minutes[number]
            minute.changed, minute.touched_at = False, now
            rows = [DeliveryRow(mask, row.copy()) for mask, row in minute.rows.items() if any(row)]
            changes.append(Deliveries(number, minute.sites, rows))
        self._changed = []
        return changes

    def expire(self, now: int) -> None:
        self._minutes = {
            number: minute
            for number, minute in self._minutes.items()
            if minute.changed or now - minute.touched_at < 10 * MINUTE
        }
