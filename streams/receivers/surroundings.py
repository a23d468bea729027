"""When a frame was heard, from which satellite and by whom, as the text around it says.

The nearest statement wins: the frame's own record, then the last line above it that says.
"""

import re
from collections.abc import Iterable, Sequence

from streams import clock
from streams.receivers import columns, gnss, satellites, zones
from streams.receivers.logged import Facts, Time
from streams.receivers.timestamps import EVENT, YEAR_TO_SECOND, AmbiguousDate, Timestamps

Members = Sequence[tuple[str, str]]

_PAIR = (
    r"""(?<![\w.@-])["']?([\w.@-]{1,40})["']?\ ?[=:>]\ ?(?:"([^"]*)"|'([^']*)'|([^\s,;"'<>}\]]+))"""
)
_RECEIVER_LINE = (
    rf"""(?i)[-#\s<"']*(?:{"|".join(columns.RECEIVERS[:3])}){columns.IDENTIFIER}["']?"""
    r"""\ ?[=:>]\ ?["']?([^"'<,]+)[^\s]*"""
)
_MAY_HAVE_TIME = r"\d[-/.:年月時] ?\d|\d{8}|[-/ ]20\d\d|\d-[A-Za-z]{3}-\d|^\d{4}\s+\d"
_REMEMBERED = 1024
_MAX_NOTE = 512
"""A longer line with no frame is no title."""


class Surroundings:
    def __init__(self, timestamps: Timestamps) -> None:
        self.header: columns.Header | None = None
        self.above = Facts()
        """What the lines above say, for a frame whose own line does not."""
        self.first_row_time: Time | None = None
        """Of a table whose opening rows have none."""
        self.opens_with_title = False
        """Whether the time above the first frame has another label than the next one."""
        self._opening_label: str | None = None
        self._timestamps = timestamps
        self._row = Facts()
        self._has_undated_rows = False
        self._first_receiver: str | None = None
        self._not_satellites: set[int] = set()
        self._known: dict[str, Facts] = {}

    def of_line(self, before: str, after: str) -> tuple[str | None, Facts]:
        """The facts on a frame's line, and the format if they show it."""
        facts = Facts()
        if self.header and (cells := self.header.cells(before, after)):
            facts = self._of_row(self.header.columns, cells)
            # Until a row has borne it out, the header may be only a title.
            if facts.time:
                return "csv", facts
            if self.header.separator == " ":
                facts = facts._replace(receiver=None)
            elif self.header.columns.event_times:
                return "csv", facts._replace(time=self._event_time(self.header.columns, cells))
        text = f"{before} {after}"
        if '{"' in before:
            members = self.of_members([_pairs(text)])
            return "json", members if members.time else members._replace(time=self._time(text, ""))
        time = self._time(before, after) or self._timestamps.named_gps_time(text)
        _, satellite, receiver = _merged(facts, self._who(text))
        in_cell = not before or before.rstrip(' "').endswith((",", ";", "\t"))
        return time and ("csv" if in_cell else "journal"), Facts(time, satellite, receiver)

    def of_members(self, scopes: Iterable[Members]) -> Facts:
        """The facts in a JSON object and in those around it. A key or an item has no name."""
        facts = Facts()
        for members in filter(None, scopes):
            own = self._of_names(members)
            if unnamed := ",".join(value for name, value in members if not name):
                satellite = satellites.in_text(unnamed) or self._unnamed_satellite(unnamed)
                own = _merged(own, Facts(self._time(unnamed, ""), satellite))
            if not own.time and not facts.time:
                # A time under a name that means nothing here is still better than none.
                odd = (value for name, value in members if not re.search(EVENT, name.lower()))
                own = own._replace(time=self._timestamps.latest("/ ".join(odd)[:_MAX_NOTE]))
            facts = _merged(facts, own) if any(facts) else own
        return facts

    def learn_from_members(self, members: Members) -> None:
        """Take note of the date and the zone in an outer object, which inner times may lack."""
        for name, value in members:
            if "zone" in columns.named((name,)).roles:
                self._timestamps.stated_zone = zones.mentioned(value)
            elif re.search("date$|日付", name.lower()):
                self._timestamps.partial(value, named=True)
            elif "week" in columns.named((name,)).roles:
                self._timestamps.named_gps_time(f"week {value}")
            elif not name:
                self._timestamps.partial(value)

    def learn(self, line: str, *, before_frames: bool) -> bool:
        """Take note of a line with no frame. False means that it changed nothing."""
        if header := columns.read_header(line):
            # A remark in the middle of a table is no new header.
            if header.separator != " " or not self._row.time:
                self.header, self._row = header, Facts()
            if header.separator != " " and header.columns.zone:
                return True
        if len(line) > _MAX_NOTE:
            return bool(header)
        earlier = self.above, self._timestamps.stated_zone
        self._learn_time(line, before_frames)
        if match := re.fullmatch(_RECEIVER_LINE, line):
            # One name in a title may be a model, which other stations' files have too.
            name = columns.receiver_name(match[1].strip())
            self._first_receiver = self._first_receiver or name
            self.above = self.above._replace(
                receiver=None if name == self._first_receiver else name
            )
        return bool(header) or earlier != (self.above, self._timestamps.stated_zone)

    def _learn_time(self, line: str, before_frames: bool) -> None:
        time = self._timestamps.named_gps_time(line)
        try:
            if not time and re.search(_MAY_HAVE_TIME, line):
                is_number = bool(re.fullmatch(r"(?i)\W*(\w*(time|stamp|ts)\W+)?[\d. \t]+\W*", line))
                time = self._timestamps.latest(line, numbers=is_number)
                time = time or self._timestamps.partial(line)
        except AmbiguousDate:
            self._timestamps.assumptions["a date that can be read two ways not used"] = None
        if time:
            self.above = self.above._replace(time=time._replace(kind="since"))
            label = re.split(r"\d", line, maxsplit=1)[0]
            if not before_frames and self._opening_label is not None:
                self.opens_with_title = label != self._opening_label
            self._opening_label = label if before_frames else None
        # The zone of one time, such as that of an export, says nothing of the others.
        if before_frames and (not time or time.kind == "day") and (zone := zones.mentioned(line)):
            self._timestamps.stated_zone = zone

    def _who(self, text: str) -> Facts:
        """The satellite and the receiver. Less its time of day, a line is one of only a few."""
        text = re.sub(r":(?<=\d:)\d\d(?::\d\d[.\d]*)?(?!\d)", ":00", text)
        if (facts := self._known.get(text)) is None:
            pairs = _pairs(text)
            names = columns.named(tuple(name for name, _ in pairs))
            satellite, receiver = names.who([value for _, value in pairs])
            satellite = satellite or satellites.in_text(text) or self._unnamed_satellite(text)
            if len(self._known) > _REMEMBERED or len(text) > _MAX_NOTE:
                self._known.clear()
            facts = self._known[text] = Facts(None, satellite, receiver)
        return facts

    def _time(self, before: str, after: str) -> Time | None:
        timestamps = self._timestamps
        time = timestamps.latest(before) or (timestamps.latest(after) if after else None)
        return time or timestamps.partial(f"{before} {after}")

    def _of_names(self, members: Members) -> Facts:
        names = columns.named(tuple(name for name, _ in members))
        return names.read([value for _, value in members], self._timestamps)

    def _of_row(self, names: columns.Columns, cells: list[str]) -> Facts:
        """An empty cell repeats the one above it, as merged cells do."""
        facts = names.read(cells, self._timestamps)
        if not facts.time and names.times:
            self._has_undated_rows = True
        if facts.time and not self._row.time and self._has_undated_rows:
            self.first_row_time = self.first_row_time or facts.time
        if (facts.time or self._row.time) and self._has_undated_rows:
            self._timestamps.assumptions["some rows have no readable time"] = None
        if "satellite" not in names.roles and len(cells) > 2:
            facts = facts._replace(satellite=facts.satellite or _named_in(cells))
        self._row = Facts(facts.time or self._row.time, None, facts.receiver or self._row.receiver)
        return Facts(self._row.time, facts.satellite, self._row.receiver)

    def _event_time(self, names: columns.Columns, cells: list[str]) -> Time | None:
        """Last of all: a column with an unknown name may yet hold the reception time."""
        others = (cell for index, cell in enumerate(cells) if index not in names.event_times)
        if time := self._time(",".join(others), ""):
            return time
        times = (self._timestamps.read("".join(cells[i : i + 1])) for i in names.event_times)
        if time := next(filter(None, times), None):
            note = "no column has the reception time, so that of the report or event is taken"
            self._timestamps.assumptions[note] = None
        return time

    def _unnamed_satellite(self, text: str) -> int | None:
        """A number is a PRN if its place has never held anything else, as a counter's would."""
        text = re.sub(YEAR_TO_SECOND, "", text)
        words = re.findall(r"[^\s,;|\"'\[\]]+", text)[:32]
        if len(words) > 2 and words[2].isdecimal() and _is_week_and_second(*words[:2]):
            # Tools that count in GPS weeks give the PRN next, whatever the system.
            prn = int(words[2][:4])
            return satellites.from_number(prn) if prn > 32 else satellites.OTHER
        found = None
        for place, word in enumerate(words):
            if not word.isdecimal() or place in self._not_satellites:
                continue
            number = int(word[:4])
            if number in gnss.PRNS or number + 128 in gnss.PRNS:
                found = found or satellites.from_number(number)
            elif number not in gnss.SBAS_PRNS:
                self._not_satellites.add(place)
                self._known.clear()
        if found:
            self._timestamps.assumptions["a number with no name taken for the satellite"] = None
        return found


def _pairs(text: str) -> Members:
    """Those written as name=value, "name": "value" or <name>value."""
    return [(name, "".join(values)) for name, *values in re.findall(_PAIR, text)]


def _is_week_and_second(week: str, second: str) -> bool:
    return bool(
        re.fullmatch(r"[1-5]\d{3} \d{1,6}(\.\d+)?", f"{week} {second}")
        and float(second) * clock.SECOND < clock.WEEK
    )


def _named_in(cells: list[str]) -> int | None:
    """A name such as J04 says what it is, whatever its column is called."""
    name = re.search(r",\s*(J\d\d|QZS-?\dR?)\s*,", f",{','.join(cells)},")
    return satellites.in_text(name[1]) if name else None


def _merged(near: Facts, far: Facts) -> Facts:
    return Facts(
        near.time or far.time, near.satellite or far.satellite, near.receiver or far.receiver
    )
