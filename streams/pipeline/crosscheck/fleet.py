"""Who was listening, over all partitions."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from streams.clock import MINUTE, SECOND
from streams.pipeline.reports import ListenerRow, Listeners

FLEET_MINUTES = 5
"""A fleet counts as too small for a quorum only if it is so for this long on either side."""
KEPT = 30 * MINUTE
"""A sighting that comes later than this meets no witnesses against it."""
_NOBODY = [0] * 60


class Filed(NamedTuple):
    partition: int
    filed_at: int
    listeners: Listeners


class Size(NamedTuple):
    receivers: int = 0
    satellites: int = 0


class FleetChange(NamedTuple):
    """What one partition's listeners have changed in their minute."""

    minute: int
    before: Size
    after: Size
    seconds: Collection[int]
    """Those whose listeners may now be counted otherwise."""


class Fleet:
    def __init__(self) -> None:
        self._minutes: dict[int, dict[int, Filed]] = {}
        self._sizes: dict[int, Size] = {}

    def __iter__(self) -> Iterator[Filed]:
        return (filed for minute in self._minutes.values() for filed in minute.values())

    def file(self, filed: Filed) -> FleetChange:
        minute = self._minutes.setdefault(filed.listeners.minute, {})
        known = minute.get(filed.partition)
        # A sifter that has just taken over knows less of the minute, and replaces nothing.
        if known and _total(filed.listeners) < _total(known.listeners):
            return FleetChange(filed.listeners.minute, Size(), Size(), ())
        minute[filed.partition] = filed
        before = self._sizes.get(filed.listeners.minute, Size())
        after = self._sizes[filed.listeners.minute] = _size(
            [each.listeners for each in minute.values()]
        )
        earlier = known.listeners.rows if known else ()
        seconds = _differing_seconds(earlier, filed.listeners.rows)
        return FleetChange(filed.listeners.minute, before, after, seconds)

    def receivers(self, air: int) -> int:
        """All that were heard in that minute; 0 if it is not known."""
        return self._sizes.get(air // MINUTE, Size()).receivers

    def listening(self, air: int, satellites: int, nameless: bool) -> int:
        """Receivers listening to any of the satellites; with none given, all receivers.

        `nameless` adds those that do not say which satellites they hear.
        """
        second = air // SECOND % 60
        return sum(
            row.by_second[second]
            for filed in self._minutes.get(air // MINUTE, {}).values()
            for row in filed.listeners.rows
            if row.satellites & satellites or not satellites or (nameless and not row.satellites)
        )

    def size_around(self, air: int) -> Size:
        """The most receivers, and the most satellites, in any of the minutes around `air`."""
        minutes = range(air // MINUTE - FLEET_MINUTES, air // MINUTE + FLEET_MINUTES + 1)
        sizes = [self._sizes[minute] for minute in minutes if minute in self._sizes] or [Size()]
        return Size(max(sizes).receivers, max([each.satellites for each in sizes]))

    def expire(self, before: int, now: int) -> None:
        if now // MINUTE <= before // MINUTE:
            return
        self._minutes = {
            minute: partitions
            for minute, partitions in self._minutes.items()
            if any(now - filed.filed_at < KEPT for filed in partitions.values())
        }
        self._sizes = {minute: self._sizes[minute] for minute in self._minutes}


def _size(partitions: list[Listeners]) -> Size:
    """Receivers, and satellites that two of them hear at once: one may have made it up."""
    receivers = sum(listeners.receiver_count for listeners in partitions)
    if receivers < 2:
        return Size(receivers)
    rows = [row for listeners in partitions for row in listeners.rows]
    satellites = 0
    for bit in range(max((row.satellites for row in rows), default=0).bit_length()):
        heard = [row.by_second for row in rows if row.satellites >> bit & 1]
        satellites += any(max(each) > 1 for each in heard) or any(
            sum(second) > 1 for second in zip(*heard, strict=True)
        )
    return Size(receivers, satellites)


def _differing_seconds(old: Sequence[ListenerRow], new: Sequence[ListenerRow]) -> Collection[int]:
    before, after = dict(old), dict(new)
    pairs = ((before.get(mask, _NOBODY), after.get(mask, _NOBODY)) for mask in before | after)
    return {
        second
        for one, other in pairs
        if one != other
        for second in range(60)
        if one[second] != other[second]
    }


def _total(listeners: Listeners) -> int:
    return sum(sum(row.by_second) for row in listeners.rows)
