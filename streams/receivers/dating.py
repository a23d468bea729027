"""Settles the times that a log leaves in doubt, with the help of the frames themselves.

A DC Report carries its own time in UTC, and is on the air for a known time after it. That shows
the zone of a log that states none, and the hour in a log that gives only a date or a start.
"""

from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta, timezone
from functools import lru_cache
from itertools import pairwise
from operator import itemgetter

from streams import clock
from streams.receivers import records
from streams.receivers.logged import Logged, Time, logged, receiver_of, time_in_doubt
from streams.receivers.reader import Reader
from streams.signals.frame import Frame
from streams.signals.qzss import dcr, l1s, times

MAX_WAITING = 20_000
"""Frames kept back while the time is in doubt: over an hour of four satellites."""

_EARLY = 5 * clock.MINUTE
"""A report may be heard before its time: a typhoon's is rounded up."""
# By category, the longest that the application note has a report repeated, and a margin.
_HOURS_ON_AIR = {1: 0, 2: 2, 3: 2, 6: 10, 9: 1, 12: 3}
_MARGIN = 30 * clock.MINUTE
_FRESH = clock.HOUR
_JST = 9
_OFFSETS = range(-12, 15)
_ENOUGH_REPORTS = 50
_ABOVE = "frames dated by the last line above them that has a time"
_BELOW = "frames dated by the line below each, not the one above, as the log starts with a frame"
_BEFORE_TITLE, _AFTER_TITLE = clock.WEEK, 31 * clock.DAY
"""How far from a title's date a report can be, if the title is about the log at all."""


class Dating:
    """Returns a reader's frames in the same order, with a time where there is one."""

    def __init__(self, reader: Reader, given: int | None, now: Callable[[], int] | None) -> None:
        """A frame with no time gets the one `given`, else the log's last, else `now`."""
        self.notes: dict[str, None] = {}
        self.own_time: int | None = None
        """The last time that came from the log."""
        self.is_exact = True
        """Whether every frame has had a time of its own."""
        self._reader = reader
        self._given = given
        self._now = now
        self._waiting: list[Frame] | None = []
        self._first: Time | None = None
        self._titles: set[Time] = set()
        self._evidence: dict[bytes, tuple[Time, int, int]] = {}
        self._offset: int | None = None
        self._ignored_title: Time | None = None
        self._since: tuple[Time | None, int] = (None, 0)
        self._times_follow = False
        self._copies: dict[int, Frame] = {}
        self._originals: list[Frame] = []
        self._state: object = None
        self._before_its_time: list[Frame] = []

    def feed(self, frames: list[Frame]) -> list[Frame]:
        if not frames:
            return frames
        if self._waiting is None:
            return self._date(self._shift(frames))
        self._waiting += frames
        for frame in dict(zip(map(id, frames), frames, strict=True)).values():
            time = time_in_doubt(frame)
            if time is None:
                self._first = self._first or (Time(frame[3]) if frame[3] is not None else None)
                continue
            self._first = self._first or time
            if time.kind == "since":
                self._titles.add(time)
            self._note_evidence(frame, time)
        is_ready = len(self._waiting) >= MAX_WAITING or self._is_clear(self._waiting)
        return self._decide(self._waiting) if is_ready else []

    def flush(self) -> list[Frame]:
        """Decide on what has come so far, as at the end or when live input pauses."""
        frames = self._decide(self._waiting) if self._waiting else []
        if self._before_its_time:
            frames += self._date([_with_time(self._before_its_time.pop(), self._reader.time_above)])
        return frames

    def _decide(self, waiting: list[Frame]) -> list[Frame]:
        self._waiting = None
        # A log that starts with a frame and ends with a time gives each time after its frame.
        ends_with_time = self._reader.time_above != time_in_doubt(waiting[-1])
        if self._starts_undated(waiting) and (ends_with_time or len(waiting) >= MAX_WAITING):
            self._times_follow = len(self._titles) + ends_with_time > 1
        if not self._times_follow:
            self._weigh_title(waiting)
        waiting = self._shift(waiting)
        if first := self._reader.first_time or self._first:
            self.own_time = None if first == self._ignored_title else self._instant(first)
        return self._date(waiting)

    def _shift(self, frames: list[Frame]) -> list[Frame]:
        """The reader gives each frame the time above it, which may be that of the frame before."""
        if not self._times_follow:
            return frames
        frames = [*self._before_its_time, *frames]
        self._before_its_time = frames[-1:]
        return [_with_time(frame, time_in_doubt(after)) for frame, after in pairwise(frames)]

    def _starts_undated(self, frames: list[Frame]) -> bool:
        """Whether the first frame, and no other, has no time above it but perhaps a title's."""
        first, second = time_in_doubt(frames[0]), time_in_doubt(frames[min(1, len(frames) - 1)])
        is_undated = not frames[0].heard_at and (not first or self._reader.opens_with_title)
        return is_undated and second not in (None, first)

    def _is_clear(self, waiting: list[Frame]) -> bool:
        first = self._reader.first_time or self._first
        if first is None or (first.kind == "since" and len(self._titles) < 2):
            return False
        if first.kind == "since" and self._starts_undated(waiting):
            return False
        return not first.zoneless or len(self._evidence) >= _ENOUGH_REPORTS

    def _note_evidence(self, frame: Frame, time: Time) -> None:
        # The first hearing of a message is the nearest to its report time.
        if not time.zoneless or (message := frame.data[1:27]) in self._evidence:
            return
        if (report := _report_time(frame.data, time.at // clock.DAY)) is not None:
            category = dcr.HEADER.decode(l1s.to_word(frame.data))["category"]
            on_air = _HOURS_ON_AIR.get(category, 24) * clock.HOUR + _MARGIN
            self._evidence[message] = time, report, on_air

    def _weigh_title(self, frames: list[Frame]) -> None:
        """One date above all the frames may be that of an export, or of the receiver's firmware."""
        if len(self._titles) != 1:
            return
        (title,) = self._titles
        reports = (_report_time(frame.data, title.at // clock.DAY) for frame in set(frames))
        known = [report - title.at for report in reports if report is not None]
        if self._reader.first_time or self._given is not None:
            self._ignored_title = title
        elif known and not any(-_BEFORE_TITLE < each < _AFTER_TITLE for each in known):
            self._ignored_title = title
            day = clock.to_datetime(title.at).date()
            self.notes[f"the date {day} not used, as the frames' reports are far from it"] = None

    def _date(self, frames: list[Frame]) -> list[Frame]:
        if not frames:
            return frames
        # A log repeats a few frames, and the reader then gives the same objects again. Their
        # copies stay right until the clock moves. The originals are kept so that no id is reused.
        copies, originals = self._copies, self._originals
        state = (self.own_time, self._reader.first_time, self._now and self._now())
        if state != self._state or len(originals) > MAX_WAITING:
            self._state = state
            copies.clear()
            originals.clear()
        with suppress(KeyError):
            return list(map(copies.__getitem__, map(id, frames)))
        if Logged not in map(type, frames) and all(map(itemgetter(3), frames)):
            self.own_time = frames[-1].heard_at
            return frames
        result = []
        for frame in frames:
            if (copy := copies.get(id(frame))) is None:
                latest, copy = self.own_time, self._date_one(frame)
                if self.own_time != latest:
                    copies.clear()
                copies[id(frame)] = copy
                originals.append(frame)
            result.append(copy)
        return result

    def _date_one(self, frame: Frame) -> Frame:
        time, at = time_in_doubt(frame), frame.heard_at
        self.is_exact = self.is_exact and at is not None
        if time and time != self._ignored_title:
            if self._offset is None:
                self._note_evidence(frame, time)
            at = self._instant(time) if time.kind == "exact" else self._estimate(frame, time)
        if at is not None:
            self.own_time = at
        elif first := self._reader.first_time:
            at = self._instant(first)
        else:
            at = self.own_time if self._given is None else self._given
        if at is None and self._now:
            at = self._now()
            self.notes["frames without a time taken as heard now (see --time)"] = None
        return logged((frame[0], frame[1], frame[2], at), None, receiver_of(frame))

    def _estimate(self, frame: Frame, time: Time) -> int:
        """The start that the log gives, or the latest report time since then."""
        start = self._instant(time)
        at = self._since[1] if self._since[0] == time else start
        report = _report_time(frame.data, at // clock.DAY)
        end = start + clock.DAY + _EARLY if time.kind == "day" else at + _AFTER_TITLE
        if report is not None and start + _EARLY < report < end and report > at:
            at = report
            self.notes["times of day estimated from the frames' report times"] = None
        if time.kind == "since":
            self.notes[_BELOW if self._times_follow else _ABOVE] = None
        self._since = time, at
        return at

    def _instant(self, time: Time) -> int:
        if not time.zoneless:
            return time.at
        if self._offset is None:
            self._offset, reason = _infer_zone(list(self._evidence.values()))
            self.notes[f"times without a zone {reason} (see --timezone)"] = None
        return time.at - self._offset * clock.HOUR


def _with_time(frame: Frame, time: Time | None) -> Frame:
    return frame if frame.heard_at else logged((*frame[:3], None), time, receiver_of(frame))


def _infer_zone(evidence: list[tuple[Time, int, int]]) -> tuple[int, str]:
    """The hours from UTC at which most reports were heard while on the air, and why."""

    def fitting(offset: int) -> list[int]:
        ages = []
        for time, report, on_air in evidence:
            age = time.at - offset * clock.HOUR - report
            slack = {"exact": 0, "day": clock.DAY, "since": _AFTER_TITLE}[time.kind]
            if -_EARLY - slack <= age <= on_air:
                ages.append(age)
        return ages

    shown = "as the frames' report times show"
    in_utc, in_jst = fitting(0), fitting(_JST)
    if len(in_utc) == len(in_jst) > 0:
        # Reports of nine hours ago, and none newer, would be a rare chance.
        if -_EARLY <= min(in_jst) < _FRESH:
            return _JST, "read as JST, which suits the frames' report times best; UTC is possible"
        if evidence[0][0].kind == "since" and min(in_utc) >= -_EARLY:
            return 0, f"read as UTC, {shown}"
        return 0, "assumed to be UTC; JST suits the frames' report times as well"
    best = max(len(in_utc), len(in_jst))
    counts = {offset: len(fitting(offset)) for offset in _OFFSETS}
    is_exact = all(time.kind == "exact" for time, _, _ in evidence)
    most, offset = max((count, offset) for offset, count in counts.items())
    zone = timezone(timedelta(hours=offset))
    if is_exact and most > 2 * best and 2 * most > len(evidence):
        return offset, f"read as {zone}, a guess: neither UTC nor JST suits the report times"
    if not best:
        return 0, "assumed to be UTC"
    if is_exact and most > best:
        shown = f"though {zone} suits more of the frames' report times"
    return (_JST, f"read as JST, {shown}") if len(in_jst) == best else (0, f"read as UTC, {shown}")


@lru_cache(maxsize=4096)
def _report_time(data: bytes, day: int) -> int | None:
    """That of a sound DC Report, in the year that puts it nearest to a day since 1970."""
    if not records.is_frame(data) or l1s.message_type(data) != l1s.DC_REPORT:
        return None
    parts = dcr.HEADER.decode(l1s.to_word(data))["report_time"]
    moment = times.report_time(parts, clock.to_datetime(day * clock.DAY))
    return None if moment is None else clock.to_milliseconds(moment)
