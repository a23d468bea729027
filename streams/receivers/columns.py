"""Named values beside a frame: the columns of a table and the members of a JSON object."""

import csv
import re
from collections.abc import Sequence
from datetime import tzinfo
from functools import lru_cache
from typing import NamedTuple

from streams import limits
from streams.receivers import satellites, zones
from streams.receivers.logged import Facts, Time
from streams.receivers.timestamps import EVENT, Timestamps, gps_time

RECEIVERS = (
    r"receiver|(?:received|heard)[-_ ]by|rcvr|受信機|受信者",
    r"station|受信局|観測局|基地局|局|観測点|受信地点|受信地|受信場所|観測所|地点",
    r"site|拠点|設置場所",
    r"node|device|dev|sensor|gateway|rx(?=[-_ ]?(?:id|name)|$)|端末|機器|デバイス|ノード",
    r"host|ホスト",
)
"""Names for who heard a frame, the likeliest first."""
IDENTIFIER = r"[-_ .]?(?:id|name|no|number|code|名|名称|番号|コード)?"

_RECEPTION = r"receiv(?!er)|recept|recv|(?<![a-z])rx|heard|logged|受信(?!機|局|者|地|場)"
_TIME = (
    r"time(?!.?zone)|date|stamp|epoch|unix|utc|jst|gpst|(^|[_ .])(ts|at|when)($|\.)|(^|\.)t$"
    r"|日時|時刻|時間|日付|年月日|タイム"
)
_ROLES = {
    "satellite": r"(sat(ellite)?|sv|prn|衛星)[-_ .]?(id|no|number|name|prn|番号|名)?",
    "system": r"gnss[-_ ]?(id)?|constellation|sys|(?<=satellite.)system",
    "zone": r"time[-_ ]?zone|tz|utc[-_ ]?offset|タイムゾーン",
    "week": r"(gpst?[-_ ]?)?(week|wnc?|週)[-_ ]?(no|number|番号)?",
    "second_of_week": r"(gpst?[-_ ]?)?(i?tow|sow|(time|sec(ond)?s?)[-_ ]?of[-_ ]?week|週秒)(_m?s)?",
    "gps_seconds": r"gps[-_ ]?(time|seconds?|secs?)",
    "year": "year|yyyy|年",
    "month": "month|mon|月",
    "day": "day|日",
    "hour": "hour|hh|時",
    "minute": "minute|min|分",
    "second": "(gps[-_ ]?)?(seconds?|secs?)|ss|秒",
}
_PORT = r"/dev/.*|(tty|COM)\w*\d"
_MAX_COLUMNS = 256


class Columns(NamedTuple):
    times: tuple[int, ...]
    """Where the reception time may be, the likeliest first."""
    event_times: tuple[int, ...]
    zone: tzinfo | None
    receiver: int | None
    roles: dict[str, int]

    @property
    def mean_something(self) -> bool:
        return bool(self.times or self.event_times or self.roles) or self.receiver is not None

    def read(self, cells: Sequence[str], timestamps: Timestamps) -> Facts:
        return Facts(self._time(cells, timestamps), *self.who(cells))

    def who(self, cells: Sequence[str]) -> tuple[int | None, str | None]:
        """The satellite and the receiver."""
        roles, satellite = self.roles, None
        if "system" in roles and satellites.is_other_system(_cell(cells, roles["system"])):
            satellite = satellites.OTHER
        elif "satellite" in roles:
            satellite = satellites.from_cell(_cell(cells, roles["satellite"]))
        receiver = None if self.receiver is None else receiver_name(_cell(cells, self.receiver))
        return satellite, receiver

    def _time(self, cells: Sequence[str], timestamps: Timestamps) -> Time | None:
        values = {role: _cell(cells, index) for role, index in self.roles.items()}
        zone = (zones.mentioned(values["zone"]) if "zone" in values else None) or self.zone
        texts = [_cell(cells, index) for index in self.times]
        if "week" in values:
            seconds = [values.get("second_of_week") or values.get("second", ""), *texts]
            if time := next(filter(None, (gps_time(values["week"], s) for s in seconds)), None):
                return time
        elif "second_of_week" in values and (
            time := timestamps.in_last_week(values["second_of_week"])
        ):
            return time
        # Taken for Unix time, these would be from before L1S existed.
        if re.fullmatch(r"1[1-4]\d{8}(\.\d+)?", values.get("gps_seconds", "")):
            week, second = divmod(float(values["gps_seconds"]), 604_800)
            return gps_time(f"{week:.0f}", f"{second:.3f}")
        if "year" in values and "month" in values and "day" in values:
            texts.append("{year}-{month}-{day}".format_map(values))
        if "hour" in values and "minute" in values:
            texts.append("{hour}:{minute}:".format_map(values) + values.get("second", "0"))
        if not texts:
            return None
        # The date and the time of day may have a column each.
        joined = " ".join(texts)
        return (
            timestamps.read(texts[0], zone)
            or timestamps.read(joined, zone)
            or timestamps.read(" ".join(reversed(texts)), zone)
            or timestamps.formatted_number(texts[0], zone)
            or timestamps.partial(joined, zone, named=True)
        )


class Header(NamedTuple):
    separator: str
    width: int
    columns: Columns

    def cells(self, before: str, after: str) -> list[str] | None:
        """The row around a frame, or None if it is no row of this table."""
        # A sentence is one cell, unless the header has names for its three parts.
        for stand_in in ("$", self.separator.join("$$$")):
            cells = _split(before + stand_in + after, self.separator)
            if len(cells) == self.width:
                return cells
        if self.separator != " ":
            return cells if len(cells) > 1 and not any(cells[self.width :]) else None
        # Between columns that spaces line up, a date and its time of day are one cell.
        cells = re.findall(r"\S+(?: \d\d?:\d\d\S*(?: (?:JST|UTC))?)?", f"{before}${after}")
        return cells if len(cells) == self.width else None

    def row(self, line: str) -> list[str] | None:
        """The cells of a dated row that has no frame."""
        if self.separator == " " or len(cells := _split(line, self.separator)) != self.width:
            return None
        dated = any(re.search(r"\d:\d\d|\d{10}", cells[index]) for index in self.columns.times)
        return cells if dated else None


def read_header(line: str) -> Header | None:
    """The line as a header, if it names a time, a satellite or a receiver."""
    separator = max(",;\t|", key=line.count)
    if separator not in line:
        separator = " "
        line = re.sub(r" (?=[(\[])", "", line)
    names = _split(line.lstrip("#% "), separator)
    # A row that has lost its frame is not a header, whatever words it holds.
    if not 1 < len(names) <= _MAX_COLUMNS or re.search(r"(?<![-+\d])\d+:\d\d|\d{6}|[:=] ", line):
        return None
    columns = named(tuple(names))
    return Header(separator, len(names), columns) if columns.mean_something else None


@lru_cache(maxsize=1024)
def receiver_name(text: str) -> str | None:
    """A port is no name: one receiver moves to another when it is plugged in again."""
    if re.fullmatch(
        rf"(?i){_PORT}|[-$?]*|n/?a|nan|null|none|unknown|〃|同上|.*\d:\d\d:\d\d.*", text
    ):
        return None
    return text[: limits.MAX_NAME_LENGTH]


def _in_words(name: str) -> str:
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z])", "_", name.strip()[-80:])


def _cell(cells: Sequence[str], index: int) -> str:
    return cells[index].strip() if index < len(cells) else ""


def _split(line: str, separator: str) -> list[str]:
    if line.count('"') == 2:
        line = line.replace('"$"', "$")
    if '"' not in line:
        return line.split() if separator == " " else line.split(separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []


@lru_cache(maxsize=256)
def named(names: tuple[str, ...]) -> Columns:
    """What each name stands for. That of a nested member is a path, such as `station.id`."""
    lower = [_in_words(name).lower() for name in names[:_MAX_COLUMNS]]

    def first(pattern: str) -> int | None:
        whole = re.compile(rf"(?:^|[._@]|(?<=qzss)|(?<=受信))(?:{pattern}) ?(?:[(\[].*)?$")
        return next((index for index, name in enumerate(lower) if whole.search(name)), None)

    roles = {role: index for role, words in _ROLES.items() if (index := first(words)) is not None}
    receivers = (first(f"(?:{words})s?{IDENTIFIER}") for words in RECEIVERS)
    receiver = next((index for index in receivers if index is not None), None)
    ranks, event_times = {}, []
    for index, name in enumerate(lower):
        if index == receiver or index in (roles.get("zone"), roles.get("second_of_week")):
            continue
        if re.search(f"{EVENT}|event", name.rpartition(".")[2]):
            event_times += [index] * bool(re.search(_TIME, name))
        elif re.search(f"{_TIME}|{_RECEPTION}", name):
            is_time, is_reception = re.search(_TIME, name), re.search(_RECEPTION, name)
            ranks[index] = (not is_time, not is_reception, bool(re.search(EVENT, name)))
    times = tuple(sorted(ranks, key=ranks.__getitem__))
    # With a column each for the date and the time of day, the second may name the zone.
    zone = next(
        filter(None, (zones.mentioned(_in_words(names[index])) for index in times[:1])), None
    )
    if not zone and len(times) > 1 and re.search("^date$|日付|年月日|日$", lower[times[0]]):
        zone = zones.mentioned(names[times[1]])
    return Columns(times, tuple(event_times), zone, receiver, roles)
