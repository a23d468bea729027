"""Typhoons and marine warnings."""

from collections.abc import Sequence
from datetime import datetime
from operator import itemgetter

from streams.alerts.dcr import levels, values
from streams.alerts.dcr.grades import grade
from streams.alerts.dcr.report import Category, Details, Finding, Report
from streams.alerts.event import Text
from streams.alerts.meaning import Part
from streams.alerts.names import Names
from streams.alerts.wording import fill, join, jst_time, text
from streams.clock import JST
from streams.signals.layout import Fields
from streams.signals.qzss import times
from streams.signals.tables import table

_FORECAST = 3
_HIGHEST_PRESSURE_HPA = 1100
_NO_WARNING = text(
    "位置は台風の中心です。各地の警報・注意報は含まれません",
    "Positions are those of the storm's centre. Local warnings are not included",
)

# Wind, gale, storm and typhoon are steps of one ladder: a sea area has one of them at a time.
_KINDS = {10: "icing", 11: "fog", 12: "swell", 20: "wind", 21: "wind", 22: "wind", 23: "wind"}
_OTHER_KIND = "other"
_EVERY_KIND = (*dict.fromkeys(_KINDS.values()), _OTHER_KIND)
_OTHER_SEA = 10000


def typhoon_details(parts: Sequence[Part], issued_at: datetime, names: Names) -> Details:
    identity = itemgetter("hours", "time_type", "valid_time")
    return {
        "number": parts[-1].fields["number"],
        "entries": [
            {
                "valid_at": times.nearest_time(fields["valid_time"], issued_at),
                "time_type": names.coded("dcr_typhoon_time_type", fields["time_type"]),
                "hours": fields["hours"],
                **values.position(fields["position"]),
                "scale": names.coded("dcr_typhoon_scale", fields["scale"]),
                "intensity": names.coded("dcr_typhoon_intensity", fields["intensity"]),
                "pressure_hpa": fields["pressure"]
                if 0 < fields["pressure"] <= _HIGHEST_PRESSURE_HPA
                else None,
                "wind_m_s": fields["wind"] or None,
                "gust_m_s": fields["gust"] or None,
            }
            for fields in values.merged([[part.fields] for part in parts], identity)
        ],
    }


def typhoon(details: Details, _: Sequence[Part], issued_at: datetime, __: Names) -> Report:
    number, track = details["number"], details["entries"]
    title = text(f"台風第{number}号", f"Typhoon No. {number}")
    first = track[0]
    state = join([_classes(first), _measure("{}hPa", "{} hPa", first["pressure_hpa"])], " ")
    if first["time_type"]["code"] == _FORECAST:
        # Until the analysis is heard, a forecast must not pass for the present.
        state = text("進路予報", "forecast track")
    subject = f"{_season(number, issued_at)}/{number}"
    return Report(
        title=fill("{}の情報", "Report on {}", title),
        headline=join([title, state], " ", ": "),
        description=[*map(_fix, track), _NO_WARNING],
        findings=[Finding(subject, grade("typhoon", each["intensity"]["code"])) for each in track],
    )


def _season(number: int, issued_at: datetime) -> int:
    """A storm keeps its number over the New Year, and no January has had ten of its own."""
    local = issued_at.astimezone(JST)
    return local.year - (local.month == 1 and number >= 10)


def _classes(entry: Details) -> Text:
    classes = [entry[name]["name"] for name in ("scale", "intensity") if entry[name]["code"]]
    words = join(classes, "・")
    return text(words["ja"].removesuffix("な"), words["en"].lower())


def _measure(ja: str, en: str, value: int | None) -> Text | None:
    return None if value is None else text(ja.format(value), en.format(value))


def _fix(entry: Details) -> Text:
    when: Text = entry["time_type"]["name"]
    if entry["valid_at"]:
        when = fill("{1}の{0}", "{0} for {1}", when, jst_time(entry["valid_at"]))
    facts = [
        values.position_text(entry),
        _classes(entry),
        _measure("中心気圧{}hPa", "{} hPa", entry["pressure_hpa"]),
        _measure("最大風速{}m/s", "wind {} m/s", entry["wind_m_s"]),
        _measure("最大瞬間風速{}m/s", "gusts {} m/s", entry["gust_m_s"]),
    ]
    return join([when, join(facts)], "：", ": ")


def _sea_warning(slot: Fields) -> tuple[int, int]:
    warning = slot["warning"]
    ladder = _KINDS.get(warning) == "wind" and slot["area"] != _OTHER_SEA
    return 20 if ladder else warning, slot["area"]


def marine_details(parts: Sequence[Part], _: datetime, names: Names) -> Details:
    return {
        "entries": values.named(
            values.entries(parts, _sea_warning),
            names,
            "dcr_marine_region",
            "warning",
            "dcr_marine_warning",
        )
    }


def marine(details: Details, _: Sequence[Part], __: datetime, names: Names) -> Report:
    lines, findings = [], []
    for entry in details["entries"]:
        code, sea, name = entry["warning"]["code"], entry["area"]["code"], entry["warning"]["name"]
        level = grade("marine", code)
        area = values.area(names, "dcr_marine_region", sea)
        if level.ends:
            findings += [
                Finding(f"{kind}/{inner}", level, area, inner)
                for kind in _EVERY_KIND
                for inner in {sea, *seas_inside(sea)}
            ]
        else:
            subject = f"{_KINDS.get(code, _OTHER_KIND)}/{sea}"
            findings.append(Finding(subject, level, area, sea, level=code))
        if not level.codes:
            name = fill("海上警報 {}", "Marine alert, {}", name)
        lines.append(levels.Line(level, code, name, area["name"]))
    return levels.listed(text("海上警報", "Marine warnings"), lines, findings)


def seas_inside(sea: int) -> list[int]:
    return [code for code in table("dcr_marine_region") if code - code % 100 == sea]


TYPHOON = Category("typhoon", ("number",), typhoon_details, typhoon)
MARINE = Category("marine", (), marine_details, marine)
