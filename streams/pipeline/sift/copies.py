"""The copies of one message in one partition."""

from bisect import insort
from collections.abc import Sequence
from itertools import compress

from streams.pipeline.reports import NAME_SAMPLE, ONE_TRANSMISSION, Sighting, is_late
from streams.signals.frame import Message, Signal
from streams.signals.traits import TRAITS


class Copies:
    __slots__ = (
        "by_receiver",
        "corrected_bits",
        "first_air",
        "first_heard",
        "last_air",
        "message",
        "names",
        "quiet_until",
        "receiver_count",
        "recording_ended",
        "repeated_at",
        "reported_count",
        "satellites",
        "seconded_at",
        "signal",
        "touched_at",
        "urgent_at",
    )

    def __init__(self, signal: Signal, message: Message, air: int) -> None:
        self.signal = signal
        self.message = message
        # By receiver index, stopping at 255. Sets of names would take 50 times the memory.
        self.by_receiver = bytearray()
        self.receiver_count = self.reported_count = 0
        self.urgent_at = 1
        """The count of receivers at which it is next reported at once."""
        self.names: list[str] = []
        self.satellites: set[int | None] = {None}
        self.first_heard = (True, 1 << 62)
        self.first_air = self.last_air = air
        self.quiet_until = air + ONE_TRANSMISSION
        """Repeats before this air time are only counted. A duplicate can change which repeat is
        looked at, and so move the time of first hearing if frames come out of order."""
        self.repeated_at = self.seconded_at = self.touched_at = 0
        self.corrected_bits = message.corrected_bits
        self.recording_ended = False

    def covers(self, air: int) -> bool:
        """Whether a copy at this time belongs to the same spell on the air."""
        traits = TRAITS[self.signal]
        end = min(self.last_air + traits.longest_pause, self.first_air + traits.longest_run)
        return self.first_air - traits.longest_pause < air < end

    def count_from(self, index: int) -> int:
        return self.by_receiver[index] if index < len(self.by_receiver) else 0

    def add(self, name: str, index: int, count: int, air: int) -> bool:
        """Count one receiver's copies, and return whether they are that receiver's first."""
        earlier = self.count_from(index)
        if not earlier:
            self._add_receiver(name, index)
        elif air >= self.quiet_until:
            self._add_repeat(air)
        self.by_receiver[index] = min(earlier + count, 255)
        return not earlier

    def note_times(self, heard_at: int, air: int, held: int, is_first: bool) -> None:
        late = is_late(heard_at, air)
        # Comparisons, because min and max cost five times as much.
        if is_first and not late and heard_at > self.seconded_at:
            self.seconded_at = heard_at
        if (late, heard_at) < self.first_heard:
            self.first_heard = late, heard_at
        if air < self.first_air:
            self.first_air = air
        if not is_first:
            air -= held
        if air > self.last_air:
            self.last_air = air

    def _add_receiver(self, name: str, index: int) -> None:
        if index >= len(self.by_receiver):
            self.by_receiver.extend(bytes(index + 64 - len(self.by_receiver)))
        self.receiver_count += 1
        if len(self.names) < NAME_SAMPLE or name < self.names[-1]:
            insort(self.names, name)
            del self.names[NAME_SAMPLE:]

    def _add_repeat(self, air: int) -> None:
        """Repeats are reported ever more rarely, as they have ever less to tell."""
        self.repeated_at = air
        pause = min((air - self.first_air) // 2, TRAITS[self.signal].longest_pause // 24)
        self.quiet_until = air + max(ONE_TRANSMISSION, pause)

    def take_sighting(self, site_ids: Sequence[bytes]) -> Sighting:
        sites = b""
        if self.receiver_count <= NAME_SAMPLE or self.receiver_count > self.reported_count:
            sites = b"".join(compress(site_ids, self.by_receiver))
        self.reported_count = self.receiver_count
        late, heard_at = self.first_heard
        return Sighting(
            self.signal,
            self.message.identity,
            self.message.word,
            self.receiver_count,
            self.names.copy(),
            sorted(prn for prn in self.satellites if prn is not None),
            heard_at,
            late,
            self.first_air,
            self.last_air,
            self.repeated_at,
            self.corrected_bits,
            self.recording_ended,
            self.seconded_at,
            sites,
        )
