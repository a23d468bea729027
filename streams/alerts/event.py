"""The alert event. schemas/alert_event.avsc documents every field.

Events are plain dicts in the shape of the schema, so Avro, JSON and Python use the same names.
"""

from collections.abc import Iterable
from datetime import datetime
from typing import Any, Literal, TypedDict, get_args

from streams.places.point import Point as Point

System = Literal["QZSS_DCR", "QZSS_DCX", "EWS", "ISDBT_AC", "UNKNOWN"]
Status = Literal["ACTUAL", "DRILL", "UNKNOWN"]
Action = Literal["ISSUE", "UPDATE", "CANCEL", "ALL_CLEAR", "UNKNOWN"]
Change = Literal["NEW", "CONTENT", "ASSEMBLY", "VERIFICATION", "UNKNOWN"]
Severity = Literal["UNKNOWN", "MINOR", "MODERATE", "SEVERE", "EXTREME"]
Urgency = Literal["UNKNOWN", "PAST", "FUTURE", "EXPECTED", "IMMEDIATE"]
Certainty = Literal["UNKNOWN", "UNLIKELY", "POSSIBLE", "LIKELY", "OBSERVED"]
AssemblyState = Literal["COMPLETE", "PARTIAL", "SETTLED", "INCOMPLETE", "UNKNOWN"]
Level = Literal["UNKNOWN", "DISPUTED", "UNCONFIRMED", "CORROBORATED", "CONFIRMED"]

SEVERITIES: tuple[Severity, ...] = get_args(Severity)
"""Lowest first."""
LEVELS: tuple[Level, ...] = get_args(Level)
"""Weakest first."""

CATEGORIES = (
    "earthquake_early_warning",
    "hypocenter",
    "seismic_intensity",
    "nankai_trough",
    "tsunami",
    "nw_pacific_tsunami",
    "volcano",
    "ash_fall",
    "weather",
    "flood",
    "typhoon",
    "marine",
    "l_alert",
    "j_alert",
    "local_government",
    "overseas",
    "emergency_broadcast",
    "regional_safety",
    "unknown",
)


class Text(TypedDict):
    ja: str
    en: str


class Coded(TypedDict):
    code: int
    name: Text


class Area(TypedDict):
    scheme: str
    code: str
    name: Text
    prefectures: list[int]
    severity: Severity
    lifted: bool
    polygon: list[Point] | None


class Assembly(TypedDict):
    state: AssemblyState
    parts: int
    expected_parts: int | None
    missing_pages: list[int]


class Verification(TypedDict):
    level: Level
    receiver_count: int
    receivers: list[str]
    satellites: list[int]
    repaired: bool
    corrected_bits: int
    split_from: str | None


class AlertEvent(TypedDict):
    """One revision of an alert, as a full snapshot."""

    alert_id: str
    event_id: str
    revision: int
    changes: list[Change]
    system: System
    category: str
    status: Status
    action: Action
    severity: Severity
    urgency: Urgency
    certainty: Certainty
    issued_at: datetime
    onset_at: datetime | None
    expires_at: datetime
    first_heard_at: datetime
    headline: Text
    description: Text
    instruction: Text
    areas: list[Area]
    prefectures: list[int]
    details: dict[str, Any]
    subjects: list[str]
    supersedes: list[str]
    related: list[str]
    assembly: Assembly
    verification: Verification
    unknown_codes: list[str]
    frames: list[str]


def highest(severities: Iterable[Severity]) -> Severity:
    return max(severities, key=SEVERITIES.index, default="UNKNOWN")


def prefectures_of(areas: Iterable[Area]) -> list[int]:
    return sorted({prefecture for area in areas for prefecture in area["prefectures"]})


def bulletin_of(event: AlertEvent) -> str:
    """The id of the alert that its parts belong to, also while they are split off from it."""
    return event["verification"]["split_from"] or event["alert_id"]


def is_disputed(event: AlertEvent) -> bool:
    return event["verification"]["level"] == "DISPUTED"


def has_rejoined(event: AlertEvent) -> bool:
    """Whether this revision closes a split because its parts are back in their bulletin."""
    is_over = event["expires_at"] == event["first_heard_at"]
    return bool(event["verification"]["split_from"]) and not is_disputed(event) and is_over
