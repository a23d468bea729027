"""An event as a line of JSON, or as text for a person."""

import json
from datetime import datetime
from typing import Any, Literal, cast

from streams.alerts.event import AlertEvent, has_rejoined
from streams.clock import JST, iso, to_datetime
from streams.errors import printable

Language = Literal["ja", "en", "both"]


def _plain(value: object) -> str:
    if isinstance(value, datetime):
        return iso(value)
    if isinstance(value, bytes):
        return value.hex().upper()
    raise TypeError(f"{type(value).__name__} has no JSON form")


# JSON allows these raw, but terminals obey them and some readers split lines at them.
_UNSAFE = {code: f"\\u{code:04x}" for code in (*range(0x7F, 0xA0), 0x2028, 0x2029)}


def to_json(record: Any) -> str:
    """Any of the records, with the schema's field names and times in ISO 8601 UTC."""
    line = json.dumps(record, ensure_ascii=False, separators=(",", ":"), default=_plain)
    return line if line.isprintable() else line.translate(_UNSAFE)


def published(event: AlertEvent, at: int | None) -> AlertEvent:
    """With `published_at` as well, which JSON shows. In Kafka it is the record's timestamp."""
    return cast(AlertEvent, {**event, "published_at": None if at is None else to_datetime(at)})


def to_text(event: AlertEvent, language: Language = "both") -> str:
    languages: tuple[Literal["ja", "en"], ...] = ("ja", "en") if language == "both" else (language,)
    verification, assembly = event["verification"], event["assembly"]
    heading = (event["status"], event["action"], event["severity"], event["category"])
    lines = [f"{event['issued_at'].astimezone(JST):%Y-%m-%d %H:%M} JST  {'  '.join(heading)}"]
    lines += [f"  {event['headline'][each]}" for each in languages]
    for text in (event["description"], event["instruction"]):
        lines += [f"    {line}" for line in text[languages[0]].split("\n") if line]

    heard = _count(verification["receiver_count"], "receiver")
    if verification["satellites"]:
        heard += f", PRN {' '.join(map(str, verification['satellites']))}"
    if verification["repaired"]:
        heard += ", repaired by vote"
    if verification["corrected_bits"]:
        heard += f", {_count(verification['corrected_bits'], 'bit')} corrected"
    parts = _count(assembly["parts"], "part")
    if assembly["missing_pages"]:
        parts += f" of {assembly['expected_parts']}"
    remark = "  expired when heard" if event["expires_at"] <= event["first_heard_at"] else ""
    if bulletin := verification["split_from"]:
        remark = f"  {'now part of' if has_rejoined(event) else 'split from'} {bulletin}"
    lines.append(
        f"  {verification['level']} ({heard})  {assembly['state']} ({parts})"
        f"  {event['event_id']}{remark}"
    )
    if verification["level"] == "DISPUTED" and (names := verification["receivers"]):
        more = verification["receiver_count"] - len(names)
        lines.append(f"  sent by {', '.join(names)}" + (f" and {more} more" if more > 0 else ""))
    return "\n".join(map(printable, lines))


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
