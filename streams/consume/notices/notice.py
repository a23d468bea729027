"""The notice: one change of what is in force for one place."""

from datetime import datetime
from typing import Any, Literal, TypedDict, cast

from streams.alerts.event import Level, Severity, Status, Text
from streams.alerts.wording import fill, marked, text
from streams.clock import JST
from streams.errors import printable
from streams.exports.serialize import Language

Change = Literal[
    "RAISED", "CHANGED", "LIFTED", "WITHDRAWN", "EXPIRED", "SIGNAL_LOST", "SIGNAL_RESTORED", "TEST"
]
IN_FORCE: tuple[Change, ...] = ("RAISED", "CHANGED")

_DRILL_MARK = marked(text(" ", " "), drill=True)


class NamedPlace(TypedDict):
    code: str
    name: Text


class Notice(TypedDict):
    id: str
    """The same for the same change, so that a duplicate can be dropped."""
    at: datetime
    place: NamedPlace
    change: Change
    subject: str
    category: str
    status: Status
    alert_id: str
    severity: Severity
    """For this place. In a notice that something is over, the severity that it had."""
    level: Level
    headline: Text
    instruction: Text
    expires_at: datetime | None
    """Of what is in force. A later bulletin can extend it with no notice."""
    playback: bool
    """It comes from a recording."""


def from_json(record: dict[str, Any]) -> Notice:
    times = {name: record[name] for name in ("at", "expires_at") if record[name]}
    return cast(Notice, record | {name: datetime.fromisoformat(at) for name, at in times.items()})


def reworded(notice: Notice, ja: str, en: str) -> Text:
    """Its headline inside other words. A drill's mark stays in front."""
    plain = text(
        notice["headline"]["ja"].removeprefix(_DRILL_MARK["ja"].strip()).lstrip(),
        notice["headline"]["en"].removeprefix(_DRILL_MARK["en"].strip()).lstrip(),
    )
    return marked(fill(ja, en, plain), notice["status"] == "DRILL")


def languages(language: Language) -> tuple[Literal["ja", "en"], ...]:
    return ("ja", "en") if language == "both" else (language,)


def jst(moment: datetime) -> str:
    return f"{moment.astimezone(JST):%Y-%m-%d %H:%M:%S} JST"


def to_text(notice: Notice, language: Language = "both") -> str:
    name = " / ".join(notice["place"]["name"][each] for each in languages(language))
    grades = [notice["severity"], notice["level"]] if notice["alert_id"] else []
    drill = ["DRILL"] if notice["status"] == "DRILL" else []
    lines = ["  ".join([jst(notice["at"]), *drill, notice["change"], name, *grades])]
    for each in languages(language):
        lines.append(f"  {notice['headline'][each]}")
        if instruction := notice["instruction"][each]:
            lines.append(f"    {instruction}")
    return "\n".join(map(printable, lines))
