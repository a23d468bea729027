"""Early warnings, hypocentres and observed intensities."""

from collections.abc import Sequence
from datetime import datetime
from operator import itemgetter

from streams.alerts.dcr import advice, levels, notices, values
from streams.alerts.dcr.grades import LONG_PERIOD_CLASS_4, grade
from streams.alerts.dcr.report import Category, Details, Finding, Report
from streams.alerts.event import Area, Coded, Text
from streams.alerts.meaning import Part
from streams.alerts.names import Names
from streams.alerts.wording import fill, join, jst_time, listing, text
from streams.signals.layout import Fields
from streams.signals.qzss import times

_REGION_FLAGS = 80
_WIDE_REGIONS = range(57, 71)
# A headline that cannot name every prefecture names the wide regions instead.
_MOST_NAMED = 7
# By category and code: an early warning has no code for "above 8".
_MAGNITUDE_BOUNDS = {(1, 101): 10.0, (2, 101): 10.0, (2, 126): 8.0}
_NO_INTENSITY = (0, 14, 15)
_NO_LONG_PERIOD = (0, 7)
_INTENSITY_OR_MORE = 11
_LONG_PERIOD_OR_MORE = 6
_BELOW_CLASS_1, _CLASS_4 = 1, 5
_STRONG_SHAKING_NOTICE, _TSUNAMI_WARNINGS_NOTICE = 201, 211


def _earthquake(parts: Sequence[Part], issued_at: datetime, names: Names) -> Details:
    fields = parts[-1].fields
    magnitude, depth, epicenter = fields["magnitude"], fields["depth"], fields["epicenter"]
    return {
        "origin_at": times.nearest_time(fields["origin_time"], issued_at),
        "epicenter": names.coded("dcr_epicenter", epicenter) if epicenter else None,
        "magnitude": magnitude / 10 if 1 <= magnitude <= 100 else None,
        "magnitude_above": _MAGNITUDE_BOUNDS.get((fields["category"], magnitude)),
        "depth_km": depth if depth <= 500 else None,
        "depth_above_km": 500 if depth == 501 else None,
        "notifications": values.notifications(parts, names),
    }


def _limit(
    fields: Fields, name: str, table: str, absent: Sequence[int], names: Names
) -> Coded | None:
    return None if fields[name] in absent else names.coded(table, fields[name])


def _flagged(flags: int) -> list[int]:
    regions = []
    while flags:
        highest = flags.bit_length()
        regions.append(_REGION_FLAGS + 1 - highest)
        flags ^= 1 << highest - 1
    return regions


def early_warning_details(parts: Sequence[Part], issued_at: datetime, names: Names) -> Details:
    fields = parts[-1].fields
    assumed = fields["depth"] == fields["magnitude"] == 10
    details = _earthquake(parts, issued_at, names)
    if assumed:
        details["magnitude"] = details["depth_km"] = None
    for name in ("intensity_lower", "intensity_upper"):
        details[name] = _limit(fields, name, f"dcr_eew_{name}", _NO_INTENSITY, names)
    for name in ("long_period_lower", "long_period_upper"):
        details[name] = _limit(fields, name, f"dcr_{name}", _NO_LONG_PERIOD, names)
    return details | {
        "assumed_hypocenter": assumed,
        "regions": [names.coded("dcr_eew_region", code) for code in _flagged(fields["regions"])],
        "latitude": None,
        "longitude": None,
        "warning_id": None,
        "earthquake_count": None,
        "occurrence_clock": None,
        "station_clock": None,
    }


def early_warning(details: Details, parts: Sequence[Part], _: datetime, names: Names) -> Report:
    fields = parts[-1].fields
    codes = [fields["intensity_lower"], fields["intensity_upper"]]
    if _CLASS_4 in (fields["long_period_lower"], fields["long_period_upper"]):
        codes.append(LONG_PERIOD_CLASS_4)
    level = grade("earthquake_early_warning", *codes)
    subject = _subject(details, parts)
    areas = _warned_areas(details["regions"], names)
    places = [area["name"] for area in areas]
    epicenter = details["epicenter"]
    title = text("緊急地震速報", "Earthquake Early Warning")
    source = epicenter and fill("震源 {}", "epicentre {}", epicenter["name"])
    wide = [region["name"] for region in details["regions"] if region["code"] in _WIDE_REGIONS]
    named = wide if wide and len(places) > _MOST_NAMED else places
    shaking = join(
        [text("強い揺れに警戒", "expect strong shaking"), levels.few(named)], " ", " in "
    )
    intensity = _span(details["intensity_lower"], details["intensity_upper"], _INTENSITY_OR_MORE)
    lower, upper = (
        None if each and each["code"] == _BELOW_CLASS_1 else each
        for each in (details["long_period_lower"], details["long_period_upper"])
    )
    long_period = _span(lower, upper, _LONG_PERIOD_OR_MORE)
    assumed = text(
        "震源は仮定のもので、規模と深さは不明",
        "The hypocentre is assumed: magnitude and depth are not known",
    )
    return Report(
        title=_title(title, details),
        headline=_dated(join([title, shaking], " ", ": "), details, source),
        description=[
            _occurrence(details),
            assumed if details["assumed_hypocenter"] else _size(details),
            intensity
            and fill("予想される最大の揺れ：{}", "Strongest shaking expected: {}", intensity),
            long_period and fill("予想される長周期の揺れ：{}", "Also expected: {}", long_period),
            fill("対象地域：{}", "Warned areas: {}", listing(places)) if places else None,
        ],
        findings=[Finding(subject, level, area) for area in areas] or [Finding(subject, level)],
        instruction=[
            advice.PROTECT_YOURSELF,
            *notices.without(details, {_STRONG_SHAKING_NOTICE, *notices.REASSURING}),
        ],
        onset_at=details["origin_at"],
    )


def _warned_areas(regions: Sequence[Coded], names: Names) -> list[Area]:
    """A wide region is flagged with any warned part of it, and must not warn its other parts."""
    areas = [values.area(names, "dcr_eew_region", region["code"]) for region in regions]
    narrow = [area for area in areas if int(area["code"]) not in _WIDE_REGIONS]
    covered = {prefecture for area in narrow for prefecture in area["prefectures"]}
    return [area for area in areas if area in narrow or covered.isdisjoint(area["prefectures"])]


def _span(lower: Coded | None, upper: Coded | None, or_more: int) -> Text | None:
    if upper and upper["code"] == or_more:
        return fill("{}程度以上", "{} or more", _lowered(lower)) if lower else None
    if lower and upper and lower["code"] != upper["code"]:
        return fill("{}から{}程度", "{} to {}", _lowered(lower), _lowered(upper))
    only = lower or upper
    return fill("{}程度", "{}", _lowered(only)) if only else None


def _lowered(coded: Coded) -> Text:
    english = coded["name"]["en"]
    return text(coded["name"]["ja"], english[:1].lower() + english[1:])


def hypocenter_details(parts: Sequence[Part], issued_at: datetime, names: Names) -> Details:
    return _earthquake(parts, issued_at, names) | values.position(parts[-1].fields["position"])


def hypocenter(details: Details, parts: Sequence[Part], _: datetime, __: Names) -> Report:
    epicenter = details["epicenter"]
    summary = join([epicenter and epicenter["name"], _magnitude(details)], " ", ", ")
    position = values.position_text(details)
    level = grade("hypocenter", *parts[-1].fields["notifications"])
    return Report(
        title=_title(text("震源情報", "Hypocentre report"), details),
        headline=_dated(join([text("震源情報", "Earthquake"), summary], " ", ": "), details),
        description=[
            _occurrence(details),
            _size(details),
            position and fill("震源の位置は{}", "Epicentre at {}", position),
        ],
        findings=[Finding(_subject(details, parts), level)],
        instruction=_after_the_earthquake(details),
        onset_at=details["origin_at"],
    )


def _after_the_earthquake(details: Details) -> list[Text]:
    codes = notices.codes(details)
    if _TSUNAMI_WARNINGS_NOTICE in codes:
        return instruction_beside_tsunami(details)
    said = notices.without(details, ())
    return [*said, advice.OTHER_EARTHQUAKES] if codes & notices.REASSURING else said


def instruction_beside_tsunami(details: Details) -> list[Text]:
    """JMA's "no tsunami from this earthquake" is true, but reads as if the warning were over."""
    left_out = {_TSUNAMI_WARNINGS_NOTICE, *notices.REASSURING}
    return [advice.TSUNAMI_IN_FORCE, *notices.without(details, left_out)]


def intensity_details(parts: Sequence[Part], issued_at: datetime, names: Names) -> Details:
    return {
        "origin_at": times.nearest_time(parts[-1].fields["origin_time"], issued_at),
        "entries": values.named(
            values.entries(parts, itemgetter("area")),
            names,
            "dcr_prefecture",
            "intensity",
            "dcr_seismic_intensity",
        ),
    }


def intensity(details: Details, parts: Sequence[Part], _: datetime, names: Names) -> Report:
    subject = _subject(details, parts)
    lines, findings = [], []
    for entry in details["entries"]:
        code = entry["intensity"]["code"]
        level = grade("seismic_intensity", code)
        name = fill("震度{}", "Seismic intensity {}", _lowered(entry["intensity"]))
        lines.append(levels.Line(level, code, name, entry["area"]["name"]))
        area = values.area(names, "dcr_prefecture", entry["area"]["code"])
        findings.append(Finding(subject, level, area))
    title = text("震度速報", "Seismic intensity report")
    observed = levels.by_level(lines)
    strongest = fill("震度速報 {}", "{}", levels.headline(observed[:1])) if observed else title
    return Report(
        title=_title(title, details),
        headline=_dated(strongest, details),
        description=[_occurrence(details), *levels.paragraphs(observed)],
        findings=findings or [Finding(subject, grade("seismic_intensity"))],
        onset_at=details["origin_at"],
    )


def _subject(details: Details, parts: Sequence[Part]) -> str:
    return values.time_key(details["origin_at"], parts[-1].fields["origin_time"])


def _title(kind: Text, details: Details) -> Text:
    if not details["origin_at"]:
        return kind
    return fill(
        "{} {}頃の地震", "{} for the earthquake at {}", kind, jst_time(details["origin_at"])
    )


def _dated(headline: Text, details: Details, source: Text | None = None) -> Text:
    """In a swarm, only the time tells one earthquake's report from another's."""
    origin_at = details["origin_at"]
    when = origin_at and fill("{}頃の地震", "{}", jst_time(origin_at))
    which = join([when, source], "、", ", ")
    return fill("{}（{}）", "{} ({})", headline, which) if which["ja"] else headline


def _occurrence(details: Details) -> Text:
    origin_at, epicenter = details["origin_at"], details.get("epicenter")
    when = fill("{}頃、", " at about {}", jst_time(origin_at)) if origin_at else text()
    where = fill("{}で", " (epicentre: {})", epicenter["name"]) if epicenter else text()
    return fill("{}{}地震がありました", "An earthquake occurred{}{}", when, where)


def _magnitude(details: Details) -> Text | None:
    if bound := details["magnitude_above"]:
        return text(f"M{bound:.0f}超", f"over M{bound:.0f}")
    if magnitude := details["magnitude"]:
        return text(f"M{magnitude}", f"M{magnitude}")
    return None


def _size(details: Details) -> Text:
    unknown = text("不明", "unknown")
    depth = unknown
    if bound := details["depth_above_km"]:
        depth = text(f"{bound}km超", f"over {bound} km")
    elif details["depth_km"] == 0:
        depth = text("ごく浅い", "very shallow")
    elif kilometres := details["depth_km"]:
        depth = text(f"約{kilometres}km", f"about {kilometres} km")
    return fill("規模は{}、深さは{}", "Size: {}. Depth: {}", _magnitude(details) or unknown, depth)


EARLY_WARNING = Category("earthquake_early_warning", None, early_warning_details, early_warning)
HYPOCENTER = Category("hypocenter", None, hypocenter_details, hypocenter)
INTENSITY = Category("seismic_intensity", ("origin_time",), intensity_details, intensity)
