"""What a DC Report (MT43) means. docs/categories.md has the rules."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Literal

from streams.alerts.dcr import (
    earthquakes,
    floods,
    nankai,
    nw_pacific,
    sea,
    tsunamis,
    unknown,
    volcanoes,
    weather,
)
from streams.alerts.dcr.report import Category, Details, conclude
from streams.alerts.meaning import Description, Part
from streams.alerts.names import Names
from streams.signals.layout import Fields
from streams.signals.qzss import dcr, times

__all__ = ["describe", "describe_record", "details", "read"]

_CATEGORIES = {
    1: earthquakes.EARLY_WARNING,
    2: earthquakes.HYPOCENTER,
    3: earthquakes.INTENSITY,
    4: nankai.NANKAI,
    5: tsunamis.TSUNAMI,
    6: nw_pacific.NW_PACIFIC,
    8: volcanoes.VOLCANO,
    9: volcanoes.ASH_FALL,
    10: weather.WEATHER,
    11: floods.FLOOD,
    12: sea.TYPHOON,
    14: sea.MARINE,
}


def _category(fields: Fields) -> Category:
    if fields["version"] != dcr.VERSION:
        return unknown.UNKNOWN
    return _CATEGORIES.get(fields["category"], unknown.UNKNOWN)


def read(word: bytes, heard_at: datetime) -> Part:
    fields = dcr.decode(word)
    category = _category(fields)
    name = category.name
    drill = fields["classification"] == dcr.DRILL
    issued_at = times.report_time(fields["report_time"], heard_at)
    dated = issued_at.year if issued_at else heard_at.astimezone(UTC).date()
    split: Literal["never", "entries", "pages"] = "never"
    page = pages = 0
    if category.key is None:
        bulletin = f"{name} {dated} {dcr.content(word):x}"
    else:
        # The levels of one tsunami bulletin are sent with different priorities.
        priority = int(drill) if category is tsunamis.TSUNAMI else fields["classification"]
        key = [fields[field] for field in category.key]
        split = "entries"
        bulletin = (
            f"{name} {dated} {fields['report_time']} {fields['information_type']} {priority} {key}"
        )
    if category is nankai.NANKAI:
        if 1 <= fields["page"] <= fields["pages"]:
            split, page, pages = "pages", fields["page"], fields["pages"]
        else:
            # Published apart, so that it can neither be lost nor spoil a well-numbered text.
            bulletin += " misnumbered"
    said = name, drill, bulletin, issued_at, fields, split, page, pages
    return Part("QZSS_DCR", *said, on_every_satellite=True)


def details(parts: Sequence[Part], issued_at: datetime, names: Names) -> Details:
    return _category(parts[-1].fields).details(parts, issued_at.astimezone(UTC), names)


def describe(parts: Sequence[Part], issued_at: datetime, names: Names) -> Description:
    for part in parts:
        # No record holds these two, but a new code in them should still be counted.
        names.text("dcr_report_classification", part.fields["classification"])
        names.text("dcr_information_type", part.fields["information_type"])
    return describe_record(details(parts, issued_at, names), parts, issued_at, names)


def describe_record(
    record: Details, parts: Sequence[Part], issued_at: datetime, names: Names
) -> Description:
    """`record` is what `details` gave, with all of its places or with some."""
    report = _category(parts[-1].fields).report(record, parts, issued_at, names)
    return conclude(parts[-1], report, record, issued_at)
