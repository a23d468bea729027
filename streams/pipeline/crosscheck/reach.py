"""How much of the fleet a true frame reached at a given time.

A site that did not hear a message is a witness against it only as far as the fleet was receiving
well. The frames just before and just after show that, and the worse of the two counts. So sites
that an earthquake has just cut off are no witnesses, nor are those that came up later.

Feeders hold back repeats and null messages, so the latest seconds look as if frames had been lost.
While they do, the same stretch of time is also measured that much earlier. A held frame counts
as of when it was heard, at most `LONGEST_HELD` before the broker got it. A receiver's first copy of
a message always has the broker's time, so holding cannot backdate a lie.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from streams.clock import MINUTE, SECOND
from streams.pipeline.reports import LONGEST_HELD, Deliveries

KEPT = 30 * MINUTE
"""A sighting that comes later than this meets no witnesses against it."""
_SECONDS = 10
_ENOUGH_FRAMES = 5


class Filed(NamedTuple):
    partition: int
    filed_at: int
    deliveries: Deliveries


class Reach:
    def __init__(self) -> None:
        self._minutes: dict[int, dict[int, Filed]] = {}

    def __iter__(self) -> Iterator[Filed]:
        return (filed for minute in self._minutes.values() for filed in minute.values())

    def file(self, filed: Filed) -> None:
        minute = self._minutes.setdefault(filed.deliveries.minute, {})
        known = minute.get(filed.partition)
        # A sifter that has just taken over knows less of the minute, and replaces nothing.
        if not known or _total(filed.deliveries) >= _total(known.deliveries):
            minute[filed.partition] = filed

    def expire(self, now: int) -> None:
        self._minutes = {
            minute: partitions
            for minute, partitions in self._minutes.items()
            if any(now - filed.filed_at < KEPT for filed in partitions.values())
        }

    def around(
        self, air: int, heard_by: int, on_every_satellite: bool, now: int
    ) -> Iterator[tuple[int, float]]:
        """The sites that delivered frames at that time, and the share that one frame reached."""
        second = air // SECOND

        def counts(first: int, last: int) -> list[int]:
            reached = (self._reached(each, on_every_satellite) for each in range(first, last + 1))
            # Frames that reached no more sites than this message may be forged as well.
            return [count for each in reached for count in each if count > heard_by]

        # Its own second has its senders in it, and stands in only at either end of a recording.
        own, end = counts(second, second), second + _SECONDS
        before = counts(second - _SECONDS, second - 1) or own
        yield self._measure(before, counts(second + 1, end) or own, end, heard_by)

        complete = (now - LONGEST_HELD) // SECOND - 1
        if complete < end and (after := counts(second + 1, complete)):
            before = counts(complete - 2 * _SECONDS, second - 1) or own
            yield self._measure(before, after, complete, heard_by)

    def _measure(
        self, before: list[int], after: list[int], end: int, heard_by: int
    ) -> tuple[int, float]:
        sites = max(
            sum(each.site_count for each in self._of(edge // 60))
            for edge in (end - 2 * _SECONDS, end)
        )
        if _is_steady(before, after):
            return min(sites, min(before[0], after[0]) + heard_by), 1.0
        return sites, min(_share(before, sites), _share(after, sites))

    def _of(self, minute: int) -> Iterator[Deliveries]:
        return (filed.deliveries for filed in self._minutes.get(minute, {}).values())

    def _reached(self, second: int, on_every_satellite: bool) -> list[int]:
        """The sites that had a frame from any satellite, or else from each satellite."""
        by_satellites: dict[int, int] = {}
        for deliveries in self._of(second // 60):
            for mask, by_second in deliveries.rows:
                by_satellites[mask] = by_satellites.get(mask, 0) + by_second[second % 60]
        if on_every_satellite:
            return [sum(by_satellites.values())]
        return [by_satellites.get(0, 0)] + [
            sum(count for mask, count in by_satellites.items() if mask >> bit & 1)
            for bit in range(max(by_satellites, default=0).bit_length())
        ]


def _is_steady(before: list[int], after: list[int]) -> bool:
    """Lost frames make the counts vary. If they do not, the missing sites were simply away."""
    is_enough = len(before) + len(after) >= _ENOUGH_FRAMES
    return is_enough and len(set(before)) == len(set(after)) == 1


def _share(counts: Iterable[int], sites: int) -> float:
    """The chance that a frame which one site had also reached a given other site."""
    pairs = frames = 0
    for count in counts:
        pairs, frames = pairs + count * (count - 1), frames + count
    return min(1.0, pairs / frames / (sites - 1)) if frames and sites > 1 else 0.0


def _total(deliveries: Deliveries) -> int:
    return sum(sum(row.by_second) for row in deliveries.rows)
