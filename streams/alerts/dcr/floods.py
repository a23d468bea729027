"""Flood forecasts for named rivers."""

import re
from collections.abc import Sequence
from datetime import datetime

from streams.alerts.dcr import advice, levels, values
from streams.alerts.dcr.grades import FLOODING_OR_ABOUT_TO, grade
from streams.alerts.dcr.report import Category, Details, Finding, Report
from streams.alerts.event import Area, Text
from streams.alerts.meaning import Part
from streams.alerts.names import Names
from streams.alerts.wording import fill, join, text
from streams.signals.layout import Fields
from streams.signals.tables import table

_OTHER_RIVERS = 9_999_999_999
_FLOODING = 4
# The official English names do not tell a warning from a flood that is under way.
_OLD_NAMES = {
    1: text("洪水警報解除", "Flood warning lifted"),
    2: text("氾濫警戒情報", "Flood warning"),
    3: text("氾濫危険情報", "Flood danger"),
    4: text("氾濫発生情報", "Flooding under way"),
}
_NAMES = {
    1: text("氾濫警報解除", "Flood warning lifted"),
    2: text("レベル３氾濫警報", "Level 3 Flood Warning"),
    3: text("レベル４氾濫危険警報", "Level 4 Flood Urgent Warning"),
    4: text("レベル５氾濫特別警報", "Level 5 Flood Emergency Warning"),
}
_IMMINENT = text(
    "レベル５は、氾濫が発生しているか、切迫していることを示します",
    "Level 5 means that the river is flooding, or is about to",
)
_ADVISORY_MAY_REMAIN = text(
    "警報が解除された河川でも、氾濫の注意報が続いている場合があります",
    "Where the warning is lifted, a flood advisory may remain",
)
_WHERE_IT_FLOWS = re.compile(r"\([^()]*[都道府県][^()]*\)$")


def _river(slot: Fields) -> tuple[int, int]:
    # Any number of rivers can share a code for "other".
    return slot["area"], slot["level"] if slot["area"] % 10**10 == _OTHER_RIVERS else 0


def flood_details(parts: Sequence[Part], _: datetime, names: Names) -> Details:
    return {
        "entries": values.named(
            values.entries(parts, _river), names, "dcr_flood_region", "level", "dcr_flood_level"
        )
    }


def flood(details: Details, _: Sequence[Part], issued_at: datetime, names: Names) -> Report:
    renamed = issued_at >= levels.RENAMED_AT
    lines, findings = [], []
    for entry in details["entries"]:
        code, river = entry["level"]["code"], entry["area"]["code"]
        level = grade("flood", FLOODING_OR_ABOUT_TO if renamed and code == _FLOODING else code)
        area = values.area(names, "dcr_flood_region", river)
        name = (_NAMES if renamed else _OLD_NAMES).get(code) or fill(
            "洪水予報 {}", "Flood alert, {}", entry["level"]["name"]
        )
        lines.append(levels.Line(level, code, name, _with_prefectures(area, names)))
        findings.append(Finding(str(river), level, area, river, level=code))
    report = levels.listed(
        text("指定河川洪水予報", "Flood forecast"),
        lines,
        findings,
        _IMMINENT if renamed and any(line.code == _FLOODING for line in lines) else None,
        _ADVISORY_MAY_REMAIN if any(line.grade.ends for line in lines) else None,
    )
    if not lines:
        return report
    if all(line.grade.ends for line in lines):
        return report._replace(
            headline=fill(
                "{}（注意報は継続の可能性）", "{} (an advisory may remain)", report.headline
            ),
            instruction=[advice.RIVER_MAY_BE_HIGH],
        )
    return report._replace(instruction=levels.advice_for(lines, advice.FLOOD))


def _with_prefectures(river: Area, names: Names) -> Text:
    """A river's name ends with where it flows. People need to know where it would flood."""
    name = river["name"]
    flows = _WHERE_IT_FLOWS.search(name["ja"])
    is_new = int(river["code"]) not in table("dcr_flood_region")
    if is_new:
        name = text(f"名称不明の河川 コード{river['code']}", f"Unnamed river {river['code']}")
    if not (flows or is_new) or not river["prefectures"]:
        return name
    prefectures = [names.text("dcr_prefecture", number) for number in river["prefectures"]]
    short = [text(each["ja"], each["en"].partition(" ")[0]) for each in prefectures]
    bare = text(_WHERE_IT_FLOWS.sub("", name["ja"]), name["en"])
    place = fill("{}({})", "{} ({})", bare, join(short, "・", "/"))
    # The name itself says which part of Hokkaido.
    return text(name["ja"], place["en"]) if flows and river["prefectures"] == [1] else place


FLOOD = Category("flood", (), flood_details, flood)
