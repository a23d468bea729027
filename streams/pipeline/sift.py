"""The hot path: check each frame, and collapse the copies of one partition into reports.

Nothing is decoded here, and nothing is kept that later frames would not rebuild.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any, NamedTuple

from streams import signals
from streams.clock import MINUTE, WEEK
from streams.pipeline.reports import (
    MAX_SATELLITES,
    NAME_SAMPLE,
    DamagedCopy,
    Reception,
    Report,
    is_late,
    satellite_bit,
)
from streams.pipeline.roll import Receiver, Roll
from streams.pipeline.settings import Settings
from streams.pipeline.tally import MEMORY, Tally
from streams.signals.frame import BadFrame, Message, Signal

RawFrame = tuple[Signal, bytes, int | None, int | None]
"""The fields of a Frame."""

_MAX_CHECKED = 50_000
_DAMAGED_PER_RECEIVER = 2
HURRIED_PER_SECOND = 8
"""Messages that only one receiver of the partition has heard. The air brings under one a second."""


class Refusal(NamedTuple):
    reason: str
    detail: str
    data: bytes


class Sifter:
    def __init__(self, partition: int, settings: Settings, rationed: bool = True) -> None:
        """`rationed` keeps damaged copies and one receiver's flood from holding up a live fleet."""
        self._rationed = rationed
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
        self._roll = Roll(settings.live_satellites, self._quorum)
        # A message has at most 48 valid forms, so nearly every frame has been checked before.
        self._checked: dict[Signal, dict[bytes, Message | None]] = {each: {} for each in MEMORY}
        self._tallies: dict[bytes, Tally] = {}
        self._changed: dict[Tally, None] = {}
        self._unhurried: dict[str, dict[Tally, None]] = {}
        self._urgent = False
        self._damaged: list[DamagedCopy] = []
        self._damaged_second = 0
        self._damaged_senders: Counter[str] = Counter()
        self._disputed: frozenset[bytes] = frozenset()

    @property
    def urgent(self) -> bool:
        """There is something that could create an alert or raise its verification."""
        return self._urgent or self._roll.urgent

    @property
    def has_news(self) -> bool:
        return bool(self._changed)

    @property
    def backlog(self) -> int:
        """The most messages of one receiver that are left for `report_backlog`."""
        return max(map(len, self._unhurried.values()), default=0)

    def receiver(self, name: str, arrived_at: int) -> Receiver:
        receiver = self._roll.receivers.get(name) or self._roll.enrol(name)
        receiver.arrived_at = arrived_at
        return receiver

    def take(
        self, receiver: Receiver, frames: Sequence[RawFrame], air: int, recorded: bool = False
    ) -> list[Refusal]:
        """Count frames that share an air time, and return those that were refused.

        `recorded` frames keep their own times. Others are believed only near the air time.
        """
        refusals = []
        index, tallies, outcomes = receiver.index, self._tallies, self.outcomes
        satellites, heard_qzss = 0, False
        receiver.frames += len(frames)
        for frame in frames:
            signal, data, satellite, _ = frame
            try:
                message = self._checked[signal][data]
            except KeyError:
                try:
                    message = self._check(signal, data)
                except BadFrame as error:
                    refusals.append(self._refuse(receiver, frame, error))
                    if error.reason == "bad_crc" and signal == "QZSS":
                        self._keep_for_vote(receiver, frame, air, recorded)
                    continue
            receiver.heard[signal] = receiver.arrived_at
            if signal == "QZSS":
                satellites |= self._bits.get(satellite, 0)
                heard_qzss = True
            if message is None:
                outcomes["idle"][satellite] += 1
                continue

            tally = tallies.get(message[0])
            if (
                tally is not None
                and tally.first_air <= air < tally.quiet_until
                and satellite in tally.satellites
                and index < len(copies := tally.copies)
                and copies[index]
                and not tally.corrected_bits
            ):
                if copies[index] < 255:
                    copies[index] += 1
                outcomes["copy"][satellite] += 1
                continue
            try:
                outcomes[self._count(receiver, frame, message, air, recorded)][satellite] += 1
            except BadFrame as error:
                refusals.append(self._refuse(receiver, frame, error))
        if heard_qzss:
            self._roll.attend(receiver, air // 1000, satellites)
        return refusals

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
        self, receiver: Receiver, frame: RawFrame, message: Message, air: int, recorded: bool
    ) -> str:
        """Count a copy that may tell something new, and return its outcome."""
        signal, _, satellite, heard_at = frame
        outcome = "copy"
        key = message.identity
        tally = self._tallies.get(key)
        if tally and air < tally.first_air and not tally.covers(air):
            # An old recording of a message must not reset the count of what is on the air.
            key += (air // MEMORY[signal]).to_bytes(8)
            tally = self._tallies.get(key)
        if tally is None or not tally.covers(air):
            limit = self._settings.new_message_limit
            if limit and not receiver.may_introduce(limit, receiver.arrived_at):
                raise BadFrame("flood", f"over {limit} new messages a day from this receiver")
            tally = self._tallies[key] = Tally(signal, message, air)
            outcome = "new"

        urgent = False
        if copies := tally.copies_from(receiver.index):
            tally.copies[receiver.index] = min(copies + 1, 255)
            if air >= tally.quiet_until:
                tally.add_repeat(air)
        else:
            tally.add_receiver(receiver.name, receiver.index)
            urgent = tally.receiver_count <= self._quorum
        if satellite not in tally.satellites and _has_room(tally, satellite, self._bits):
            tally.satellites.add(satellite)
            urgent = True

        heard_at = _believed(heard_at, air, recorded)
        late = is_late(heard_at, air)
        if not (copies or late) and heard_at > tally.seconded_at:
            tally.seconded_at = heard_at
        # Comparisons, because min and max cost five times as much.
        if (late, heard_at) < tally.first_heard:
            tally.first_heard = late, heard_at
        if air < tally.first_air:
            tally.first_air = air
        if air > tally.last_air:
            tally.last_air = air
        if message.corrected_bits < tally.corrected_bits:
            tally.corrected_bits = message.corrected_bits
        tally.touched_at = receiver.arrived_at
        if tally.receiver_count > 1 or self._hurries(receiver, tally):
            self._changed[tally] = None
            self._urgent |= urgent
        return outcome

    def _hurries(self, receiver: Receiver, tally: Tally) -> bool:
        """Whether a lone receiver's news goes in the next report. If not, it joins its backlog."""
        if not self._rationed or tally in self._changed:
            return True
        if receiver.name not in self._unhurried and receiver.may_hurry(HURRIED_PER_SECOND):
            return True
        self._unhurried.setdefault(receiver.name, {})[tally] = None
        return False

    def _refuse(self, receiver: Receiver, frame: RawFrame, error: BadFrame) -> Refusal:
        receiver.bad += 1
        self.outcomes.setdefault(error.reason, defaultdict(int))[frame[2]] += 1
        return Refusal(error.reason, str(error), frame[1])

    def _keep_for_vote(self, receiver: Receiver, frame: RawFrame, air: int, recorded: bool) -> None:
        if air // 1000 != self._damaged_second:
            self._damaged_second, self._damaged_senders = air // 1000, Counter()
        senders = self._damaged_senders
        has_room = receiver.name in senders or len(senders) < NAME_SAMPLE
        if not self._rationed or (has_room and senders[receiver.name] < _DAMAGED_PER_RECEIVER):
            senders[receiver.name] += 1
            _, data, satellite, heard_at = frame
            heard_at = _believed(heard_at, air, recorded)
            self._damaged.append(DamagedCopy(receiver.name, data, satellite, heard_at, air))
            self._urgent = True

    def end_recording(self, receiver: Receiver) -> None:
        for tally in self._tallies.values():
            if not tally.recording_ended and tally.copies_from(receiver.index):
                tally.recording_ended = True
                if tally.receiver_count > 1 or self._hurries(receiver, tally):
                    self._changed[tally] = None
                    self._urgent = True

    def report(self, now: int) -> Report:
        """What has changed since the last report, but for the backlog."""
        report = Report(
            self.partition,
            [tally.sighting() for tally in self._changed],
            self._roll.changed_censuses(now),
            self._damaged,
        )
        self._changed, self._damaged, self._urgent = {}, [], False
        return report

    def report_backlog(self, at_most: int) -> Report:
        """The oldest of each receiver's backlog."""
        sightings = []
        for name, tallies in list(self._unhurried.items()):
            for tally in list(islice(tallies, at_most)):
                sightings.append(tally.sighting())
                del tallies[tally]
            if not tallies:
                del self._unhurried[name]
        return Report(self.partition, sightings)

    def receptions(self, now: int) -> list[Reception]:
        return self._roll.receptions(now)

    def note_disputes(self, messages: Iterable[bytes]) -> None:
        """Learn the tracker's verdicts, which only the receivers' health depends on."""
        self._disputed = frozenset(messages)

    def health(self) -> list[dict[str, Any]]:
        disputed = [self._tallies[each] for each in self._disputed if each in self._tallies]
        return [
            self._roll.health(receiver, sum(each.copies_from(receiver.index) for each in disputed))
            for receiver in self._roll.receivers.values()
        ]

    def expire(self, now: int) -> list[str]:
        """Forget what has gone unheard, and return the names of the receivers among it."""
        remembered = len(self._tallies)
        for identity, tally in list(self._tallies.items()):
            if now - tally.touched_at > MEMORY[tally.signal]:
                del self._tallies[identity]
                if identity in self._disputed:
                    for receiver in self._roll.receivers.values():
                        receiver.disputed += tally.copies_from(receiver.index)
        if len(self._tallies) < remembered:
            self._checked = {
                signal: {
                    data: m for data, m in checked.items() if m and m.identity in self._tallies
                }
                for signal, checked in self._checked.items()
            }
        gone = self._roll.expire(now)
        for receiver in gone:
            for tally in self._tallies.values():
                if tally.copies_from(receiver.index):
                    tally.copies[receiver.index] = 0
        return [receiver.name for receiver in gone]


def _believed(heard_at: int | None, air: int, recorded: bool) -> int:
    if heard_at is not None and (recorded or air - WEEK <= heard_at <= air + MINUTE):
        return heard_at
    return air


def _has_room(tally: Tally, satellite: int | None, live: dict[int | None, int]) -> bool:
    """Invented satellite numbers must neither grow a sighting nor crowd out the real ones."""
    return satellite in live or len(tally.satellites) <= MAX_SATELLITES
