"""Wording for bulletins that give each of several places a level."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from itertools import accumulate
from typing import NamedTuple

from streams.alerts.dcr import advice
from streams.alerts.dcr.grades import UNREADABLE, Grade
from streams.alerts.dcr.report import Finding, Report, gravity
from streams.alerts.event import Text
from streams.alerts.wording import fill, join, listing, text
from streams.clock import JST

NO_AREA = "unspecified"
"""The subject of a bulletin whose slots are all empty."""
RENAMED_AT = datetime(2026, 5, 29, tzinfo=JST)
"""JMA gave its rain, flood, landslide and surge warnings new names. The codes stayed."""


class Line(NamedTuple):
    grade: Grade
    code: int
    level: Text
    place: Text


class Level(NamedTuple):
    name: Text
    ends: bool
    places: list[Text]


def rank(line: Line) -> tuple[int, ...]:
    codes = line.grade.codes
    return *gravity(line.grade), codes.index(line.code) if line.code in codes else line.code


def by_level(lines: Iterable[Line]) -> list[Level]:
    """Places under the name of their level, worst first."""
    levels: dict[str, Level] = {}
    for line in sorted(lines, key=rank):
        places = levels.setdefault(line.level["ja"], Level(line.level, line.grade.ends, [])).places
        if line.place not in places:
            places.append(line.place)
    return list(levels.values())


def few(places: Sequence[Text]) -> Text:
    """As many names as a headline has room for, which differs between the languages."""
    ja = listing(places, _fitting([place["ja"] for place in places], 28), "か所")
    en = listing(places, _fitting([place["en"] for place in places], 80))
    return text(ja["ja"], en["en"])


def _fitting(names: Sequence[str], room: int) -> int:
    return max(1, sum(width <= room for width in accumulate(len(name) + 1 for name in names)))


def headline(levels: Sequence[Level], where: Text | None = None) -> Text:
    """The worst level with its places. Other warnings are only named, and liftings left out."""
    worst = levels[0]
    line = join([worst.name, where or few(worst.places)], " ", ": ")
    if others := [level.name for level in levels[1:] if not level.ends]:
        return fill("{}（ほかに{}）", "{} (also {})", line, listing(others, 2, "種類"))
    return line


def advice_for(lines: Iterable[Line], by_code: Mapping[int, Text]) -> list[Text]:
    """What to do under each level in force, worst first. Each after the first names its level."""
    said: dict[str, Text] = {}
    for line in sorted(lines, key=rank):
        if not line.grade.ends:
            words = by_code.get(line.code, advice.CHECK_WITH_JMA)
            said.setdefault(words["ja"], under(line.level, words) if said else words)
    return list(said.values())


def under(level: Text, words: Text) -> Text:
    return fill("{}の地域：{}", "{}: {}", level, words)


def paragraphs(levels: Sequence[Level]) -> list[Text]:
    return [fill("{}：{}", "{}: {}", level.name, listing(level.places)) for level in levels]


def titled(title: Text, places: Sequence[Text]) -> Text:
    distinct = {place["ja"]: place for place in places}
    return join([title, few(list(distinct.values()))], " ", " for ")


def listed(
    title: Text, lines: Sequence[Line], findings: Sequence[Finding], *notes: Text | None
) -> Report:
    """The report of a bulletin that is nothing but its list."""
    if not lines:
        return placeless(title, title, UNREADABLE)
    levels = by_level(lines)
    places = [place for level in levels for place in level.places]
    return Report(titled(title, places), headline(levels), [*paragraphs(levels), *notes], findings)


def placeless(title: Text, level: Text, grade: Grade) -> Report:
    """A bulletin that names no place can warn, but it cannot say that anything is over."""
    note = text("対象地域の記載がありません", "The report names no area")
    if grade.ends:
        level, grade = title, UNREADABLE
    return Report(title, level, [note], [Finding(NO_AREA, grade)], [advice.CHECK_WITH_JMA])
