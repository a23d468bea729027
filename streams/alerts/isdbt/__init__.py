"""What a word in the auxiliary channel of ISDB-T means. No word has a date that can be read."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

from streams.alerts.event import Text
from streams.alerts.meaning import Claim, Description, Part
from streams.alerts.names import Names
from streams.alerts.wording import fill, listing, sentences, text
from streams.clock import JST
from streams.signals import isdbt
from streams.signals.layout import Fields
from streams.signals.tables import table

_EARLY_WARNING = "earthquake_early_warning"
_WARNING_LIFETIME = timedelta(minutes=5)
_RAW_LIFETIME = timedelta(hours=1)

_TITLE = text("緊急地震速報", "Earthquake early warning")


def read(word: bytes, heard_at: datetime) -> Part:
    kind, fields = isdbt.decode(word)
    drill = table("isdbt_signal_ids")[fields["signal_id"]]["test"] == "true"
    day = heard_at.astimezone(JST).date()
    if kind == "regional":
        bulletin = f"isdbt/{drill}/regional/{fields['target_area']:x}/{day}"
        return Part("ISDBT_AC", "regional_safety", drill, bulletin, None, fields)
    if kind not in ("areas", "hypocenter"):
        flags = f"{fields['start_end']}/{fields['signal_id']}"
        bulletin = f"isdbt/{drill}/unknown/{flags}/{fields['content']:x}/{day}"
        return Part("ISDBT_AC", "unknown", drill, bulletin, None, fields)
    if fields.get("cancelled"):
        hour = f"{heard_at.astimezone(UTC):%Y-%m-%dT%H}"
        bulletin = f"isdbt/{drill}/cancel/{fields['warning_id']}/{hour}"
        return Part("ISDBT_AC", _EARLY_WARNING, drill, bulletin, None, fields)
    part = Part("ISDBT_AC", _EARLY_WARNING, drill, f"isdbt/{drill}", None, fields)
    return part._replace(split="pages", page=1 + fields["page"], pages=2, rewritten=True)


def _degrees(tenths: int, negative: int, limit: int) -> float | None:
    return None if tenths > 10 * limit else (-tenths if negative else tenths) / 10


def _hypocenter(fields: Fields) -> dict[str, Any]:
    values = {"warning_id": fields["warning_id"], "earthquake_count": 1 + fields["two_earthquakes"]}
    if fields["cancelled"]:
        return values
    return values | {
        "latitude": _degrees(fields["latitude"], fields["south"], 90),
        "longitude": _degrees(fields["longitude"], fields["west"], 180),
        "depth_km": fields["depth"],
        "occurrence_clock": fields["occurrence_clock"],
    }


def details(parts: Sequence[Part], issued_at: datetime, names: Names) -> dict[str, Any]:
    last = parts[-1].fields
    if parts[-1].category == "unknown":
        field = "start_end" if last["start_end"] and last["signal_id"] != 4 else "signal_id"
        return {"field": field, "value": last[field]}
    clock = min(part.fields["clock"] for part in parts)
    if parts[-1].category == "regional_safety":
        return {"target_area_bits": f"{last['target_area']:015X}", "station_clock": clock}
    pages = {part.fields["page"]: part.fields for part in parts}
    return {
        "origin_at": None,
        "epicenter": None,
        "magnitude": None,
        "magnitude_above": None,
        "depth_km": None,
        "depth_above_km": None,
        "assumed_hypocenter": False,
        "intensity_lower": None,
        "intensity_upper": None,
        "long_period_lower": None,
        "long_period_upper": None,
        "regions": [names.coded("isdbt_areas", n) for n in pages.get(0, {}).get("areas", ())],
        "notifications": [],
        "latitude": None,
        "longitude": None,
        "warning_id": None,
        "earthquake_count": None,
        "occurrence_clock": None,
        "station_clock": clock,
    } | (_hypocenter(pages[1]) if 1 in pages else {})


def _position(values: dict[str, Any]) -> Text | None:
    north, east, depth = values["latitude"], values["longitude"], values["depth_km"]
    if north is None or east is None:
        return None
    return text(
        f"震源は{'南北'[north >= 0]}緯{abs(north)}度、{'西東'[east >= 0]}経{abs(east)}度、"
        f"深さ{depth}kmです",
        f"The hypocentre is at {abs(north)}°{'SN'[north >= 0]} {abs(east)}°{'WE'[east >= 0]},"
        f" {depth} km deep",
    )


def _subject(values: dict[str, Any], heard_at: datetime) -> str:
    """The areas page has no identifier, so until the other page comes the time stands in."""
    which = values["warning_id"]
    if which is None:
        which = f"{heard_at.astimezone(UTC):%Y-%m-%dT%H:%MZ}"
    return f"{_EARLY_WARNING}/isdbt/{which}"


def describe_warning(values: dict[str, Any], issued_at: datetime, names: Names) -> Description:
    places = [region["name"] for region in values["regions"]]
    headline = _TITLE
    where = text("対象地域はまだ受信していません", "The warned areas have not been received yet")
    if places:
        headline = fill(
            "{} 強い揺れに警戒 {}", "{}: expect strong shaking in {}", _TITLE, listing(places, 4)
        )
        where = fill(
            "{}で強い揺れに警戒してください", "Strong shaking is expected in {}", listing(places)
        )
    two = text(
        "2つの地震の警報が同時に放送されています。対象地域がどちらのものかは区別できません",
        "Warnings for two earthquakes are on the air, and the areas may be those of either",
    )
    expires_at = issued_at + _WARNING_LIFETIME
    return Description(
        action="ISSUE",
        severity="SEVERE",
        urgency="IMMEDIATE",
        certainty="LIKELY",
        onset_at=None,
        expires_at=expires_at,
        headline=headline,
        description=sentences(
            [where, _position(values), two if values["earthquake_count"] == 2 else None]
        ),
        instruction=text(
            "強い揺れに備え、身の安全を確保してください。",
            "Expect strong shaking. Protect yourself now.",
        ),
        areas=[names.area("isdbt_areas", region["code"], "SEVERE") for region in values["regions"]],
        details=values,
        claims=[Claim(_subject(values, issued_at), "hold", expires_at)],
    )


def _describe_cancellation(values: dict[str, Any], issued_at: datetime) -> Description:
    expires_at = issued_at + _WARNING_LIFETIME
    return Description(
        action="CANCEL",
        severity="MINOR",
        urgency="PAST",
        certainty="UNLIKELY",
        onset_at=None,
        expires_at=expires_at,
        headline=fill("{}の取消", "{} cancelled", _TITLE),
        description=text(
            f"緊急地震速報(識別番号{values['warning_id']})は取り消されました。",
            f"The earthquake early warning numbered {values['warning_id']} has been cancelled.",
        ),
        instruction=text(),
        areas=[],
        details=values,
        claims=[Claim(_subject(values, issued_at), "end", expires_at)],
    )


def _describe_raw(values: dict[str, Any], issued_at: datetime, headline: Text) -> Description:
    return Description(
        action="ISSUE",
        severity="UNKNOWN",
        urgency="UNKNOWN",
        certainty="UNKNOWN",
        onset_at=None,
        expires_at=issued_at + _RAW_LIFETIME,
        headline=headline,
        description=text(
            "符号の意味が公開されていないため、地域や内容は示せません。受信したビットをそのまま伝えます。",
            "Its coding is not published, so no area or hazard can be named."
            " The bits are passed on as received.",
        ),
        instruction=text(),
        areas=[],
        details=values,
        claims=[],
    )


def describe(parts: Sequence[Part], issued_at: datetime, names: Names) -> Description:
    """Describe either page of a warning or both, or any other word by itself."""
    values = details(parts, issued_at, names)
    if parts[-1].category == "regional_safety":
        headline = text("地域の防災・安全情報", "Regional disaster and safety information")
        return _describe_raw(values, issued_at, headline)
    if parts[-1].category == "unknown":
        headline = text("未定義のISDB-T AC信号", "Undefined ISDB-T AC signal")
        return _describe_raw(values, issued_at, headline)
    if any(part.fields.get("cancelled") for part in parts):
        return _describe_cancellation(values, issued_at)
    return describe_warning(values, issued_at, names)
