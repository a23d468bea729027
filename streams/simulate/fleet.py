"""Receivers that lose frames, damage them, report late, keep bad time, go silent and lie."""

import heapq
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from math import inf, log, log1p
from random import Random

from streams import clock, signals
from streams.signals.frame import BadFrame, Frame
from streams.signals.qzss import l1s
from streams.simulate.scenario import Scenario
from streams.simulate.sky import Instant, broadcast

Reception = tuple[int, str, Frame]
"""Unix milliseconds at which the frame reaches the service, the receiver's name, the frame."""

_MEAN_OUTAGE = clock.MINUTE
_BETWEEN_LIES = 4 * clock.SECOND


@dataclass(frozen=True, kw_only=True)
class Fleet:
    receivers: int = 5
    seed: int = 0
    loss: float = 0.0
    """The chance that a receiver misses a frame, drawn for each satellite's copy."""
    bit_errors: float = 0.0
    """The chance that a bit is flipped."""
    delay: int = 0
    """Milliseconds. Each receiver's frames take a time of its own, up to this, to arrive."""
    skew: int = 0
    """Milliseconds. Each receiver's clock is off by up to this much, either way."""
    outages: float = 0.0
    """The share of the time that a receiver hears nothing, in spells of a minute on average."""
    forgers: int = 0
    """Further receivers, which relay the real frames and all add the same forged ones."""
    captured: float = 0.0
    """The share of the honest receivers that hear a transmitter's lies in place of the sky."""

    def __post_init__(self) -> None:
        shares = self.loss, self.bit_errors, self.outages, self.captured
        if not all(0 <= share <= 1 for share in shares):
            raise ValueError("loss, bit_errors, outages and captured are shares from 0 to 1")
        if min(self.receivers, self.forgers, self.delay, self.skew) < 0:
            raise ValueError("receivers, forgers, delay and skew cannot be negative")

    def names(self) -> list[str]:
        """The honest receivers, then the forgers."""
        honest = [f"sim-{n + 1:03}" for n in range(self.receivers)]
        return honest + [f"sim-forger-{n + 1}" for n in range(self.forgers)]


def simulate(
    scenario: Scenario,
    fleet: Fleet,
    *,
    start: int | None = None,
    speed: float = 1,
    drill: bool = False,
    loop: bool = False,
) -> Iterator[Reception]:
    """Yield what the fleet hears, lazily and in order of arrival. It never sleeps.

    `start` is in Unix milliseconds, by default the scenario's own or else now. `speed` squeezes
    all times, those inside the messages too. `drill` marks every message as one, and leaves out
    what cannot be marked. A frame's `heard_at` is by its receiver's clock.
    """
    if not 0 < speed < inf:
        raise ValueError("speed must be above zero")
    if start is None:
        start = scenario.start or clock.now()
    has_lies = fleet.forgers > 0 or fleet.captured > 0
    air = broadcast(scenario, start, speed, drill=drill, loop=loop, forgeries=has_lies)
    listeners = _Listeners(fleet, start)
    if fleet.delay:
        return _in_order_of_arrival((instant.at, listeners.hear(instant)) for instant in air)
    return (reception for instant in air for reception in listeners.hear(instant))


@dataclass(slots=True)
class _Receiver:
    name: str
    forges: bool
    is_captured: bool
    delay: int
    skew: int
    fails_at: float = inf
    returns_at: float = inf


class _Listeners:
    def __init__(self, fleet: Fleet, start: int) -> None:
        self._fleet = fleet
        self._transmits_until = 0
        self._random = random = Random(fleet.seed)
        self._receivers = [
            _Receiver(
                name,
                forges=n >= fleet.receivers,
                is_captured=n < round(fleet.captured * fleet.receivers),
                delay=random.randint(0, fleet.delay),
                skew=random.randint(-fleet.skew, fleet.skew),
            )
            for n, name in enumerate(fleet.names())
        ]
        self._receivers.sort(key=lambda receiver: receiver.delay)
        if fleet.outages:
            for receiver in self._receivers:
                self._plan_outage(receiver, start, at_once=random.random() < fleet.outages)

    def _plan_outage(self, receiver: _Receiver, after: float, at_once: bool = False) -> None:
        mean_uptime = 0 if at_once else _MEAN_OUTAGE * (1 / self._fleet.outages - 1)
        receiver.fails_at = after + self._random.expovariate(1) * mean_uptime
        receiver.returns_at = receiver.fails_at + self._random.expovariate(1) * _MEAN_OUTAGE

    def hear(self, instant: Instant) -> Iterator[Reception]:
        """One receiver's frames of an instant come together."""
        now, loss, bit_errors = instant.at, self._fleet.loss, self._fleet.bit_errors
        chance = self._random.random
        skew, frames = None, instant.frames
        if instant.forged:
            self._transmits_until = now + _BETWEEN_LIES
        overpowered = instant.forged + [each for each in frames if each.signal != "QZSS"]
        for receiver in self._receivers:
            while now >= receiver.returns_at:
                self._plan_outage(receiver, receiver.returns_at)
            arrival, name = now + receiver.delay, receiver.name
            if receiver.skew != skew:
                skew = receiver.skew
                frames = _stamped(instant.frames, now + skew)
            if now < receiver.fails_at:
                is_captured = receiver.is_captured and now < self._transmits_until
                for frame in _stamped(overpowered, now + skew) if is_captured else frames:
                    if chance() < loss:
                        continue
                    if not bit_errors:
                        yield arrival, name, frame
                    elif heard := self._through_noise(frame):
                        yield arrival, name, heard
            if receiver.forges:
                for frame in _stamped(instant.forged, now + receiver.skew):
                    yield arrival, name, frame

    def _through_noise(self, frame: Frame) -> Frame | None:
        """None where the damage would pass for another message, which could be a real alert."""
        rate = self._fleet.bit_errors
        size = len(frame.data)
        bits = l1s.BITS if frame.signal == "QZSS" else 8 * size
        flips, position = 0, -1
        while True:
            gap = log(1 - self._random.random()) / log1p(-rate) if rate < 1 else 0
            position += 1 + int(min(gap, bits))
            if position >= bits:
                break
            flips |= 1 << 8 * size - 1 - position
        if not flips:
            return frame
        data = (int.from_bytes(frame.data) ^ flips).to_bytes(size)
        try:
            read = signals.check(frame.signal, data)
        except BadFrame:
            read = None
        if read:
            sent = signals.check(frame.signal, frame.data)
            if not sent or read.identity != sent.identity:
                return None
        return frame._replace(data=data)


def _stamped(frames: list[Frame], heard_at: int) -> list[Frame]:
    heard_at = max(0, heard_at)
    return [Frame(signal, data, satellite, heard_at) for signal, data, satellite, _ in frames]


def _in_order_of_arrival(runs: Iterable[tuple[int, Iterator[Reception]]]) -> Iterator[Reception]:
    """Merge endlessly many sorted runs, each of which starts no earlier than its given time."""
    heads: list[tuple[int, int, Reception, Iterator[Reception]]] = []

    def drain(until: float) -> Iterator[Reception]:
        while heads and heads[0][0] <= until:
            _, order, reception, run = heads[0]
            yield reception
            if following := next(run, None):
                heapq.heapreplace(heads, (following[0], order, following, run))
            else:
                heapq.heappop(heads)

    for order, (earliest, run) in enumerate(runs):
        yield from drain(earliest)
        if first := next(run, None):
            heapq.heappush(heads, (first[0], order, first, run))
    yield from drain(inf)
