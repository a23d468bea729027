"""What a sifter tells the tracker. On the wire it is schemas/sightings.avsc.

Two times describe a reception. `heard_at` is the receiver's own, and dates the alert. The air
time decides which frames of other receivers it is compared with, so a receiver must not be able to
choose it: it is when the broker got the frame, and the frame's own time only in an old recording.

A feeder holds back repeats and null messages, so these are moved back by as long as it says that it
held them, up to `LONGEST_HELD`. That gives a liar only what it would have had by sending them then.
A receiver's first copy of a message is never moved.
"""

from collections.abc import Sequence
from typing import NamedTuple

from streams import limits
from streams.clock import MINUTE, SECOND
from streams.signals.frame import Signal

NAME_SAMPLE = 16
"""Receivers are named by the first few in sort order, which no order of arrival can change."""
MAX_SATELLITES = 16
ONE_TRANSMISSION = 3 * SECOND
"""Copies closer together than this were sent at once, however many satellites carried them."""
LONGEST_HELD = limits.HOLD + SECOND
"""With a second for a slow link. An older frame is a backlog, and counts when it arrives."""
LIVE_FOR = MINUTE
"""A receiver is live for this long after its last valid frame."""


class Sighting(NamedTuple):
    """All that one partition knows of one message."""

    signal: Signal
    message: bytes
    word: bytes
    receiver_count: int
    receivers: Sequence[str]
    satellites: Sequence[int]
    heard_at: int
    late: bool
    """No receiver delivered it within a minute of `heard_at`: a backlog, or a slow clock."""
    first_air: int
    last_air: int
    repeated_at: int = 0
    """The latest air time at which a receiver heard it anew."""
    corrected_bits: int = 0
    recording_ended: bool = False
    seconded_at: int = 0
    """The latest time at which a receiver that was not late first heard it."""
    sites: bytes = b""
    """Those of its receivers. A long list is left out while it is as last reported."""
    at_head: bool = False
    """From the newest frames of a partition whose older ones are still unread."""


class Listeners(NamedTuple):
    """The sites of one partition that are listening to the satellites now."""

    sites: dict[int, bytes]
    """By the satellites that they hear, as a mask of `satellite_bit`s."""
    complete: bool
    """False from a sifter that has only just taken over, and so may not have heard them all."""
    partitions: int = 0
    """How many partitions there are to hear from. 0 if it is not known."""
    unnamed: int = 0
    """From a release that only counted its receivers: that count."""
    at_head: bool = False
    """As of a sighting. They are kept apart from the listeners of the older frames."""


class DeliveryRow(NamedTuple):
    """How many sites delivered frames of exactly these satellites, in each second of a minute."""

    satellites: int
    by_second: list[int]


class Deliveries(NamedTuple):
    """The valid satellite frames of one minute of air time, in one partition."""

    minute: int
    site_count: int
    rows: Sequence[DeliveryRow]


class DamagedCopy(NamedTuple):
    """A QZSS frame that failed its CRC, kept for a vote."""

    receiver: str
    data: bytes
    satellite: int | None
    heard_at: int
    air: int
    site: bytes


class Reception(NamedTuple):
    """What one partition is receiving of one signal, for the heartbeat."""

    signal: Signal
    last_frame_at: int
    receivers: int
    satellites: Sequence[int]


class Report(NamedTuple):
    """One record of the sightings topic. An empty one is a tick of the clock."""

    partition: int = 0
    sightings: Sequence[Sighting] = ()
    deliveries: Sequence[Deliveries] = ()
    damaged: Sequence[DamagedCopy] = ()
    receptions: Sequence[Reception] = ()
    arrived_at: int | None = None
    """When the broker got the frame that made it urgent, for the latency metric."""
    listeners: Listeners | None = None

    @property
    def is_empty(self) -> bool:
        return not any(
            (self.sightings, self.deliveries, self.damaged, self.receptions, self.listeners)
        )


def is_late(heard_at: int, air: int) -> bool:
    return not -MINUTE <= air - heard_at <= MINUTE


def satellite_bit(prn: int) -> int:
    """PRNs 183 to 202 are those set aside for QZSS."""
    return 1 << prn - 183 if 183 <= prn <= 202 else 0
