"""The receivers of one partition, and how each is doing."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from streams.clock import DAY, MINUTE, to_datetime
from streams.pipeline.reports import LIVE_FOR, Reception, satellite_bit
from streams.pipeline.sites import site_id
from streams.signals.frame import Signal
from streams.signals.traits import TRAITS

ANONYMOUS = "anonymous"
"""Sends the records that have no key. They land on any partition, so it is never a witness."""


class Site:
    """With what it delivered in its last few seconds, which its receivers send in any order."""

    __slots__ = ("id", "recent", "second")

    def __init__(self, identity: bytes) -> None:
        self.id = identity
        self.second = -1
        """The latest."""
        self.recent = 0
        """A group of bits for each second, the latest lowest."""


class Receiver:
    __slots__ = (
        "arrived_at",
        "bad",
        "clock_skew",
        "disputed",
        "frames",
        "given_site",
        "heard",
        "index",
        "introduced",
        "introduced_at",
        "last_minute",
        "listened_at",
        "minute",
        "name",
        "refused_until",
        "satellites",
        "site",
        "this_minute",
    )

    def __init__(self, name: str, index: int, site: Site) -> None:
        self.site = site
        self.given_site: str | None = None
        """As its last record named it."""
        self.name = name
        self.index = index
        self.arrived_at = 0
        self.heard: dict[Signal, int] = {}
        self.frames = self.bad = self.disputed = 0
        self.clock_skew: int | None = None
        self.introduced = 0.0
        self.introduced_at = 0
        self.refused_until = 0
        """Until then it is over its daily limit, and so no witness to what it does not report."""
        self.listened_at = 0
        self.minute = -1
        self.satellites = self.this_minute = self.last_minute = 0

    def note_satellites(self, satellites: int, minute: int) -> bool:
        """Keep those of this minute and the one before. Return whether they have changed."""
        if minute > self.minute:
            self.last_minute = self.this_minute if minute == self.minute + 1 else 0
            self.minute, self.this_minute = minute, 0
        self.this_minute |= satellites
        before, self.satellites = self.satellites, self.this_minute | self.last_minute
        return before != self.satellites

    def may_introduce(self, daily_limit: int, now: int) -> bool:
        """Count one new message against a leaky bucket."""
        drained = max(0, now - self.introduced_at) * daily_limit / DAY
        self.introduced, self.introduced_at = max(0.0, self.introduced - drained), now
        if self.introduced + 1 > daily_limit:
            self.refused_until = now + MINUTE
            return False
        self.introduced += 1
        return True


class Receivers:
    def __init__(self, live_satellites: Iterable[int], sites: Mapping[str, str] | None) -> None:
        self.by_name: dict[str, Receiver] = {}
        self.site_ids: list[bytes] = []
        """By receiver index."""
        self._site_of = sites or {}
        self._sites: dict[bytes, Site] = {}
        self._live = sorted(live_satellites)
        self._free_indexes: list[int] = []

    def add(self, name: str) -> Receiver:
        index = self._free_indexes.pop() if self._free_indexes else len(self.by_name)
        receiver = self.by_name[name] = Receiver(name, index, self._site(name, None))
        self.site_ids[index : index + 1] = [receiver.site.id]
        return receiver

    def move(self, receiver: Receiver, given_site: str | None) -> None:
        receiver.given_site, receiver.site = given_site, self._site(receiver.name, given_site)
        self.site_ids[receiver.index] = receiver.site.id

    def _site(self, name: str, given: str | None) -> Site:
        """The operator's map outranks the gateway."""
        identity = site_id(name, self._site_of.get(name, given))
        return self._sites.setdefault(identity, Site(identity))

    def expire(self, now: int) -> list[Receiver]:
        """Forget those that have been silent for a day, and return them."""
        gone = [each for each in self.by_name.values() if now - each.arrived_at > DAY]
        for receiver in gone:
            del self.by_name[receiver.name]
            self._free_indexes.append(receiver.index)
        if gone or len(self._sites) > len(self.by_name):
            self._sites = {each.site.id: each.site for each in self.by_name.values()}
        return gone

    def receptions(self, now: int) -> list[Reception]:
        times: dict[Signal, list[int]] = defaultdict(list)
        satellites: dict[Signal, int] = defaultdict(int)
        live_after = now - LIVE_FOR
        for receiver in self.by_name.values():
            for signal, at in receiver.heard.items():
                times[signal].append(at)
                if at > live_after:
                    satellites[signal] |= receiver.satellites
        return [
            Reception(
                signal,
                max(heard),
                len([at for at in heard if at > live_after]),
                self._prns(satellites[signal]) if TRAITS[signal].nationwide else [],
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
