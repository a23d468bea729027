"""Tsunami warnings for Japan's coasts."""

from collections.abc import Sequence
from datetime import datetime

from streams.alerts.dcr import advice, levels, notices, values, waves
from streams.alerts.dcr.grades import TSUNAMI_ADVISORY, grade
from streams.alerts.dcr.report import Category, Details, Finding, Report
from streams.alerts.event import Coded, Severity, Text
from streams.alerts.meaning import Part
from streams.alerts.names import Names
from streams.alerts.wording import fill, text
from streams.signals.layout import Fields

_NO_TSUNAMI, _LIFTED, _WARNING, _MAJOR_WARNING, _NEW_MAJOR_WARNING = range(1, 6)
_ARRIVED = (31, 63)
_FILLER = (0, 0, 0)
_NO_HEIGHT = (13, 14)
_UNKNOWN_HEIGHT = 14
_HEIGHTS_M = {1: 0.2, 2: 1.0, 3: 3.0, 4: 5.0, 5: 10.0, 6: 10.0}
_OTHER_COAST = 1000

_NOTICE_SLOTS = 3
_WARNING_NOTICES = {121, 122}
_ADVISORY_NOTICE = 123
# "Nothing is in effect", and the notice that is listed after the advisory's.
_NO_ADVISORY_NOTICES = {107, 124}

_ALL_OVER_NOTICE = 107
# Orders for a level, which may be that of other coasts. Those for ours are in `advice`.
_ORDERS = {*_WARNING_NOTICES, _ADVISORY_NOTICE, 131, 149}

_MAJOR = text("大津波警報", "Major Tsunami Warning")
_ADVISORY = text("津波注意報", "Tsunami Advisory")
_LEVEL_NAMES = {
    _NO_TSUNAMI: text("津波なし", "No tsunami expected"),
    _LIFTED: text("津波警報・注意報解除", "Tsunami Warning or Advisory lifted"),
    _MAJOR_WARNING: _MAJOR,
    _NEW_MAJOR_WARNING: _MAJOR,
    15: text("津波に関するその他の警報", "Other tsunami warning"),
}
_LOWERED = text("津波注意報に切り替え", "Tsunami Warning lowered to Advisory")
_ADVISORY_AFTER: dict[Severity | None, Text] = {
    "EXTREME": _LOWERED,
    "SEVERE": _LOWERED,
    "MODERATE": text("津波注意報 継続", "Tsunami Advisory continues"),
}
_LIFTED_AFTER: dict[Severity | None, Text] = {
    "EXTREME": text("大津波警報解除", "Major Tsunami Warning lifted"),
    "SEVERE": text("津波警報解除", "Tsunami Warning lifted"),
    "MODERATE": text("津波注意報解除", "Tsunami Advisory lifted"),
}
_HUGE = text("巨大", "huge")
# JMA gives no figure while an earthquake is too great to measure.
_HEIGHTS_IN_WORDS = {
    _WARNING: text("高い", "high"),
    _MAJOR_WARNING: _HUGE,
    _NEW_MAJOR_WARNING: _HUGE,
}
_ADVICE = {
    _LIFTED: advice.TSUNAMI_ADVISORY,
    **dict.fromkeys(_HEIGHTS_IN_WORDS, advice.TSUNAMI_WARNING),
}
_ELSEWHERE = text(
    "他の沿岸では警報や注意報が続いています", "Warnings or advisories remain for other coasts"
)
_NOT_EVERYWHERE = text("他の沿岸は継続", "still in force on other coasts")


def _coast(slot: Fields) -> tuple[int, int]:
    # Any number of coasts can share the code for "other".
    return slot["area"], slot["warning"] if slot["area"] == _OTHER_COAST else 0


def _tsunami_entry(slot: Fields, issued_at: datetime, names: Names) -> Details:
    warning, height, arrival = slot["warning"], slot["height"], slot["arrival"]
    entry = {
        "area": names.coded("dcr_tsunami_region", slot["area"]),
        "warning": names.coded("dcr_tsunami_warning", warning),
        "height": None if height in _NO_HEIGHT else names.coded("dcr_tsunami_height", height),
        "height_m": _HEIGHTS_M.get(height),
        **waves.arrival(arrival, issued_at),
        "arrived": arrival[1:] == _ARRIVED,
    }
    if arrival == _FILLER and warning in (_NO_TSUNAMI, _LIFTED):
        entry["arrival_at"] = None
    return entry


def tsunami_details(parts: Sequence[Part], issued_at: datetime, names: Names) -> Details:
    slots = [
        [{"warning": part.fields["warning"], **slot} for slot in part.fields["entries"]]
        for part in parts
    ]
    return {
        "notifications": values.notifications(parts, names),
        "entries": [
            _tsunami_entry(slot, issued_at, names) for slot in values.merged(slots, _coast)
        ],
    }


def _advisory(codes: set[int]) -> Text | None:
    """What a lifted warning has become, or None if it is over.

    Advisories have no code: only a notice shows one, and notices describe the whole bulletin.
    """
    if _ADVISORY_NOTICE in codes and not codes & _WARNING_NOTICES:
        return _ADVISORY
    crowded_out = len(codes) >= _NOTICE_SLOTS and not codes & _NO_ADVISORY_NOTICES
    if _ADVISORY_NOTICE in codes or crowded_out:
        return text("津波注意報の可能性", "Tsunami Advisory may remain")
    return None


def _line(
    warning: Coded, advisory: Text | None, place: Text, was: Severity | None = None
) -> levels.Line:
    """`was` is the coast's severity before this bulletin, where that is known."""
    code = warning["code"]
    if code == _LIFTED and advisory:
        name = _ADVISORY_AFTER.get(was, advisory) if advisory == _ADVISORY else advisory
        return levels.Line(grade("tsunami", TSUNAMI_ADVISORY), code, name, place)
    level = grade("tsunami", code)
    if code == _LIFTED and was in _LIFTED_AFTER:
        return levels.Line(level, code, _LIFTED_AFTER[was], place)
    name = (
        warning["name"]
        if level.codes
        else fill("津波情報 {}", "Tsunami alert, {}", warning["name"])
    )
    return levels.Line(level, code, _LEVEL_NAMES.get(code, name), place)


def tsunami(details: Details, parts: Sequence[Part], _: datetime, names: Names) -> Report:
    title = text("津波情報", "Tsunami bulletin")
    codes = notices.codes(details)
    advisory = _advisory(codes)
    if not details["entries"]:
        warnings = [names.coded("dcr_tsunami_warning", part.fields["warning"]) for part in parts]
        bare = min((_line(each, advisory, text()) for each in warnings), key=levels.rank)
        report = levels.placeless(title, bare.level, bare.grade)
        if bare.grade.ends:
            return report
        return report._replace(instruction=_instruction(details, [bare]))

    heights = _heights(details["entries"], parts)
    lines, forecasts, findings, threats = [], [], [], []
    for entry, height in heights:
        code = entry["area"]["code"]
        line = _line(entry["warning"], advisory, entry["area"]["name"], entry.get("was"))
        lines.append(line)
        area = values.area(names, "dcr_tsunami_region", code)
        level = _MAJOR_WARNING if line.code == _NEW_MAJOR_WARNING else line.code
        findings.append(
            Finding(str(code), line.grade, area, code, lowers=line.code == _LIFTED, level=level)
        )
        forecasts.append(
            line if line.grade.ends else line._replace(place=waves.forecast(entry, height))
        )
        if not line.grade.ends:
            threats.append(entry)
    warned = levels.by_level(lines)
    worst = [
        height
        for line, (_, height) in zip(lines, heights, strict=True)
        if height and line.level == warned[0].name and line.code in _HEIGHTS_IN_WORDS
    ]
    continues = not threats and not codes.isdisjoint({*_WARNING_NOTICES, _ADVISORY_NOTICE})
    headline = levels.headline(warned, _where_and_how_high(warned[0].places, worst))
    return Report(
        title=levels.titled(title, [line.place for line in lines]),
        headline=fill("{}（{}）", "{} ({})", headline, _NOT_EVERYWHERE) if continues else headline,
        description=[
            *levels.paragraphs(levels.by_level(forecasts)),
            _ELSEWHERE if continues else None,
        ],
        findings=findings,
        instruction=_instruction(details, lines, continues),
        onset_at=waves.first_arrival(threats),
        continues=continues,
    )


def _instruction(
    details: Details, lines: Sequence[levels.Line], continues: bool = False
) -> list[Text | None]:
    in_force = [line for line in lines if not line.grade.ends]
    left_out = _ORDERS | notices.REASSURING if in_force or continues else _ORDERS
    by_code = {line.code: _ADVICE.get(line.code, advice.TSUNAMI_UNREADABLE) for line in in_force}
    all_over = not in_force and _ALL_OVER_NOTICE in notices.codes(details)
    return [
        *levels.advice_for(in_force, by_code),
        *notices.without(details, left_out),
        None if all_over else advice.OTHER_COASTS,
    ]


def _heights(
    entries: Sequence[Details], parts: Sequence[Part]
) -> list[tuple[Details, Text | None]]:
    """Each entry with its expected height, the highest first."""
    unknown = {
        slot["area"]
        for part in parts
        for slot in part.fields["entries"]
        if slot["height"] == _UNKNOWN_HEIGHT
    }
    ranked = []
    for entry in entries:
        in_words = _HEIGHTS_IN_WORDS.get(entry["warning"]["code"])
        if entry["height"]:
            rank = entry["height"]["code"] if entry["height_m"] else 0
            ranked.append((rank, entry, entry["height"]["name"]))
        elif in_words and entry["area"]["code"] in unknown:
            ranked.append((_UNKNOWN_HEIGHT, entry, in_words))
        else:
            ranked.append((0, entry, None))
    return [(entry, height) for _, entry, height in sorted(ranked, key=lambda each: -each[0])]


def _where_and_how_high(coasts: Sequence[Text], heights: Sequence[Text]) -> Text:
    if not heights:
        return levels.few(coasts)
    height = heights[0] if heights[0] == heights[-1] else fill("最大{}", "highest {}", heights[0])
    return fill("{} {}", "{} (waves: {})", levels.few(coasts), height)


TSUNAMI = Category("tsunami", (), tsunami_details, tsunami)
