"""Weather warnings on land."""

from collections.abc import Sequence
from datetime import datetime
from operator import itemgetter

from streams.alerts.dcr import advice, levels, values
from streams.alerts.dcr.grades import WEATHER_LIFTED, grade
from streams.alerts.dcr.report import Category, Details, Finding, Report
from streams.alerts.event import Coded, Text
from streams.alerts.meaning import Part
from streams.alerts.names import Names
from streams.alerts.wording import fill, text

_LIFTED = 2
_ALL_EMERGENCY_WARNINGS = 7
REGIONS_INSIDE = {
    12000: (12010, 12020),
    14100: (14010, 14020),
    15000: (15010, 15020),
    16000: (16010, 16020, 16030, 16100),
    16100: (16010, 16020),
    17000: (17010, 17020),
    130000: (130010, 130020, 130030),
    460000: (460040, 460100),
}

_NAMES = {
    2: text("レベル５大雨特別警報", "Level 5 Heavy Rain Emergency Warning"),
    6: text("レベル５高潮特別警報", "Level 5 Storm Surge Emergency Warning"),
    23: text("レベル４土砂災害危険警報", "Level 4 Landslide Urgent Warning"),
}
_TORNADO = 22
_WHICH_MUNICIPALITIES = text(
    "対象の市町村と、通常の警報・注意報は放送に含まれません。気象庁や自治体の情報で確認してください",
    "The broadcast does not say which municipalities, and carries no ordinary warnings or"
    " advisories: check with JMA or the local authorities",
)
_MAY_BE_LOWERED = text(
    "下位の警報や注意報への切り替えも「解除」として放送されます",
    "A change to a lower warning or an advisory is also broadcast as a lifting",
)


def weather_details(parts: Sequence[Part], _: datetime, names: Names) -> Details:
    return {
        "state": names.coded("dcr_weather_state", parts[-1].fields["state"]),
        "entries": values.named(
            values.entries(parts, itemgetter("warning", "area")),
            names,
            "dcr_weather_region",
            "warning",
            "dcr_weather_subcategory",
        ),
    }


def weather(details: Details, _: Sequence[Part], issued_at: datetime, names: Names) -> Report:
    lifted = details["state"]["code"] == _LIFTED
    lines, findings = [], []
    for entry in details["entries"]:
        kind, region = entry["warning"]["code"], entry["area"]["code"]
        level = grade("weather", kind)
        area = values.area(names, "dcr_weather_region", region)
        name = _name(entry["warning"], issued_at)
        if lifted:
            name = fill("{}解除", "{} lifted", name)
        lines.append(levels.Line(level, kind, name, area["name"]))
        kinds = range(1, kind + 1) if lifted and kind == _ALL_EMERGENCY_WARNINGS else (kind,)
        regions = (region, *REGIONS_INSIDE.get(region, ())) if lifted else (region,)
        effect = grade("weather", WEATHER_LIFTED) if lifted else level
        findings += [
            Finding(f"{each}/{inner}", effect, area, inner, ended_lifetime=level.lifetime)
            for each in kinds
            for inner in regions
        ]
    note = _MAY_BE_LOWERED if lifted else _WHICH_MUNICIPALITIES
    report = levels.listed(text("気象警報等", "Weather bulletin"), lines, findings, note)
    if not lines:
        return report
    if lifted:
        return report._replace(
            headline=fill(
                "{}（警報等は継続の可能性）", "{} (warnings may remain)", report.headline
            ),
            instruction=[advice.WARNINGS_MAY_REMAIN],
        )
    warned = levels.by_level(lines)
    places = warned[0].places
    some = "{}の一部市町村" if len(places) == 1 else "{}（いずれも一部の市町村）"
    where = fill(some, "in some municipalities of {}", levels.few(places))
    return report._replace(
        headline=levels.headline(warned, where),
        instruction=levels.advice_for(lines, advice.WEATHER),
    )


def _name(warning: Coded, issued_at: datetime) -> Text:
    kind, name = warning["code"], warning["name"]
    if not grade("weather", kind).codes:
        return fill("気象警報等 {}", "Weather alert, {}", name)
    if kind == _TORNADO:
        # The official English does not say so.
        return fill("{}", "{} (tornadoes)", name)
    return _NAMES.get(kind, name) if issued_at >= levels.RENAMED_AT else name


WEATHER = Category("weather", ("state",), weather_details, weather)
