"""Dates and times as loggers and spreadsheets write them."""

import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta, tzinfo
from functools import cache
from typing import TypeVar

from streams import clock
from streams.receivers import gnss, zones
from streams.receivers.logged import Time

_T = TypeVar("_T")

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAME = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_DATE = rf"""
    (?: (?P<y>\d{{4}})\ ?[-/.年_]\ {{0,2}}(?P<m>\d\d?)\ ?[-/.月_]\ {{0,2}}(?P<d>\d\d?)日?
      | (?:令和|R)\ ?(?P<reiwa>\d\d?|元)[/.年]\ ?(?P<rm>\d\d?)[/.月]\ ?(?P<rd>\d\d?)日?
      | (?P<first>\d\d?)(?P<mark>[-/.])(?P<second>\d\d?)(?P=mark)(?P<last>\d{{4}}|\d\d)
      | (?P<day>\d\d?)[-/\ ](?P<name>{_NAME})[-/\ ,]{{1,2}}(?P<year>\d{{4}}|\d\d(?!:))
      | (?:\b(?P<name2>{_NAME})|(?P<m2>\d\d?)月)\ {{0,2}}(?P<day2>\d\d?)(?:日|st|nd|rd|th)?
        (?:,?\ (?P<year2>\d{{4}}))?
      | (?P<compact_day>20[1-7]\d[01]\d[0-3]\d)(?!\d) )"""
_WEEKDAY = (
    r"(?:\ ?\(\w{1,9}\)|\ ?[月火水木金土日](?:曜日?)?|\ (?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6})"
)
_TIME_OF_DAY = r"""(?P<half_ja>午前|午後)?\ ?
    (?P<H>\d\d?)[:時]\ ?(?P<M>\d\d?)分?(?:(?::|(?<=分)\ ?)(?P<S>\d\d?)秒?
    (?:(?:\.|[,:](?=\d{3}(?:\d{3})?(?![\d,])))(?P<f>\d{1,9})(?![-/]\d+[-/]))?)?"""
# In "09:57-13:00 JST" the second time is the end of a span, and no offset.
_AFTER = rf"""(?!\d) (?:\s?(?P<half>[AP])\.?M\b\.?)? (?:[-~〜]\d\d?:\d\d(?=\ ?(?:JST|UTC)))?
    (?:\ ?[(\[]?(?P<zone>{zones.NAME}|{zones.OFFSET}|Z\b))?"""
_STAMP = rf"""(?<![\d.])(?:
    {_DATE} {_WEEKDAY}? (?:[T_:-]|[\s,;"|]{{1,4}}(?:at\ )?|(?<=[日)])) {_TIME_OF_DAY}
  | (?P<compact>20\d\d(?:\d{{4}}|-\d\d-\d\d)[-T_\ ,\t]?\d\d[-_.]?\d\d[-_.]?\d\d)
    (?:\.?(?P<f2>\d{{3}})|\.(?P<f3>\d{{1,9}}))?
  ) {_AFTER} (?:\ (?P<year3>20\d\d)\b)?"""
_DATE_ALONE = rf"(?<![\w.:/-]){_DATE}(?![\d:]|[./-]\d)"
_TIME_ALONE = rf"(?<![\d.:+-]){_TIME_OF_DAY}(?![:.]\w){_AFTER}"
_SECONDS = r":(?<=\d:\d\d:)([0-5]\d)(?:\.(\d{1,9}))?(?!\d|[.,:]\d)"
_WEEK_AND_SECOND = r"(?<![\w.:/-])([1-5]\d{3})[\s,;:|]+(\d{1,6}(?:\.\d+)?)(?![\w.:/-])"
_SECOND_AND_WEEK = r"(?<![\w.:/-])(\d{1,6}\.\d+|\d{5,6})[\s,;|]+(2\d{3})(?![\w.:/-])"
_NAMED_WEEK = r"(?:week|(?<![a-z])wnc?|週)[_\ ]?(?:no|number|番号)?\W{0,4}([12]\d{3})(?![\d/-])"
_NAMED_SECOND = r"(?:(?<![a-z])(?:i?tow|sow|sec(?:ond)?s?)(?:_m?s)?|of.week|週秒)\W{0,4}([\d.]*\d)"
YEAR_TO_SECOND = r"(?<![\w.])(20[1-7]\d|(?<=^1\d\d\ )\d\d)" + r"[\s,]+(\d\d?)" * 5 + r"(?!\w)"
_NUMBER = r"(?<![\w.])(?:(1[2-9]\d{8}|2\d{9})(?:\.(\d+)|(\d{3}|\d{6}|\d{9})(?:\.\d+)?)?)(?![\w.])"
_ISO = re.compile(
    r"""[ "\[]*(20[1-9]\d-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{1,9})?(?:Z|[-+]0\d:[03]0))"""
    r"""[] ",;\t]*""",
    re.ASCII,
)
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001 - a serial day has no zone

AMBIGUOUS = "a date such as 01/02/2024 can be read two ways: give --time, or write it as 2024-02-01"


class AmbiguousDate(ValueError):
    """The date can be read in more than one way, and nothing says which is meant."""


EVENT = (
    r"report|issue|onset|expir|origin|occur|arrival|expect|発表|発生|到達|予想|基点|基準|解析|推定"
)
"""Words for a time that is in the message, and so is not when it was heard."""


@cache
def _compiled(pattern: str) -> re.Pattern[str]:
    """Compiled on first use, which most streams never come to."""
    return re.compile(pattern, re.IGNORECASE | re.VERBOSE)


def iso_time(text: str) -> int | None:
    """The commonest form, read five times as fast: nothing but ISO 8601 with a zone."""
    if match := _ISO.fullmatch(text):
        try:
            moment = datetime.fromisoformat(match[1])
        except ValueError:
            return None
        if moment.year in gnss.YEARS:
            return clock.to_milliseconds(moment)
    return None


def gps_time(week: str, second: str) -> Time | None:
    if not (re.fullmatch(r"\d{4}(\.0)?", week) and re.fullmatch(r"\d{1,9}(\.\d+)?", second)):
        return None
    # u-blox and Septentrio count the week in milliseconds.
    unit = 1 if float(second) * clock.SECOND >= clock.WEEK else clock.SECOND
    at = gnss.from_gps_time(int(week[:4]), round(float(second) * unit))
    return None if at is None else Time(at)


class Timestamps:
    """Reads the times of one stream, and notes whatever it had to assume."""

    def __init__(self, zone: tzinfo | None, reference: int | None) -> None:
        self.assumptions: dict[str, None] = {}
        self.stated_zone: tzinfo | None = None
        """What a title or a comment says."""
        self._zone = zone
        self._reference = reference
        self._orders = {"month first", "day first", "year first"}
        self._latest: datetime | None = None  # on the log's own clock
        self._last_with_year: int | None = None
        self._week: int | None = None
        self._last_in_week = 0
        self._minute: tuple[object, ...] = ()
        self._minute_start: Time | None = None

    def read(self, text: str, zone: tzinfo | None = None) -> Time | None:
        """The first full time in the text. `zone` is what a column's name says."""
        if (at := iso_time(text)) is not None:
            return Time(at)
        if text.isdecimal() and (match := _compiled(_NUMBER).fullmatch(text)):
            return _from_number(match)
        return self._by_minute(self._first, text, zone)

    def latest(self, text: str, *, numbers: bool = True) -> Time | None:
        """Of times that have no names, reception is the last to happen."""
        if (at := iso_time(text)) is not None:
            return Time(at)
        return self._by_minute(self._last, text, numbers)

    def _by_minute(self, read: Callable[[str, _T], Time | None], text: str, how: _T) -> Time | None:
        """Most texts differ from the one before only in their seconds, and need no more reading."""
        parts = _compiled(_SECONDS).split(text)
        if len(parts) != 4:
            return read(text, how)
        before, second, fraction, after = parts
        minute = (before, after, read, how, self.stated_zone)
        if minute != self._minute:
            self._minute, self._minute_start = minute, None
            return read(text, how)
        into_minute = int(second) * clock.SECOND + _milliseconds(fraction)
        if start := self._minute_start:
            return Time(start.at + into_minute, start.zoneless)
        start, time = read(f"{before}:00{after}", how), read(text, how)
        if start and time and time.at - start.at == into_minute > 0:
            self._minute_start = start
        return time

    def _first(self, text: str, zone: tzinfo | None) -> Time | None:
        if match := _compiled(_STAMP).search(text):
            return self._from_stamp(match, zone)
        match = _compiled(_NUMBER).search(text)
        return _from_number(match) if match else None

    def _last(self, text: str, numbers: bool) -> Time | None:
        matches = _of_reception(_STAMP, text)
        if not matches and numbers:
            if match := _compiled(_NUMBER).search(text):
                return _from_number(match)
            return None if re.search(r"(?<!\d{3})\d:\d", text) else self._from_fields(text)
        with_year = [match for match in matches if not match["day2"] or match["year2"]]
        times = list(filter(None, (self._from_stamp(each, None) for each in with_year or matches)))
        if len(set(times)) > 1 and numbers:
            self.assumptions["of several unnamed times on a line, the latest taken"] = None
        return max(times, default=None)

    def _from_fields(self, text: str) -> Time | None:
        """A time as separate numbers: year to second, or GPS week and second in either order."""
        if match := _compiled(YEAR_TO_SECOND).search(text):
            year, *others = match.groups()
            # Two digits are those of an SBAS message file, which keeps GPS time.
            stamp = "{}-{}-{} {}:{:0>2}:{:0>2}".format(_year(year), *others)
            return self._first(stamp + " GPST" * (len(year) == 2), None)
        if match := _compiled(_WEEK_AND_SECOND).search(text):
            return gps_time(match[1], match[2])
        match = _compiled(_SECOND_AND_WEEK).search(text)
        return gps_time(match[2], match[1]) if match else None

    def named_gps_time(self, text: str) -> Time | None:
        """As in "week 2295 tow 112001". A week alone is kept for the seconds that follow."""
        if week := _compiled(_NAMED_WEEK).search(text):
            self._week, self._last_in_week = int(week[1]), 0
            text = text.replace(week[0], " ")
        second = _compiled(_NAMED_SECOND).search(text) if self._week else None
        # With no week beside it, "10 seconds" may be any duration.
        is_of_week = second and (week or not second[0].lower().startswith("sec"))
        return self.in_last_week(second[1]) if second and is_of_week else None

    def in_last_week(self, second: str) -> Time | None:
        """A second of the week that was last named, or of the next once the count has restarted."""
        if not self._week or not (time := gps_time(str(self._week), second)):
            return None
        if time.at < self._last_in_week - clock.WEEK // 2:
            self._week += 1
            time = Time(time.at + clock.WEEK)
        self._last_in_week = time.at
        return time

    def partial(self, text: str, zone: tzinfo | None = None, *, named: bool = False) -> Time | None:
        """A date, a time of day, or the two apart. Outside a `named` column, it must be plain."""
        dates = _of_reception(_DATE_ALONE, text)
        dates = [each for each in dates if named or _is_plainly_a_date(each)]
        times = [each for each in _of_reception(_TIME_ALONE, text) if named or each["S"]]
        day = self._day(dates[0], timedelta()) if dates else None
        time_of_day = _time_of_day(times[0]) if times else None
        if day is None and (dates or _compiled(_STAMP).search(text)):
            return None
        if time_of_day is None:
            return self._in_zone(day, zone)._replace(kind="day") if day else None
        moment = day + time_of_day if day else self._next(time_of_day)
        return self._in_zone(moment, zone, times[0]["zone"]) if moment else None

    def formatted_number(self, text: str, zone: tzinfo | None) -> Time | None:
        """What a spreadsheet makes of a time. Only a time column can be trusted to hold one."""
        if match := re.fullmatch(r"[45]\d{4}([.,]\d+)?", text):
            seconds = round(float(text.replace(",", ".")) * 86_400)
            time = self._in_zone(_SPREADSHEET_EPOCH + timedelta(seconds=seconds), zone)
            return time if match[1] else time._replace(kind="day")
        if re.fullmatch(r"\d{1,3}([,.' ]\d{3})+", text):
            text = re.sub(r"\D", "", text)
        elif match := re.fullmatch(r"\d[.,](\d+)[eE]\+?\d\d?", text):
            if len(match[1]) < 9:
                self.assumptions["times such as 1.79E+12 have lost their last digits"] = None
            text = f"{float(text.replace(',', '.')):.3f}"
        match = _compiled(_NUMBER).fullmatch(text)
        return _from_number(match) if match else None

    def _from_stamp(self, match: re.Match[str], zone: tzinfo | None) -> Time | None:
        time_of_day = _time_of_day(match)
        if time_of_day is None or (day := self._day(match, time_of_day)) is None:
            return None
        return self._in_zone(day + time_of_day, zone, match["zone"])

    def _next(self, time_of_day: timedelta) -> datetime | None:
        """A time of day goes with the last date, or with the next once midnight has passed."""
        if (latest := self._latest) is None:
            if self._reference is None:
                self.assumptions["times of day not used, as no date is given (see --time)"] = None
                return None
            self.assumptions["date taken from --time"] = None
            latest = clock.to_datetime(self._reference).replace(tzinfo=None)
        moment = datetime.combine(latest, datetime.min.time()) + time_of_day
        return moment + timedelta(days=1) if moment < latest - timedelta(hours=12) else moment

    def _in_zone(self, moment: datetime, column: tzinfo | None, own: str | None = None) -> Time:
        """A time with its own zone is one instant. For the rest, --timezone outranks the file."""
        self._latest = moment
        zone = zones.named(own) if own else self._zone or column or self.stated_zone
        if zone and not own:
            source = "--timezone" if self._zone else "the file"
            self.assumptions[f"times read as {zone}, as {source} says"] = None
        return Time(clock.to_milliseconds(moment.replace(tzinfo=zone or UTC)), zone is None)

    def _day(self, match: re.Match[str], time_of_day: timedelta) -> datetime | None:
        times = {}
        for label, (year, month, day) in self._dates(match).items():
            try:
                time = clock.to_milliseconds(datetime(year, month, day, tzinfo=UTC) + time_of_day)
            except (ValueError, OverflowError):
                continue
            if year in gnss.YEARS:
                times[label] = time
        if not times:
            self.assumptions["impossible dates ignored"] = None
            return None
        if match["first"]:
            time = self._choose_order(times)
        else:
            time = times[""] if "" in times else self._choose_year(list(times.values()))
        if match["first"] or "" in times:
            self._last_with_year = time
        return clock.to_datetime(time).replace(tzinfo=None) - time_of_day

    def _dates(self, match: re.Match[str]) -> dict[str, tuple[int, int, int]]:
        """Each way to read the date."""
        if match["y"]:
            return {"": (int(match["y"]), int(match["m"]), int(match["d"]))}
        parts = match.groupdict()
        if digits := re.sub(r"\D", "", match["compact_day"] or parts.get("compact") or ""):
            return {"": (int(digits[:4]), int(digits[4:6]), int(digits[6:8]))}
        if era := match["reiwa"]:
            return {"": (2018 + int(era.replace("元", "1")), int(match["rm"]), int(match["rd"]))}
        if match["name"]:
            return {"": (_year(match["year"]), _month(match["name"]), int(match["day"]))}
        if match["first"]:
            first, second, year = int(match["first"]), int(match["second"]), _year(match["last"])
            dates = {"day first": (year, second, first)}
            if match["mark"] != ".":
                dates["month first"] = (year, first, second)
            if len(match["last"]) == len(match["first"]) == 2 and first >= 17:
                dates["year first"] = (2000 + first, second, int(match["last"]))
            return dates
        month = int(match["m2"]) if match["m2"] else _month(match["name2"])
        if stated := match["year2"] or parts.get("year3"):
            return {"": (int(stated), month, int(match["day2"]))}
        around = clock.to_datetime(self._reference or self._last_with_year or clock.now()).year
        return {str(y): (y, month, int(match["day2"])) for y in (around - 1, around, around + 1)}

    def _choose_order(self, times: dict[str, int]) -> int:
        """A date that can be read in only one way settles the order of those that follow."""
        self._orders = self._orders & times.keys() or set(times)
        candidates = {times[order] for order in self._orders}
        if len(candidates) == 1:
            return candidates.pop()
        if (reference := self._reference) is None:
            raise AmbiguousDate
        order = min(sorted(self._orders), key=lambda order: abs(times[order] - reference))
        self._orders = {order}
        self.assumptions[f"dates read {order}, as that is nearer to --time"] = None
        return times[order]

    def _choose_year(self, times: list[int]) -> int:
        if (reference := self._reference or self._last_with_year) is not None:
            source = "--time" if self._reference else "an earlier date in the file"
            self.assumptions[f"year taken from {source}"] = None
            return min(times, key=lambda time: abs(time - reference))
        self.assumptions["dates without a year taken as the last 12 months (see --time)"] = None
        tomorrow = clock.now() + clock.DAY
        return max((time for time in times if time <= tomorrow), default=times[0])


def _of_reception(pattern: str, text: str) -> list[re.Match[str]]:
    """The matches that have no label such as "report time:"."""
    label = _compiled(
        rf"(?:{EVENT})[\w\ ()]{{0,24}}[\"']?\ ?[:=>][\s\"']*$|(?:{EVENT})\w*\ ?(?:at\ )?$"
    )
    return [
        match
        for match in _compiled(pattern).finditer(text)
        if not label.search(text, max(0, match.start() - 48), match.start())
    ]


def _is_plainly_a_date(match: re.Match[str]) -> bool:
    """Not a version such as 1.2.24, nor a month's name and a number in a sentence."""
    if match["first"]:
        return len(match["last"]) == 4
    return not match["day2"] or bool(match["year2"])


def _from_number(match: re.Match[str]) -> Time:
    """Unix time in seconds, or in thousandths, millionths or billionths of one."""
    return Time(int(match[1]) * clock.SECOND + _milliseconds(match[2] or match[3]))


def _milliseconds(fraction: str | None) -> int:
    return int(fraction[:3].ljust(3, "0")) if fraction else 0


def _time_of_day(match: re.Match[str]) -> timedelta | None:
    if match["H"]:
        hour, minute, second = int(match["H"]), int(match["M"]), int(match["S"] or 0)
        fraction = _milliseconds(match["f"])
    else:
        digits = re.sub(r"\D", "", match["compact"])
        hour, minute, second = int(digits[-6:-4]), int(digits[-4:-2]), int(digits[-2:])
        fraction = _milliseconds(match["f2"] or match["f3"])
    if half := match["half"] or match["half_ja"]:
        hour = hour % 12 + (12 if half in ("P", "p", "午後") else 0)
    if hour > 24 or minute > 59 or second > 60:
        return None
    return timedelta(0, hour * 3600 + minute * 60 + second, fraction * 1000)


def _month(name: str) -> int:
    return _MONTHS.index(name[:3].casefold()) + 1


def _year(digits: str) -> int:
    return int(digits) + (2000 if len(digits) == 2 else 0)
