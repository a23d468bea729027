"""Tsunami advisories for the Northwest Pacific, beyond Japan."""

from collections.abc import Sequence
from datetime import datetime
from operator import itemgetter

from streams.alerts.dcr import advice, levels, values, waves
from streams.alerts.dcr.grades import grade
from streams.alerts.dcr.report import Category, Details, Finding, Report
from streams.alerts.meaning import Part
from streams.alerts.names import Names
from streams.alerts.wording import fill, join, listing, text

_NO_HEIGHT = 511
_NO_POINT = 99
_POTENTIALS = {
    0: text("津波の可能性なし", "no tsunami expected"),
    1: text("太平洋の広域で津波の可能性", "destructive ocean-wide tsunami possible"),
    2: text("広い範囲で津波の可能性", "destructive regional tsunami possible"),
    3: text("震央付近で津波の可能性", "destructive local tsunami possible"),
    4: text("津波の可能性はごく小さい", "very small chance of a local tsunami"),
}


def nw_pacific_details(parts: Sequence[Part], issued_at: datetime, names: Names) -> Details:
    return {
        "potential": names.coded("dcr_nwp_potential", parts[-1].fields["potential"]),
        "entries": [
            {
                "area": names.coded("dcr_nwp_coastal_region", slot["area"]),
                "height": None
                if slot["height"] == _NO_HEIGHT
                else names.coded("dcr_nwp_height", slot["height"]),
                **waves.arrival(slot["arrival"], issued_at),
            }
            for slot in values.entries(parts, itemgetter("area"))
        ],
    }


def nw_pacific(details: Details, _: Sequence[Part], __: datetime, names: Names) -> Report:
    potential, entries = details["potential"], details["entries"]
    level = grade("nw_pacific_tsunami", potential["code"])
    title = text("北西太平洋津波情報", "Northwest Pacific Tsunami Advisory")
    chance = _POTENTIALS.get(potential["code"], potential["name"])
    headline = join([title, chance], " ", ": ")
    if not entries:
        return levels.placeless(title, headline, level)
    if named := [each["area"]["name"] for each in entries if each["area"]["code"] != _NO_POINT]:
        headline = fill("{} {}", "{} at {}", headline, levels.few(named))
    codes = [entry["area"]["code"] for entry in entries]
    points = [
        waves.forecast(entry, entry["height"] and entry["height"]["name"])
        for entry in entries
        if entry["area"]["code"] != _NO_POINT
    ]
    return Report(
        title=title,
        headline=headline,
        description=[
            potential["name"],
            fill("予測地点：{}", "Forecast points: {}", listing(points)) if points else None,
        ],
        findings=[
            Finding(str(code), level, area, code, level=potential["code"])
            for code in codes
            for area in [values.area(names, "dcr_nwp_coastal_region", code)]
        ],
        instruction=[None if level.ends else advice.TSUNAMI_ABROAD],
        onset_at=None if level.ends else waves.first_arrival(entries),
    )


NW_PACIFIC = Category("nw_pacific_tsunami", ("potential",), nw_pacific_details, nw_pacific)
