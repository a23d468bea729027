"""The way of a frame: check it, count it as a copy of its message, and report what changed."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from streams import signals
from streams.clock import MINUTE, SECOND, WEEK
from streams.pipeline.reports import (
    LONGEST_HELD,
    MAX_SATELLITES,
    DamagedCopy,
    Reception,
    Report,
    satellite_bit,
)
from streams.pipeline.settings import Settings
from streams.pipeline.sift.copies import Copies
from streams.pipeline.sift.listeners import DeliveryCounter, Listening
from streams.pipeline.sift.receivers import ANONYMOUS, Receiver, Receivers
from streams.signals.frame import BadFrame, Message, Signal, Transmission
from streams.signals.traits import TRAITS

RawFrame = tuple[Signal, bytes, int | None, int | None]
"""The fields of a Frame."""

_MAX_CHECKED = 50_000
_NATIONWIDE = frozenset(signal for signal, traits in TRAITS.items() if traits.nationwide)


class Refusal(NamedTuple):
    reason: str
    detail: str
    data: bytes


class Sifter:
    def __init__(self, partition: int, settings: Settings) -> None:
        self.partition = partition
        # Adding to a Counter would cost three times as much.
        self.outcomes: dict[str, dict[int | None, int]] = {
            outcome: defaultdict(int) for outcome in ("new", "copy", "idle")
        }
        """Frames by outcome, then by satellite. A refusal's outcome is its reason."""
        self._settings = settings
        self._quorum = max(2, settings.quorum_receivers)
        self._bits: dict[int | None, int] = {
            prn: satellite_bit(prn) for prn in settings.live_satellites
        }
        self._mask = lru_cache(maxsize=256)(self._mask_of)
        self._receivers = Receivers(settings.live_satellites, settings.sites)
        self._listening = Listening()
        self._deliveries = DeliveryCounter()
        # A message has at most 48 valid forms, so nearly every frame has been checked before.
        self._checked: dict[Signal, dict[bytes, Message | None]] = {each: {} for each in TRAITS}
        self._on_air: dict[bytes, Copies] = {}
        self._changed: dict[Copies, None] = {}
        self._damaged: list[DamagedCopy] = []
        self._urgent = False
        self._disputed: frozenset[bytes] = frozenset()

    @property
    def urgent(self) -> bool:
        """There is something that could create an alert or raise its level: report it now."""
        return self._urgent or self._listening.urgent

    @property
    def has_news(self) -> bool:
        return bool(self._changed)

    @property
    def receiver_count(self) -> int:
        return len(self._receivers.by_name)

    def receiver(self, name: str, arrived_at: int, site: str | None = None) -> Receiver:
        """`site` is the one that the gateway has given it."""
        self._listening.watch_until(arrived_at)
        receiver = self._receivers.by_name.get(name) or self._receivers.add(name)
        receiver.arrived_at = arrived_at
        if site != receiver.given_site:
            self._receivers.move(receiver, site)
            self._listening.changed = True
        return receiver

    def note_no_frames_until(self, now: int) -> None:
        """The partition has been read to its end, so its receivers really are silent."""
        self._listening.watch_until(now)

    def note_fleet_gone(self) -> None:
        """Whoever is heard from now on is the whole fleet."""
        self._listening.start_afresh()

    def note_partitions(self, count: int) -> None:
        """The tracker confirms nothing until it has heard of the listeners of them all."""
        self._listening.partitions = count

    def take(
        self,
        receiver: Receiver,
        frames: Sequence[RawFrame],
        air: int,
        recorded: bool = False,
        old: bool = False,
        sent_at: int | None = None,
    ) -> list[Refusal]:
        """Count frames that arrived together, and return those that were refused.

        `recorded` frames keep their own times. Others are believed only near the air time.
        `old` ones were on the air long ago, so they do not show that anything is being received.
        `sent_at`, by the receiver's clock, shows how long it held each frame.
        """
        singly = [(signal, data, (prn,), heard_at) for signal, data, prn, heard_at in frames]
        return self.take_transmissions(receiver, singly, air, sent_at, recorded, old)

    def take_transmissions(
        self,
        receiver: Receiver,
        transmissions: Sequence[Transmission],
        air: int,
        sent_at: int | None,
        recorded: bool = False,
        old: bool = False,
    ) -> list[Refusal]:
        """As `take`. It runs for all that the fleet hears, so the usual cases call little."""
        refusals: list[Refusal] = []
        index, heard = receiver.index, {} if old else receiver.heard
        delivered: dict[int, int] = {}
        for transmission in transmissions:
            signal, data, satellites, heard_at = transmission
            receiver.frames += len(satellites)
            try:
                message = self._checked[signal][data]
            except KeyError:
                try:
                    message = self._check(signal, data)
                except BadFrame as error:
                    refusals += self._refuse(receiver, transmission, error)
                    if error.reason == "bad_crc" and TRAITS[signal].repairable:
                        self._keep_for_repair(receiver, transmission, air, recorded)
                    continue
            heard[signal] = receiver.arrived_at
            held = 0 if sent_at is None or heard_at is None else sent_at - heard_at
            if not 0 <= held <= LONGEST_HELD:
                held = 0
            if signal in _NATIONWIDE:
                second = (air - held) // SECOND
                delivered[second] = delivered.get(second, 0) | self._mask(satellites)

            if message is None:
                outcome = "idle"
            elif (
                (copies := self._on_air.get(message.identity))
                and copies.first_air <= air < copies.quiet_until + held
                and copies.satellites.issuperset(satellites)
                and index < len(counts := copies.by_receiver)
                and (count := counts[index])
                and not copies.corrected_bits
            ):
                # It tells nothing new.
                count += len(satellites)
                counts[index], outcome = count if count < 255 else 255, "copy"
            else:
                try:
                    is_new = self._count(receiver, transmission, message, air, held, recorded)
                except BadFrame as error:
                    refusals += self._refuse(receiver, transmission, error)
                    continue
                if is_new:
                    self.outcomes["new"][satellites[0]] += 1
                    satellites = satellites[1:]
                outcome = "copy"
            by_satellite = self.outcomes[outcome]
            for satellite in satellites:
                by_satellite[satellite] += 1
        if delivered:
            self._count_listener(receiver, air, delivered)
        return refusals

    def _count_listener(self, receiver: Receiver, air: int, delivered: dict[int, int]) -> None:
        """`delivered` has the satellites of each second of air time."""
        listening, satellites = self._listening, 0
        receiver.listened_at = listening.watched
        if receiver not in listening.receivers:
            listening.add(receiver)
        for some in delivered.values():
            satellites |= some
        if satellites & ~receiver.this_minute or air // MINUTE != receiver.minute:
            listening.changed |= receiver.note_satellites(satellites, air // MINUTE)
        if receiver.arrived_at >= receiver.refused_until and receiver.name != ANONYMOUS:
            self._deliveries.count(receiver.site, delivered)

    def _mask_of(self, satellites: tuple[int | None, ...]) -> int:
        return sum(self._bits.get(each, 0) for each in set(satellites))

    def _check(self, signal: Signal, data: bytes) -> Message | None:
        if signal not in self._checked:
            raise BadFrame("unknown_signal", "this version does not know the frame's signal")
        message = signals.check(signal, data)
        checked = self._checked[signal]
        if len(checked) >= _MAX_CHECKED:
            checked.clear()
        checked[data] = message
        return message

    def _count(
        self,
        receiver: Receiver,
        transmission: Transmission,
        message: Message,
        air: int,
        held: int,
        recorded: bool,
    ) -> bool:
        """Count copies that may tell something new, and return whether the message is new."""
        signal, _, satellites, heard_at = transmission
        copies = self._on_air.get(message.identity)
        if copies is None or not copies.covers(air):
            copies = self._other_spell(receiver, signal, message, air)
        is_new = not copies.receiver_count

        is_first = copies.add(receiver.name, receiver.index, len(satellites), air - held)
        if is_first and copies.receiver_count >= copies.urgent_at:
            self._urgent, copies.urgent_at = True, self._next_urgent_count(copies.receiver_count)
        for satellite in satellites:
            # Invented satellite numbers must neither grow a sighting nor crowd out the real ones.
            if satellite not in copies.satellites and (
                satellite in self._bits or len(copies.satellites) <= MAX_SATELLITES
            ):
                copies.satellites.add(satellite)
                self._urgent = True
        copies.note_times(_believed(heard_at, air, recorded), air, held, is_first)
        if message.corrected_bits < copies.corrected_bits:
            copies.corrected_bits = message.corrected_bits
        copies.touched_at = receiver.arrived_at
        self._changed[copies] = None
        return is_new

    def _next_urgent_count(self, count: int) -> int:
        """At the quorum, at this partition's share, and from there in steps of a sixth."""
        if count < self._quorum:
            return count + 1
        listening = len(self._listening.receivers)
        share = int(listening * self._settings.quorum_share) + 1
        return share if count < share else count + max(1, listening // 6)

    def _other_spell(
        self, receiver: Receiver, signal: Signal, message: Message, air: int
    ) -> Copies:
        """The count for a message that is new, back after a long pause, or from a recording."""
        key = message.identity
        if key in self._on_air and air < self._on_air[key].first_air:
            # An old recording of a message must not reset the count of what is on the air.
            key += (air // TRAITS[signal].longest_pause).to_bytes(8)
            if key in self._on_air and self._on_air[key].covers(air):
                return self._on_air[key]
        limit = self._settings.new_message_limit
        if limit and not receiver.may_introduce(limit, receiver.arrived_at):
            raise BadFrame("flood", f"over {limit} new messages a day from this receiver")
        copies = self._on_air[key] = Copies(signal, message, air)
        return copies

    def _refuse(
        self, receiver: Receiver, transmission: Transmission, error: BadFrame
    ) -> list[Refusal]:
        _, data, satellites, _ = transmission
        receiver.bad += len(satellites)
        for satellite in satellites:
            self.outcomes.setdefault(error.reason, defaultdict(int))[satellite] += 1
        return [Refusal(error.reason, str(error), data)] * len(satellites)

    def _keep_for_repair(
        self, receiver: Receiver, transmission: Transmission, air: int, recorded: bool
    ) -> None:
        _, data, satellites, heard_at = transmission
        heard_at = _believed(heard_at, air, recorded)
        self._damaged += [
            DamagedCopy(receiver.name, data, satellite, heard_at, air, receiver.site.id)
            for satellite in satellites
        ]
        self._urgent = True

    def end_recording(self, receiver: Receiver) -> None:
        """No further part will come for what this receiver has heard."""
        for copies in self._on_air.values():
            if not copies.recording_ended and copies.count_from(receiver.index):
                copies.recording_ended = self._urgent = True
                self._changed[copies] = None

    def report(self, now: int) -> Report:
        """What has changed since the last report."""
        report = Report(
            self.partition,
            [copies.take_sighting(self._receivers.site_ids) for copies in self._changed],
            self._deliveries.take_changes(now),
            self._damaged,
            listeners=self._listening.take_changes(),
        )
        self._changed, self._damaged, self._urgent = {}, [], False
        return report

    def receptions(self, now: int) -> list[Reception]:
        return self._receivers.receptions(now)

    def note_disputes(self, messages: Iterable[bytes]) -> None:
        """Learn what the tracker has disputed. Only the receivers' health depends on it."""
        self._disputed = frozenset(messages)

    def health(self) -> list[dict[str, Any]]:
        disputed = [self._on_air[each] for each in self._disputed if each in self._on_air]
        return [
            self._receivers.health(one, sum(each.count_from(one.index) for each in disputed))
            for one in self._receivers.by_name.values()
        ]

    def expire(self, now: int) -> list[str]:
        """Forget what has gone unheard, and return the names of the receivers among it."""
        self._expire_messages(now)
        self._deliveries.expire(now)
        gone = self._receivers.expire(now)
        for receiver in gone:
            self._listening.receivers.pop(receiver, None)
            # Another receiver will get its index.
            for copies in self._on_air.values():
                if copies.count_from(receiver.index):
                    copies.by_receiver[receiver.index] = 0
        return [receiver.name for receiver in gone]

    def _expire_messages(self, now: int) -> None:
        over = [
            identity
            for identity, copies in self._on_air.items()
            if now - copies.touched_at > TRAITS[copies.signal].longest_pause
        ]
        for identity in over:
            copies = self._on_air.pop(identity)
            if identity in self._disputed:
                for receiver in self._receivers.by_name.values():
                    receiver.disputed += copies.count_from(receiver.index)
        if over:
            self._checked = {
                signal: {data: m for data, m in checked.items() if m and m.identity in self._on_air}
                for signal, checked in self._checked.items()
            }


def _believed(heard_at: int | None, air: int, recorded: bool) -> int:
    if heard_at is not None and (recorded or air - WEEK <= heard_at <= air + MINUTE):
        return heard_at
    return air
