"""A category or a format version that is newer than this decoder."""

from collections.abc import Sequence
from datetime import datetime
from zlib import crc32

from streams.alerts.dcr.advice import CHECK_WITH_JMA
from streams.alerts.dcr.grades import UNREADABLE
from streams.alerts.dcr.report import Category, Details, Finding, Report
from streams.alerts.meaning import Part
from streams.alerts.names import Names
from streams.alerts.wording import text
from streams.signals.qzss import dcr


def unknown_details(parts: Sequence[Part], _: datetime, names: Names) -> Details:
    fields = parts[-1].fields
    if fields["version"] != dcr.VERSION:
        names.missing("dcr_version", fields["version"])
        return {"field": "version", "value": fields["version"]}
    names.missing("dcr_disaster_category", fields["category"])
    return {"field": "category", "value": fields["category"]}


def unknown(details: Details, parts: Sequence[Part], _: datetime, __: Names) -> Report:
    field, value = details["field"], details["value"]
    title = text(
        f"未対応の災危通報（{'形式' if field == 'version' else '災害種別'}{value}）",
        f"Unrecognised JMA disaster report ({field} {value})",
    )
    unreadable = text("内容を解読できません", "Its content cannot be decoded")
    # Nothing says what it is about, so it displaces no other report.
    subject = f"dcr/{crc32(parts[-1].bulletin.encode()):08x}"
    return Report(title, title, [unreadable], [Finding(subject, UNREADABLE)], [CHECK_WITH_JMA])


UNKNOWN = Category("unknown", None, unknown_details, unknown)
