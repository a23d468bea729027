"""Volcanic warnings, eruptions and ash fall."""

from collections.abc import Sequence
from datetime import datetime
from operator import itemgetter

from streams.alerts.dcr import advice, levels, values
from streams.alerts.dcr.grades import ERUPTIONS, PROBABLE_ERUPTIONS, grade
from streams.alerts.dcr.report import Category, Details, Finding, Report
from streams.alerts.event import Text
from streams.alerts.meaning import Part
from streams.alerts.names import Names
from streams.alerts.wording import fill, join, jst_date, jst_time, listing, text
from streams.signals.layout import Fields
from streams.signals.qzss import times
from streams.signals.tables import table

_EXACT, _HOUR_ONLY, _DAY_ONLY = 0, 4, 5

_RESIDENTIAL = text("噴火警報（居住地域）", "Volcanic Warning (residential areas)")
_FOOT = text("噴火警報（山麓）", "Volcanic Warning (foot of the mountain)")
_CRATER = text("噴火警報（火口周辺）", "Volcanic Warning (near the crater)")
_SEA = text("噴火警報（周辺海域）", "Volcanic Warning (sea area)")
_WARNINGS = {
    code: (kind, instruction)
    for codes, kind, instruction in (
        ((15, 25, 41, 46), _RESIDENTIAL, advice.LEAVE_THE_VOLCANO),
        ((14,), _RESIDENTIAL, advice.PREPARE_TO_LEAVE_THE_VOLCANO),
        ((24, 47), _FOOT, advice.KEEP_OFF_THE_MOUNTAIN),
        ((13, 23, 43), _CRATER, advice.KEEP_OFF_THE_MOUNTAIN),
        ((12, 22, 2, 48, 49), _CRATER, advice.KEEP_FROM_THE_CRATER),
        ((36, 3, 31, 44), _SEA, advice.KEEP_FROM_THE_SEA_VOLCANO),
        # Two retired codes do not say how far the danger reaches.
        ((1, 42), text("噴火警報", "Volcanic Warning"), advice.KEEP_OFF_THE_MOUNTAIN),
    )
    for code in codes
}


def _activity_time(fields: Fields, issued_at: datetime) -> datetime | None:
    day, hour, minute = fields["activity_time"]
    ambiguity = fields["time_ambiguity"]
    if ambiguity > _DAY_ONLY:
        return None
    known = day, hour if ambiguity < _DAY_ONLY else 0, minute if ambiguity < _HOUR_ONLY else 0
    return times.past_time(known, issued_at)


def volcano_details(parts: Sequence[Part], issued_at: datetime, names: Names) -> Details:
    fields = parts[-1].fields
    warnings = "dcr_volcano_warning"
    if fields["warning"] not in table(warnings) and fields["warning"] in table(
        f"{warnings}_retired"
    ):
        warnings += "_retired"
    return {
        "volcano": names.coded("dcr_volcano", fields["volcano"]),
        "warning": names.coded(warnings, fields["warning"]),
        "activity_at": _activity_time(fields, issued_at),
        "time_ambiguity": names.coded("dcr_volcano_time_ambiguity", fields["time_ambiguity"]),
        "entries": [
            {"area": names.coded("dcr_local_government", slot["area"])}
            for slot in values.entries(parts, itemgetter("area"))
        ],
    }


def volcano(details: Details, parts: Sequence[Part], _: datetime, names: Names) -> Report:
    mountain, warning = details["volcano"], details["warning"]
    level = grade("volcano", warning["code"])
    subject = str(mountain["code"])
    if warning["code"] in _WARNINGS:
        kind, instruction = _WARNINGS[warning["code"]]
    elif warning["code"] in ERUPTIONS + PROBABLE_ERUPTIONS:
        moment = values.time_key(details["activity_at"], parts[-1].fields["activity_time"])
        subject = f"{subject}/eruption/{moment}"
        kind, instruction = text("噴火速報", "Eruption Notice"), advice.ERUPTION
    elif level.ends:
        kind, instruction = text("噴火予報", "Volcanic Forecast"), advice.STILL_ACTIVE
    else:
        # What cannot be read must not displace the volcano's level.
        subject = f"{subject}/other"
        kind, instruction = text("火山情報", "Volcano alert"), advice.CHECK_WITH_JMA
    areas = [
        values.area(names, "dcr_local_government", entry["area"]["code"])
        for entry in details["entries"]
    ]
    places = listing([area["name"] for area in areas])
    return Report(
        title=levels.titled(kind, [mountain["name"]]),
        headline=fill("{} {} {}", "{} for {}: {}", kind, mountain["name"], warning["name"]),
        description=[
            fill("{}：{}", "{}: {}", mountain["name"], warning["name"]),
            _activity(details),
            fill("対象市町村：{}", "Municipalities: {}", places) if areas else None,
        ],
        findings=[
            Finding(subject, level, area, level=warning["code"])
            for area in areas or [values.area(names, "dcr_volcano", mountain["code"])]
        ],
        instruction=[instruction],
        onset_at=details["activity_at"],
    )


def _activity(details: Details) -> Text | None:
    moment, ambiguity = details["activity_at"], details["time_ambiguity"]["code"]
    if not moment:
        return None
    when = jst_date(moment) if ambiguity == _DAY_ONLY else jst_time(moment)
    if ambiguity == _EXACT:
        return fill("日時：{}", "Time: {}", when)
    return fill("日時：{}頃", "Time: about {}", when)


def ash_fall_details(parts: Sequence[Part], issued_at: datetime, names: Names) -> Details:
    fields = parts[-1].fields
    return {
        "volcano": names.coded("dcr_volcano", fields["volcano"]),
        "forecast_type": names.coded("dcr_ash_fall_type", fields["forecast_type"]),
        "activity_at": times.nearest_time(fields["activity_time"], issued_at),
        "entries": [
            {
                "area": names.coded("dcr_local_government", slot["area"]),
                "hours": slot["hours"],
                "warning": names.coded("dcr_ash_fall_warning", slot["warning"]),
            }
            for slot in values.entries(parts, itemgetter("hours", "warning", "area"))
        ],
    }


def ash_fall(details: Details, parts: Sequence[Part], _: datetime, names: Names) -> Report:
    mountain, start = details["volcano"], details["activity_at"]
    subject = f"{mountain['code']}/{values.time_key(start, parts[-1].fields['activity_time'])}"
    hours: dict[tuple[int, int], list[int]] = {}
    for entry in details["entries"]:
        hours.setdefault((entry["warning"]["code"], entry["area"]["code"]), []).append(
            entry["hours"]
        )
    lines, findings = [], []
    for (code, municipality), expected in hours.items():
        level = grade("ash_fall", code)
        area = values.area(names, "dcr_local_government", municipality)
        place = fill("{}（{}）", "{} ({})", area["name"], _hours(expected))
        lines.append(levels.Line(level, code, names.text("dcr_ash_fall_warning", code), place))
        findings.append(Finding(subject, level, area))
    falls = levels.by_level(lines)
    title = fill("降灰予報（{}）", "Ash Fall Forecast ({})", details["forecast_type"]["name"])
    title = levels.titled(title, [mountain["name"]])
    return Report(
        title=title,
        headline=join([title, join([fall.name for fall in falls[:2]])], " ", ": "),
        description=[
            start and fill("基点時刻：{}", "Hours count from {}", jst_time(start)),
            *levels.paragraphs(falls),
        ],
        findings=findings
        or [
            Finding(subject, grade("ash_fall"), values.area(names, "dcr_volcano", mountain["code"]))
        ],
        instruction=levels.advice_for(lines, advice.ASH_FALL),
        onset_at=start,
    )


def _hours(hours: Sequence[int]) -> Text:
    if len(hours) > 1 and hours[-1] - hours[0] == len(hours) - 1:
        return text(f"{hours[0]}〜{hours[-1]}時間目", f"hours {hours[0]} to {hours[-1]}")
    return text(f"{'・'.join(map(str, hours))}時間目", f"hour {', '.join(map(str, hours))}")


VOLCANO = Category(
    "volcano", ("volcano", "warning", "activity_time", "time_ambiguity"), volcano_details, volcano
)
ASH_FALL = Category(
    "ash_fall", ("volcano", "activity_time", "forecast_type"), ash_fall_details, ash_fall
)
