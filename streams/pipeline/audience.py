"""The censuses of all partitions: how many could have heard a message."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from streams.clock import MINUTE, SECOND
from streams.pipeline.reports import Census, Listeners

FLEET_MINUTES = 5
"""A fleet counts as too small for a quorum only if it is so for this long on either side."""
_KEPT = (FLEET_MINUTES + 2) * MINUTE
_KEPT_FOR_WAITING = 30 * MINUTE
"""The end of a flood must still meet the witnesses against it when its turn comes."""
_NOBODY = [0] * 60


class Filed(NamedTuple):
    partition: int
    filed_at: int
    census: Census


class Fleet(NamedTuple):
    receivers: int = 0
    satellites: int = 0


class News(NamedTuple):
    """What a census has changed in its minute."""

    before: Fleet
    after: Fleet
    seconds: Collection[int]
    """Those whose listeners may now be counted otherwise."""


class Audience:
    def __init__(self) -> None:
        self._minutes: dict[int, dict[int, Filed]] = {}
        self._fleets: dict[int, Fleet] = {}

    def __iter__(self) -> Iterator[Filed]:
        return (filed for minute in self._minutes.values() for filed in minute.values())

    def file(self, filed: Filed) -> News:
        minute = self._minutes.setdefault(filed.census.minute, {})
        known = minute.get(filed.partition)
        # A sifter that has just taken over knows less of the minute, and replaces nothing.
        if known and _total(filed.census) < _total(known.census):
            return News(Fleet(), Fleet(), ())
        minute[filed.partition] = filed
        before = self._fleets.get(filed.census.minute, Fleet())
        after = self._fleets[filed.census.minute] = _fleet(
            [each.census for each in minute.values()]
        )
        earlier = known.census.listeners if known else ()
        return News(before, after, _differing_seconds(earlier, filed.census.listeners))

    def receivers(self, air: int) -> int:
        """All that were heard in that minute; 0 if it is not known."""
        return self._fleets.get(air // MINUTE, Fleet()).receivers

    def listening(self, air: int, satellites: int, nameless: bool) -> int:
        """Receivers listening to any of the satellites; with none given, all receivers.

        `nameless` adds those that do not say which satellites they hear.
        """
        second = air // SECOND % 60
        return sum(
            listeners.by_second[second]
            for filed in self._minutes.get(air // MINUTE, {}).values()
            for listeners in filed.census.listeners
            if listeners.satellites & satellites
            or not satellites
            or (nameless and not listeners.satellites)
        )

    def fleet(self, air: int) -> Fleet:
        """The most receivers, and the most satellites, in any of the minutes around `air`."""
        minutes = range(air // MINUTE - FLEET_MINUTES, air // MINUTE + FLEET_MINUTES + 1)
        fleets = [self._fleets[minute] for minute in minutes if minute in self._fleets] or [Fleet()]
        return Fleet(max(fleets).receivers, max([each.satellites for each in fleets]))

    def expire(self, now: int, messages_wait: bool) -> None:
        kept = _KEPT_FOR_WAITING if messages_wait else _KEPT
        self._minutes = {
            minute: partitions
            for minute, partitions in self._minutes.items()
            if any(now - filed.filed_at < kept for filed in partitions.values())
        }
        self._fleets = {minute: self._fleets[minute] for minute in self._minutes}


def _fleet(censuses: list[Census]) -> Fleet:
    """Receivers, and satellites that two of them hear at once: one may have made it up."""
    receivers = sum(census.receiver_count for census in censuses)
    if receivers < 2:
        return Fleet(receivers)
    rows = [listeners for census in censuses for listeners in census.listeners]
    satellites = 0
    for bit in range(max((row.satellites for row in rows), default=0).bit_length()):
        heard = [row.by_second for row in rows if row.satellites >> bit & 1]
        satellites += any(max(each) > 1 for each in heard) or any(
            sum(second) > 1 for second in zip(*heard, strict=True)
        )
    return Fleet(receivers, satellites)


def _differing_seconds(old: Sequence[Listeners], new: Sequence[Listeners]) -> Collection[int]:
    before, after = dict(old), dict(new)
    pairs = ((before.get(mask, _NOBODY), after.get(mask, _NOBODY)) for mask in before | after)
    return {
        second
        for one, other in pairs
        if one != other
        for second in range(60)
        if one[second] != other[second]
    }


def _total(census: Census) -> int:
    return sum(sum(listeners.by_second) for listeners in census.listeners)
