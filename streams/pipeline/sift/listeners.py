"""Which sites of one partition are listening, and how many of them each frame reaches."""

from collections import defaultdict

from streams.clock import MINUTE, SECOND
from streams.pipeline.reports import LIVE_FOR, LONGEST_HELD, Deliveries, DeliveryRow, Listeners
from streams.pipeline.sift.receivers import Receiver, Site

_LONGEST_GAP = 10 * SECOND
_LOOK_EVERY = 2 * SECOND
_REPEAT_EVERY = MINUTE
_KEPT = 10 * MINUTE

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
    __slots__ = ("rows", "sites", "touched_at")

    def __init__(self) -> None:
        self.sites = 0
        self.rows: dict[int, list[int]] = defaultdict(lambda: [0] * 60)
        self.touched_at = 0


class DeliveryCounter:
    """How many sites delivered a frame in each second. It shows how well the fleet receives."""

    def __init__(self) -> None:
        self._minutes: dict[int, _Minute] = defaultdict(_Minute)
        # Since the last report: by minute, and by second and satellites.
        self._new_sites: dict[int, int] = defaultdict(int)
        self._changes: dict[tuple[int, int], int] = defaultdict(int)

    def count(self, site: Site, satellites_by_second: dict[int, int]) -> None:
        for second, satellites in satellites_by_second.items():
            ahead = second - site.second
            if ahead <= 0:
                self._count_again(site, second, satellites)
                continue
            if ahead > second % 60:
                self._new_sites[second // 60] += 1
            earlier = site.recent << ahead * _BITS & _RECENT if ahead < _RECENT_SECONDS else 0
            site.second, site.recent = second, earlier | (_DELIVERED | satellites)
            self._changes[second, satellites] += 1

    def _count_again(self, site: Site, second: int, satellites: int) -> None:
        """Another satellite's frame, or one that another receiver of the site has held."""
        age = site.second - second
        # Time going further back is a recording sent again, which must not count twice.
        if age >= _RECENT_SECONDS:
            return
        before = site.recent >> age * _BITS & _ONE_SECOND
        after = before | _DELIVERED | satellites
        if after != before:
            site.recent |= after << age * _BITS
            self._changes[second, after ^ _DELIVERED] += 1
            if before:
                self._changes[second, before ^ _DELIVERED] -= 1

    def take_changes(self, now: int) -> list[Deliveries]:
        changed: dict[int, _Minute] = {}
        for (second, satellites), change in self._changes.items():
            minute = changed[second // 60] = self._minutes[second // 60]
            row = minute.rows[satellites]
            row[second % 60] = max(0, row[second % 60] + change)
        self._changes.clear()
        changes = []
        for number, minute in changed.items():
            minute.sites += self._new_sites.pop(number, 0)
            minute.touched_at = now
            rows = [DeliveryRow(mask, row.copy()) for mask, row in minute.rows.items() if any(row)]
            changes.append(Deliveries(number, minute.sites, rows))
        return changes

    def expire(self, now: int) -> None:
        for number in [n for n, each in self._minutes.items() if now - each.touched_at >= _KEPT]:
            del self._minutes[number]
