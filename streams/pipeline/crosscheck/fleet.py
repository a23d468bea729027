"""Which sites are listening to the satellites now, over all partitions.

A partition with a backlog has two sets of listeners: those as far as it has been read in order, and
those at its head. Old news is measured against the first alone, since sites that came up later
could not hear it. What was heard at the head is measured against both.
"""

from collections.abc import Iterable
from functools import lru_cache, reduce
from operator import or_
from typing import NamedTuple

from streams.clock import DAY, MINUTE, SECOND
from streams.pipeline.reports import LIVE_FOR, Listeners
from streams.pipeline.sites import each_site

RECENT = 4 * MINUTE
"""With the minute for which a silent site still listens, this is five."""
_WAIT_FOR_PARTITIONS = LIVE_FOR
"""A partition that cannot be read at the very first start must not stop confirmation for ever."""
_KEPT = DAY
"""A partition that nobody has reported on for this long no longer exists."""
_HEAD_KEPT = 10 * MINUTE
"""Until what was heard there is no longer recounted."""
_BEHIND_FOR = 10 * SECOND
"""After a head's last report. That bridges a takeover."""


class SiteNumbers:
    """Gives each site a small number, so that a set of sites is one integer with a bit for each."""

    def __init__(self, sites: Iterable[int] = ()) -> None:
        self.sites = list(sites)
        """By number. 0 is a number that is free."""
        self._numbers = {site: number for number, site in enumerate(self.sites) if site}
        self._free = [number for number, site in enumerate(self.sites) if not site]
        # The gate asks for the sites of a report's sightings, and then the tracker does. And the
        # sites that hear one message are mostly those that heard the last.
        self.set_of = lru_cache(maxsize=64)(self._set_of)

    def _set_of(self, sites: bytes) -> int:
        numbers = [self._numbers.get(each) or self._number(each) for each in each_site(sites)]
        bits = bytearray(max(numbers, default=0) // 8 + 1)
        for number in numbers:
            bits[number >> 3] |= 1 << (number & 7)
        return int.from_bytes(bits, "little")

    def keep_only(self, in_use: int) -> None:
        self.set_of.cache_clear()
        for site, number in list(self._numbers.items()):
            if not in_use >> number & 1:
                del self._numbers[site]
                self.sites[number] = 0
                self._free.append(number)

    def _number(self, site: int) -> int:
        if site not in self._numbers:
            number = self._numbers[site] = self._free.pop() if self._free else len(self.sites)
            self.sites[number : number + 1] = [site]
        return self._numbers[site]


class PartitionListeners(NamedTuple):
    partition: int
    """For the head of partition n, ~n."""
    first_at: int
    last_at: int
    """When it first reported, and last."""
    sites: dict[int, int]
    """By the satellites that they hear."""
    unnamed: int
    partitions: int


class Size(NamedTuple):
    sites: int = 0
    satellites: int = 0
    """Those that enough of the sites hear to confirm a message."""


class Fleet:
    def __init__(self, site_numbers: SiteNumbers | None = None) -> None:
        self.site_numbers = site_numbers or SiteNumbers()
        self.partitions: dict[int, PartitionListeners] = {}
        self.sizes: dict[int, Size] = {}
        """The largest in each of the last minutes."""
        self._sites = self._head_sites = self._unnamed = 0
        self._on_satellite: list[int] = []

    def note(self, partition: int, listeners: Listeners, now: int) -> None:
        partition = ~partition if listeners.at_head else partition
        sites = {mask: self.site_numbers.set_of(each) for mask, each in listeners.sites.items()}
        known, unnamed = self.partitions.get(partition), listeners.unnamed
        if known and not listeners.complete:
            unnamed = max(unnamed, known.unnamed)
            sites |= {mask: each | sites.get(mask, 0) for mask, each in known.sites.items()}
        first_at = known.first_at if known else now
        self.put(PartitionListeners(partition, first_at, now, sites, unnamed, listeners.partitions))

    def put(self, listeners: PartitionListeners) -> None:
        self.partitions[listeners.partition] = listeners
        self._add_up()

    def note_size(self, share: float, now: int) -> None:
        known, size = self.sizes.get(now // MINUTE, Size()), self._size(share)
        self.sizes[now // MINUTE] = Size(*map(max, known, size))

    def is_known(self, now: int, at_head: bool = False) -> bool:
        """False at a first start, until every partition has said who is listening in it.

        Likewise for the heads. One gives a number of partitions once it knows its listeners.
        """
        if at_head and not all(each.partitions for each in self._heads(now)):
            return False
        known = [each for each in self.partitions.values() if each.partition >= 0]
        if len(known) >= max((each.partitions for each in known), default=1):
            return True
        return any(now >= each.first_at + _WAIT_FOR_PARTITIONS for each in known)

    def is_behind(self, now: int) -> bool:
        """Some partition has a backlog, in which there may be a warning."""
        return bool(self._heads(now))

    def count(self, and_sites: int = 0, at_head: bool = False) -> int:
        sites = self._sites | and_sites | (self._head_sites if at_head else 0)
        return sites.bit_count() + self._unnamed

    def largest_recently(self, share: float, now: int) -> Size:
        recent = [size for minute, size in self.sizes.items() if minute >= (now - RECENT) // MINUTE]
        return Size(*map(max, Size(), self._size(share), *recent))

    def expire(self, now: int) -> None:
        oldest = (now - RECENT) // MINUTE
        self.sizes = {minute: size for minute, size in self.sizes.items() if minute >= oldest}
        self.partitions = {
            partition: each
            for partition, each in self.partitions.items()
            if now - each.last_at <= (_HEAD_KEPT if partition < 0 else _KEPT)
        }
        self._add_up()

    def free_numbers(self, heard: Iterable[int]) -> None:
        """Of the sites that neither listen nor have heard a message that is remembered."""
        self.site_numbers.keep_only(reduce(or_, heard, self._sites | self._head_sites))

    def _heads(self, now: int) -> list[PartitionListeners]:
        heads = (each for each in self.partitions.values() if each.partition < 0)
        return [each for each in heads if now - each.last_at < _BEHIND_FOR]

    def _size(self, share: float) -> Size:
        # A few sites could make a satellite up, and then withhold it from a true message.
        sites = self.count()
        return Size(sites, sum(each > max(1, share * sites) for each in self._on_satellite))

    def _add_up(self) -> None:
        self._sites = self._head_sites = self._unnamed = 0
        by_satellites: dict[int, int] = {}
        for listeners in self.partitions.values():
            named = reduce(or_, listeners.sites.values(), 0)
            if listeners.partition < 0:
                self._head_sites |= named
                continue
            self._sites |= named
            self._unnamed += max(0, listeners.unnamed - named.bit_count())
            for mask, sites in listeners.sites.items():
                by_satellites[mask] = by_satellites.get(mask, 0) | sites
        self._on_satellite = [
            reduce(or_, (s for mask, s in by_satellites.items() if mask >> bit & 1), 0).bit_count()
            for bit in range(max(by_satellites, default=0).bit_length())
        ]
