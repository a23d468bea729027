"""What a DCX message means. An alert is always one message, and carries no time of issue."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from streams.alerts.dcx import lifecycle, places, record, words
from streams.alerts.meaning import Description, Part
from streams.alerts.names import Names
from streams.signals.qzss import dcx, dcx_values

__all__ = ["describe", "describe_record", "details", "read"]


def read(word: bytes, heard_at: datetime) -> Part:
    fields = dcx.decode(word)
    # Resolved once and kept, since a later copy may be heard in another week.
    fields["onset_at"] = onset_at = dcx_values.onset(fields, heard_at)
    # The same bits a week later are a new alert.
    dated = onset_at or dcx_values.week_of(heard_at)
    return Part(
        "QZSS_DCX",
        dcx.kind_of(fields["country"], fields["provider"]),
        lifecycle.is_drill(fields),
        f"dcx/{word.hex()}/{dated.date()}",
        None,
        fields,
    )


def details(parts: Sequence[Part], issued_at: datetime, names: Names) -> dict[str, Any]:
    part = parts[-1]
    if part.category == "unknown":
        names.missing("dcx_a3_provider", part.fields["provider"])
        return {"field": "provider", "value": part.fields["provider"]}
    return record.of(part.fields, names)


def describe(parts: Sequence[Part], issued_at: datetime, names: Names) -> Description:
    # What all kinds share is readable whoever the provider is.
    return describe_record(record.of(parts[-1].fields, names), parts, issued_at, names)


def describe_record(
    values: record.Record, parts: Sequence[Part], issued_at: datetime, names: Names
) -> Description:
    """`values` is the message's record, with all of its places or with some."""
    part = parts[-1]
    action = lifecycle.action(part.fields)
    severity, urgency, certainty = lifecycle.grade(part, action, issued_at)
    areas = places.areas(part.fields, values, severity, action in lifecycle.ENDINGS, names)
    expires_at = lifecycle.expiry(part.fields, action, issued_at)
    return Description(
        action=action,
        severity=severity,
        urgency=urgency,
        certainty=certainty,
        onset_at=values["onset_at"],
        expires_at=expires_at,
        headline=words.headline(part, values, action, areas),
        description=words.description(part, values, action, areas),
        instruction=words.instruction(part, values, action),
        areas=areas,
        details=details(parts, issued_at, names) if part.category == "unknown" else values,
        claims=lifecycle.claims(part, action, areas, expires_at),
    )
