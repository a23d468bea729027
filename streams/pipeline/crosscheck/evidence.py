"""Who has heard one message, and when, over all partitions."""

from dataclasses import dataclass, field
from functools import cached_property

from streams.alerts import systems
from streams.alerts.meaning import Part
from streams.clock import to_datetime
from streams.pipeline.reports import MAX_SATELLITES, NAME_SAMPLE, Sighting
from streams.pipeline.settings import Settings
from streams.signals.frame import Signal

REPAIRED = -1
"""The partition of a sighting that a vote among damaged copies gave."""
UNKNOWN = -1


@dataclass(eq=False)
class Evidence:
    """All partitions' sightings of one message. It only grows, so a repeated one is harmless."""

    signal: Signal
    message: bytes
    word: bytes
    read_at: int
    """The time that completed its dates, fixed so that a restart reads it the same way."""
    arrival: int
    """Its place among all messages, for ties in time."""
    seen_at: int
    heard_at: int
    late: bool
    first_air: int
    last_air: int
    corrected_bits: int
    repeated_at: int = 0
    seconded_at: int = 0
    waited: bool = False
    was_published: bool = False
    at_head: bool = False
    """It was heard at the head of a backlog."""
    counts: dict[int, int] = field(default_factory=dict)
    receivers: list[str] = field(default_factory=list)
    satellites: list[int] = field(default_factory=list)
    sites: int = 0
    """Those that have heard it, as a set of the fleet's `SiteNumbers`."""
    site_count: int = 0

    # The fleet that it is measured against, as `counting.py` last found it.
    listening: int = 0
    """Sites. 0 where no share is asked for, and `UNKNOWN` while the fleet is not known."""
    recent_sites: int = 0
    recent_satellites: int = 0
    """The most that the fleet has had in the last minutes."""
    witnesses: int = 0
    """The sites that were delivering frames while it was on the air."""
    reach: float = 0.0
    """The share of those that any one frame reached."""
    recount_at: int = 0
    """When they are to be counted again. 0 is only at its next sighting."""

    @classmethod
    def first(cls, sighting: Sighting, arrival: int, now: int) -> "Evidence":
        return cls(
            sighting.signal,
            sighting.message,
            sighting.word,
            read_at=sighting.heard_at,
            arrival=arrival,
            seen_at=now,
            heard_at=sighting.heard_at,
            late=sighting.late,
            first_air=sighting.first_air,
            last_air=sighting.last_air,
            corrected_bits=sighting.corrected_bits,
        )

    @cached_property
    def part(self) -> Part:
        return systems.read(self.signal, self.word, to_datetime(self.read_at))

    def merge(self, partition: int, sighting: Sighting, sites: int, settings: Settings) -> None:
        self.counts[partition] = max(self.counts.get(partition, 0), sighting.receiver_count)
        self.receivers = sorted({*self.receivers, *sighting.receivers})[:NAME_SAMPLE]
        self.sites |= sites
        # A receiver whose site changes is still only one.
        counted = min(self.sites.bit_count(), self.receiver_count)
        self.site_count = max(self.site_count, counted)
        live_first = sorted(
            {*self.satellites, *sighting.satellites},
            key=lambda prn: (prn not in settings.live_satellites, prn),
        )
        self.satellites = sorted(live_first[:MAX_SATELLITES])
        # A prompt reception beats an earlier late one, so a slow clock cannot backdate an alert.
        self.late, self.heard_at = min(
            (self.late, self.heard_at), (sighting.late, sighting.heard_at)
        )
        self.first_air = min(self.first_air, sighting.first_air)
        self.last_air = max(self.last_air, sighting.last_air)
        self.seconded_at = max(self.seconded_at, sighting.seconded_at)
        self.repeated_at = max(self.repeated_at, sighting.repeated_at)
        self.corrected_bits = min(self.corrected_bits, sighting.corrected_bits)
        self.waited |= sighting.recording_ended
        self.at_head |= sighting.at_head

    @property
    def on_air_at(self) -> int:
        """When it came, for ordering. A time before the air time needs every receiver's word."""
        if self.late:
            return self.heard_at
        return max(self.heard_at, min(self.first_air, self.seconded_at))

    def live_satellites(self, settings: Settings) -> list[int]:
        return [prn for prn in self.satellites if prn in settings.live_satellites]

    @property
    def receiver_count(self) -> int:
        # While every name is known, one receiver on two partitions still counts once.
        if len(self.receivers) < NAME_SAMPLE:
            return len(self.receivers)
        clean = sum(count for partition, count in self.counts.items() if partition != REPAIRED)
        return max(NAME_SAMPLE, clean, self.counts.get(REPAIRED, 0))
