"""Which sites are listening to the satellites now, over all partitions."""

from collections.abc import Iterable
from functools import reduce
from operator import or_
from typing import NamedTuple

from streams.clock import DAY, MINUTE
from streams.pipeline.reports import LIVE_FOR, Listeners
from streams.pipeline.sites import each_site

RECENT = 4 * MINUTE
"""With the minute for which a silent site still listens, this is five."""
_WAIT_FOR_PARTITIONS = LIVE_FOR
"""A partition that cannot be read at the very first start must not stop confirmation for ever."""
_KEPT = DAY
"""A partition that nobody has reported on for this long no longer exists."""


class SiteNumbers:
    """Gives each site a small number, so that a set of sites is one integer with a bit for each."""

    def __init__(self, sites: Iterable[int] = ()) -> None:
        self.sites = list(sites)
        """By number. 0 is a number that is free."""
        self._numbers = {site: number for number, site in enumerate(self.sites) if site}
        self._free = [number for number, site in enumerate(self.sites) if not site]

    def set_of(self, sites: bytes) -> int:
        numbers = [self._numbers.get(each) or self._number(each) for each in each_site(sites)]
        bits = bytearray(max(numbers, default=0) // 8 + 1)
        for number in numbers:
            bits[number >> 3] |= 1 << (number & 7)
        return int.from_bytes(bits, "little")

    def keep_only(self, in_use: int) -> None:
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
        self._sites = self._unnamed = 0
        self._on_satellite: list[int] = []

    def note(self, partition: int, listeners: Listeners, now: int) -> None:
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

    def is_known(self, now: int) -> bool:
        """False at a first start, until every partition has said who is listening in it."""
        known = self.partitions.values()
        if len(known) >= max((each.partitions for each in known), default=1):
            return True
        return any(now >= each.first_at + _WAIT_FOR_PARTITIONS for each in known)

    def count(self, and_sites: int = 0) -> int:
        return (self._sites | and_sites).bit_count() + self._unnamed

    def largest_recently(self, share: float, now: int) -> Size:
        recent = [size for minute, size in self.sizes.items() if minute >= (now - RECENT) // MINUTE]
        return Size(*map(max, Size(), self._size(share), *recent))

    def expire(self, now: int) -> None:
        oldest = (now - RECENT) // MINUTE
        self.sizes = {minute: size for minute, size in self.sizes.items() if minute >= oldest}
        if gone := [key for key, each in self.partitions.items() if now - each.last_at > _KEPT]:
            self.partitions = {k: each for k, each in self.partitions.items() if k not in gone}
            self._add_up()

    def free_numbers(self, heard: Iterable[int]) -> None:
        """Of the sites that neither listen nor have heard a message that is remembered."""
        self.site_numbers.keep_only(reduce(or_, heard, self._sites))

    def _size(self, share: float) -> Size:
        # A few sites could make a satellite up, and then withhold it from a true message.
        sites = self.count()
        return Size(sites, sum(each > max(1, share * sites) for each in self._on_satellite))

    def _add_up(self) -> None:
        self._sites = self._unnamed = 0
        by_satellites: dict[int, int] = {}
        for listeners in self.partitions.values():
            named = reduce(or_, listeners.sites.values(), 0)
            self._sites |= named
            self._unnamed += max(0, listeners.unnamed - named.bit_count())
            for mask, sites in listeners.sites.items():
                by_satellites[mask] = by_satellites.get(mask, 0) | sites
        self._on_satellite = [
            reduce(or_, (s for mask, s in by_satellites.items() if mask >> bit & 1), 0).bit_count()
            for bit in range(max(by_satellites, default=0).bit_length())
        ]
