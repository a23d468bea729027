"""Alerts as messages of the Common Alerting Protocol, version 1.2."""

import re
from collections.abc import Sequence
from datetime import datetime
from typing import Literal, NamedTuple
from urllib.parse import quote
from xml.etree.ElementTree import Element

from streams.alerts.event import AlertEvent, Area, Text, bulletin_of, has_rejoined, is_disputed
from streams.alerts.wording import fill, join, listing, sentences, text
from streams.clock import JST
from streams.errors import UserError
from streams.exports.cap_history import (
    Earlier,
    History,
    Later,
    identifier,
    is_new_message,
    no_history,
)
from streams.exports.geojson import flat_rings
from streams.exports.markup import add, document

__all__ = ["SENDER", "check_sender", "identifier", "is_new_message", "summary", "to_cap"]

SENDER = "saiki"

_LANGUAGES: dict[Literal["ja", "en"], str] = {"ja": "ja-JP", "en": "en-US"}
_STATUSES = {"ACTUAL": "Actual", "DRILL": "Exercise"}
_EVENTS = {
    "earthquake_early_warning": ("Geo", text("緊急地震速報", "Earthquake early warning")),
    "hypocenter": ("Geo", text("震源に関する情報", "Earthquake hypocentre")),
    "seismic_intensity": ("Geo", text("震度速報", "Seismic intensity")),
    "nankai_trough": ("Geo", text("南海トラフ地震に関連する情報", "Nankai Trough earthquake")),
    "tsunami": ("Geo", text("津波", "Tsunami")),
    "nw_pacific_tsunami": ("Geo", text("北西太平洋津波", "Northwest Pacific tsunami")),
    "volcano": ("Geo", text("火山", "Volcano")),
    "ash_fall": ("Geo", text("降灰", "Ash fall")),
    "weather": ("Met", text("気象", "Severe weather")),
    "flood": ("Met", text("洪水", "Flood")),
    "typhoon": ("Met", text("台風", "Typhoon")),
    "marine": ("Met", text("海上警報", "Marine warning")),
    "emergency_broadcast": ("Safety", text("緊急警報放送", "Emergency warning broadcast")),
    "regional_safety": ("Safety", text("地域の防災・安全情報", "Regional safety information")),
}
_OTHER_EVENT = ("Other", text("災害・危機管理情報", "Emergency information"))
_HAZARD_CATEGORIES = {
    "CBRNE": "CBRNE",
    "ENVIRONMENT": "Env",
    "FIRE": "Fire",
    "GEO": "Geo",
    "HEALTH": "Health",
    "INFRASTRUCTURE": "Infra",
    "MET": "Met",
    "RESCUE": "Rescue",
    "SAFETY": "Safety",
    "SECURITY": "Security",
    "TRANSPORT": "Transport",
}
_LESSER_WARNINGS_MAY_REMAIN = ("weather", "flood")
_DISPUTE = text(
    "ほかの受信機の大半が受信していないため、この情報を撤回します",
    "This message is withdrawn, because most of the receivers that were listening did not hear it",
)
_REJOINED = text(
    "この内容は同じ発表の別のメッセージに統合されました。解除や取消ではありません",
    "This is now part of another message of the same bulletin. It is not lifted or cancelled",
)


class _Block(NamedTuple):
    """What one `info` says, in both languages."""

    response: str | None
    urgency: str
    severity: str
    certainty: str
    headline: Text
    description: Text
    instruction: Text
    areas: Sequence[Area]


def check_sender(sender: str) -> str:
    if not re.fullmatch(r"[^\s,<&]+", sender):
        raise UserError(
            f"a CAP sender cannot be empty or hold a space, ',', '<' or '&': {sender!r}"
        )
    return sender


def to_cap(
    event: AlertEvent,
    earlier: Earlier = no_history,
    sender: str = SENDER,
    later: Later = no_history,
) -> str:
    """The CAP message that a revision belongs to.

    `earlier` gives the known revisions of any alert, oldest first. With nothing to refer to,
    an update or an ending is a first `Alert`, whose `info` still says what it is.
    """
    check_sender(sender)
    history = History(earlier, later)
    *own, this = history.own_messages(event)
    references = [*history.replaced_messages(event), *own]
    withdraws = (event["action"] == "CANCEL" and not has_rejoined(event)) or is_disputed(event)

    alert = Element("alert", xmlns="urn:oasis:names:tc:emergency:cap:1.2")
    add(alert, "identifier", this.identifier)
    add(alert, "sender", sender)
    add(alert, "sent", _time(this.at))
    add(alert, "status", _STATUSES.get(event["status"], "Test"))
    add(alert, "msgType", ("Cancel" if withdraws else "Update") if references else "Alert")
    add(alert, "source", event["system"])
    add(alert, "scope", "Public")
    if event["status"] == "DRILL":
        add(alert, "note", "訓練・試験 / Drill or test")
    if references:
        triples = [f"{sender},{each.identifier},{_time(each.at)}" for each in references]
        add(alert, "references", " ".join(triples))
    alert_ids = dict.fromkeys([event["alert_id"], bulletin_of(event), *event["supersedes"]])
    add(alert, "incidents", " ".join(quote(alert_id, safe="") for alert_id in alert_ids))
    for block in _blocks(event):
        for language in _LANGUAGES:
            _add_info(alert, event, block, language)
    return document(alert)


def summary(event: AlertEvent) -> tuple[Text, Text]:
    """The headline and description that its message opens with."""
    block = _blocks(event)[0]
    return block.headline, block.description


def _blocks(event: AlertEvent) -> list[_Block]:
    headline, description, areas = event["headline"], event["description"], event["areas"]
    whole = _Block(
        None,
        event["urgency"].title(),
        event["severity"].title(),
        event["certainty"].title(),
        headline,
        description,
        event["instruction"],
        areas,
    )
    # To CAP, AllClear means that there is no threat left.
    response = "Monitor" if event["category"] in _LESSER_WARNINGS_MAY_REMAIN else "AllClear"
    over = whole._replace(response=response, urgency="Past", severity="Minor")
    # Not AllClear: what is withdrawn may itself have been an all-clear.
    withdrawn = over._replace(response="None", certainty="Unlikely", instruction=text())
    if is_disputed(event):
        headline = _marked(event, text("【撤回】", "Withdrawn: "), headline)
        return [withdrawn._replace(headline=headline, description=sentences([_DISPUTE]))]
    if has_rejoined(event):
        # It takes its earlier messages away, and the bulletin's own message says what holds.
        headline = _marked(event, text("【統合】", "Merged into its bulletin: "), headline)
        moved = whole._replace(response="None", instruction=text())
        return [moved._replace(headline=headline, description=sentences([_REJOINED]))]
    if event["action"] == "CANCEL":
        return [withdrawn]
    if event["action"] == "ALL_CLEAR":
        return [over]
    lifted = [area for area in areas if area["lifted"]]
    blocks = [whole._replace(areas=[area for area in areas if not area["lifted"]])]
    if lifted:
        names = [area["name"] for area in lifted]
        lifting = over._replace(
            certainty="Observed",
            headline=_marked(event, text("解除 ", "Lifted: "), listing(names, 3)),
            description=fill("次の地域では解除されました：{}。", "Lifted for {}.", listing(names)),
            instruction=text(),
            areas=lifted,
        )
        blocks.append(lifting)
    return blocks


def _marked(event: AlertEvent, mark: Text, headline: Text) -> Text:
    """A drill still says so in its first words."""
    drill = text("【訓練】", "DRILL: ") if event["status"] == "DRILL" else text()
    rest = text(headline["ja"].removeprefix(drill["ja"]), headline["en"].removeprefix(drill["en"]))
    return join([drill, mark, rest], "", "")


def _add_info(
    alert: Element, event: AlertEvent, block: _Block, language: Literal["ja", "en"]
) -> None:
    category, name = _kind(event)
    info = add(alert, "info")
    add(info, "language", _LANGUAGES[language])
    add(info, "category", category)
    add(info, "event", name[language])
    if block.response:
        add(info, "responseType", block.response)
    add(info, "urgency", block.urgency)
    add(info, "severity", block.severity)
    add(info, "certainty", block.certainty)
    _add_pair(info, "eventCode", "saiki:category", event["category"])
    # Some reports are broadcast before their own report time.
    add(info, "effective", _time(min(event["issued_at"], event["first_heard_at"])))
    if event["onset_at"]:
        add(info, "onset", _time(event["onset_at"]))
    add(info, "expires", _time(event["expires_at"]))
    for tag in "headline", "description", "instruction":
        if words := getattr(block, tag)[language]:
            add(info, tag, words)
    _add_pair(info, "parameter", "saiki:action", event["action"])
    for area in block.areas:
        element = add(info, "area")
        add(element, "areaDesc", area["name"][language])
        for ring in flat_rings(area["polygon"]) if area["polygon"] else ():
            add(element, "polygon", " ".join(f"{y:.6f},{x:.6f}" for x, y in ring))
        for number in area["prefectures"]:
            _add_pair(element, "geocode", "ISO3166-2", f"JP-{number:02}")
        _add_pair(element, "geocode", area["scheme"], area["code"])


def _kind(event: AlertEvent) -> tuple[str, Text]:
    """CAP's category, and the name of the event."""
    details = event["details"].get(event["category"]) or {}
    if details.get("hazard_category"):
        category = _HAZARD_CATEGORIES.get(details["hazard_category"], "Other")
        return category, details["hazard"]["name"]
    return _EVENTS.get(event["category"], _OTHER_EVENT)


def _add_pair(parent: Element, tag: str, name: str, value: str) -> None:
    pair = add(parent, tag)
    add(pair, "valueName", name)
    add(pair, "value", value)


def _time(moment: datetime) -> str:
    return moment.astimezone(JST).isoformat(timespec="seconds")
