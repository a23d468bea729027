"""What is on the air in each second of a scenario.

DC Report has one frame every 4 s, the same on all four satellites. DCX has 14 slots a minute, in
which each message is sent twice, by priority, and null messages fill the rest. PRN 185 and 186 send
DCX for Japan, and the others for overseas.
"""

from collections.abc import Iterator
from itertools import count
from math import ceil
from typing import NamedTuple

from streams.clock import MINUTE, SECOND
from streams.signals.frame import Frame
from streams.signals.qzss import dcx, l1s
from streams.simulate.carousel import Carousel
from streams.simulate.dates import Calendar
from streams.simulate.extended import Queue
from streams.simulate.forgery import forge
from streams.simulate.reports import Report
from streams.simulate.scenario import Scenario

# Where the recordings have the slots, in UTC seconds modulo 4.
_REPORT_SLOT, _DCX_SLOT, _FORGED_SLOT = 3, 1, 0
# One DCX slot a minute stays empty, and one tells which satellites are sending.
_EMPTY_SECOND, _STATUS_SECOND = 57, 29
_OVERSEAS = (184, 189)


class Instant(NamedTuple):
    at: int
    """Unix milliseconds."""
    frames: list[Frame]
    forged: list[Frame]


def broadcast(
    scenario: Scenario, start: int, speed: float, *, drill: bool, loop: bool, forgeries: bool
) -> Iterator[Instant]:
    forged = forge(scenario) if forgeries else []
    marks = [mark for report in (*scenario.reports, *forged) for mark in report.marks()]
    while True:
        calendar = Calendar(start, speed, marks)
        sky = _Sky(scenario, forged, calendar, drill)
        length = scenario.length
        if loop:
            # The next round must not repeat a date, or its bulletins would be taken for copies.
            length = max(length, ceil((max(calendar.free_from, start + MINUTE) - start) * speed))
        for offset in range(-start % SECOND, length, SECOND):
            instant = sky.at(offset)
            if instant.frames or instant.forged:
                yield instant
        if not loop:
            return
        start = calendar.clock(length)


class _Sky:
    """One round of a scenario. After its end there are only null messages."""

    def __init__(
        self, scenario: Scenario, forged: list[Report], calendar: Calendar, drill: bool
    ) -> None:
        self._scenario = scenario
        self._calendar = calendar
        self._drill = drill
        self._carousel, self._counterfeit = (
            Carousel((report, report.frames(calendar, drill)) for report in reports)
            for reports in (scenario.reports, forged)
        )
        self._queues = {
            overseas: Queue(each for each in scenario.extended if each.overseas == overseas)
            for overseas in (False, True)
        }
        self._dcx_counter = count()

    def at(self, offset: int) -> Instant:
        now = self._calendar.clock(offset)
        second = (self._calendar.start + offset) // SECOND
        instant = Instant(now, [], [])
        if second % 4 == _DCX_SLOT and second % 60 != _EMPTY_SECOND:
            instant.frames.extend(self._dcx_frames(offset, second))
        if offset >= self._scenario.length:
            return instant
        if second % 4 == _REPORT_SLOT:
            instant.frames.extend(_report_frames(self._carousel.next(offset), second))
        elif second % 4 == _FORGED_SLOT:
            instant.forged.extend(_report_frames(self._counterfeit.next(offset), second))
        for warning in self._scenario.terrestrial:
            if warning.at <= offset < warning.until:
                instant.frames.extend(warning.frames(now, self._drill))
        return instant

    def _dcx_frames(self, offset: int, second: int) -> list[Frame]:
        is_status = second % 60 == _STATUS_SECOND
        flagged = l1s.LIVE_SATELLITES if is_status else _OVERSEAS
        designation = {
            "designation_type": int(is_status),
            "designation": sum(1 << 191 - satellite for satellite in flagged),
        }
        counter = next(self._dcx_counter) % 16
        sent = {}
        for overseas, queue in self._queues.items():
            message = queue.next(offset)
            fields = message.dated(self._calendar, self._drill) if message else {}
            sent[overseas] = dcx.encode(fields | designation, _preamble(second), counter)
        return [Frame("QZSS", sent[prn in _OVERSEAS], prn) for prn in l1s.LIVE_SATELLITES]


def _preamble(second: int) -> int:
    return l1s.PREAMBLES[(second + 2) % 3]


def _report_frames(message: bytes | None, second: int) -> list[Frame]:
    if message is None:
        return []
    data = l1s.seal(l1s.to_word(message), _preamble(second), second // 4 % 16)
    return [Frame("QZSS", data, satellite) for satellite in l1s.LIVE_SATELLITES]
