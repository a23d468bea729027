"""What a DCX message does: whether it is real, how grave it is, and what it opens or ends."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Literal

from streams.alerts.dcx import places
from streams.alerts.event import Action, Area, Certainty, Severity, Urgency
from streams.alerts.meaning import Claim, Part
from streams.signals.layout import Fields
from streams.signals.qzss import dcx
from streams.signals.qzss.dcx_values import ELLIPSE_FIELDS, PREFECTURES
from streams.signals.tables import table

ENDINGS: tuple[Action, ...] = ("CANCEL", "ALL_CLEAR")

_WEEK = timedelta(weeks=1)
_MISSILE = 8
# The specification's week is for L-Alert. A missile's flight is over in minutes.
_MISSILE_LIFETIME = timedelta(hours=3)
_J_ALERT_LIFETIME = timedelta(days=1)
_SOON = timedelta(hours=1)
_SEVERITIES: tuple[Severity, ...] = ("UNKNOWN", "MODERATE", "SEVERE", "EXTREME")
_LIFTING = (129, 130, 131, 135)
_TEST_HAZARDS = (13, 113)
_JAPANESE_TESTS = (126, 136)
_INTERNATIONAL_TEST = 29
_NOWHERE = "unspecified"


def japanese_instruction(fields: Fields) -> int | None:
    """The instruction's code, if it is from the published Japanese library."""
    known = fields["library"] and not fields["library_version"] and fields["country"] == dcx.JAPAN
    return fields["instruction"] if known else None


def _instruction_is_test(fields: Fields) -> bool:
    if fields["library"]:
        return japanese_instruction(fields) in _JAPANESE_TESTS
    return not fields["library_version"] and fields["instruction"] >> 5 == _INTERNATIONAL_TEST


def mentions_test(fields: Fields) -> bool:
    return fields["hazard"] in _TEST_HAZARDS or _instruction_is_test(fields)


def is_drill(fields: Fields) -> bool:
    """A message typed as real can still call itself a test, by its hazard or its instruction.

    It is a drill if nothing in it warns of anything. If one of the two does, it stays real, so
    that no warning is lost, and its headline owns up to the doubt. It never ends a real alert.
    """
    if fields["alert_type"] == dcx.TEST:
        return True
    if not mentions_test(fields):
        return False
    real_hazard = fields["hazard"] and fields["hazard"] not in _TEST_HAZARDS
    real_instruction = fields["instruction"] and not _instruction_is_test(fields)
    return not (real_hazard or real_instruction) or action(fields) in ENDINGS


def action(fields: Fields) -> Action:
    j_alert = dcx.kind_of(fields["country"], fields["provider"]) == "j_alert"
    if fields["alert_type"] == dcx.ALL_CLEAR:
        # J-Alert withdraws a false alert this way, and gives its all-clear by instruction.
        return "CANCEL" if j_alert else "ALL_CLEAR"
    if j_alert and japanese_instruction(fields) in _LIFTING:
        return "ALL_CLEAR"
    return "UPDATE" if fields["alert_type"] == dcx.UPDATE else "ISSUE"


def grade(part: Part, action: Action, heard_at: datetime) -> tuple[Severity, Urgency, Certainty]:
    """Our own mapping, but for the severity, which DCX gives in CAP's terms."""
    if action in ENDINGS:
        return "MINOR", "PAST", "UNLIKELY" if action == "CANCEL" else "OBSERVED"
    onset_at = part.fields["onset_at"]
    urgency: Urgency
    if part.category == "j_alert" or (onset_at and onset_at <= heard_at):
        urgency = "IMMEDIATE"
    elif onset_at:
        urgency = "EXPECTED" if onset_at <= heard_at + _SOON else "FUTURE"
    else:
        urgency = "UNKNOWN"
    doubtful = mentions_test(part.fields) or part.category == "unknown"
    return _SEVERITIES[part.fields["severity"]], urgency, "UNKNOWN" if doubtful else "LIKELY"


def expiry(fields: Fields, action: Action, heard_at: datetime) -> datetime:
    """An ending is remembered for as long as what it ends could have lasted."""
    if action in ENDINGS:
        return heard_at + _WEEK
    if not fields["duration"]:
        if dcx.kind_of(fields["country"], fields["provider"]) != "j_alert":
            return heard_at + _WEEK
        return heard_at + (_MISSILE_LIFETIME if fields["hazard"] == _MISSILE else _J_ALERT_LIFETIME)
    hours = int(table("dcx_a8_duration")[fields["duration"]]["expiry_hours"])
    start: datetime = fields["onset_at"] or heard_at
    return start + timedelta(hours=hours)


def claims(part: Part, action: Action, areas: Sequence[Area], expires_at: datetime) -> list[Claim]:
    fields = part.fields
    effect: Literal["end", "hold"] = "end" if action in ENDINGS else "hold"
    if fields["alert_type"] == dcx.TEST:
        # The specification gives test messages no lifecycle.
        return []
    if part.category == "j_alert":
        # No provider in the key: either of the two may lift what the other sent.
        kind = f"j_alert/{fields['hazard']}/"
        return [
            Claim(kind + key, effect, expires_at, area, tuple(kind + k for k in places.around(key)))
            for key, area in _j_alert_places(action, areas).items()
        ]
    if "municipality" in fields:
        subject = f"{part.category}/{fields['hazard']}/{fields['municipality']:05}"
    else:
        # Nothing says which alerts abroad are the same, so one never displaces another place's.
        ellipse = "-".join(str(fields[name]) for name in ELLIPSE_FIELDS)
        sender = f"{fields['country']}/{fields['provider']}"
        subject = f"{part.category}/{sender}/{fields['hazard']}/{ellipse}"
    return [Claim(subject, effect, expires_at)]


def _j_alert_places(action: Action, areas: Sequence[Area]) -> dict[str, str | None]:
    """The place of each subject, and the code of the area that speaks for it."""
    keys: dict[str, str | None] = {places.place_key(area): area["code"] for area in areas}
    if action in ENDINGS:
        everywhere = dict.fromkeys(f"{number:02}" for number in PREFECTURES)
        # A withdrawal that names no place is of the whole alert.
        if action == "CANCEL" and not keys:
            keys = everywhere
        if keys.keys() >= everywhere.keys():
            keys[_NOWHERE] = None
    return keys or {_NOWHERE: None}
