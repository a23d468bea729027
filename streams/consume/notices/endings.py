"""Why something that a place was told is over, and the words for it."""

from collections.abc import Callable
from typing import NamedTuple

from streams.alerts.event import Level, Text
from streams.alerts.reach import places_reached
from streams.alerts.wording import text
from streams.consume.notices.concerns import Words
from streams.consume.notices.notice import Change, reworded
from streams.consume.notices.statements import Statement, uncancelled
from streams.consume.notices.told import Told

_CANCELLED = "【取消】{}", "Cancelled: {}"
_DISPUTED = "【撤回・他の受信機で確認できず】{}", "Withdrawn, as other receivers dispute it: {}"
_EXPIRED = "【配信終了・解除の発表ではありません】{}", "No longer broadcast (not an all-clear): {}"


class Ending(NamedTuple):
    change: Change
    alert_id: str
    level: Level
    headline: Text
    instruction: Text


def later_than(told: Told, known: list[Statement]) -> list[Statement]:
    """Those that could have replaced or ended it. Of a wider subject, only an ending could."""
    own, subject = told.notice["alert_id"], told.notice["subject"]
    return [
        each
        for each in known
        if each.order >= told.order
        and each.effect != "disputed"
        and (each.effect != "hold" or (each.subject == subject and each.event["alert_id"] != own))
    ]


def explained(
    told: Told, known: list[Statement], believes: Callable[[Statement], bool], words: Words
) -> Ending | None:
    """The issuer's ending or the fleet's dispute, if there is one."""
    last = told.notice
    statement = _last_word(told, uncancelled(filter(believes, later_than(told, known))))
    if statement and statement.effect == "lift":
        event, code = statement.event, last["place"]["code"]
        areas = (each["code"] for each in event["areas"] if code in places_reached(event, each))
        said = words.about(event, statement.subject, tuple(areas))
        headline, instruction = said["headline"].copy(), said["instruction"].copy()
        return Ending("LIFTED", event["alert_id"], statement.level, headline, instruction)
    if statement:
        by = statement.event["alert_id"]
        return Ending("WITHDRAWN", by, statement.level, reworded(last, *_CANCELLED), text())
    return disputed(told, known)


def disputed(told: Told, known: list[Statement]) -> Ending | None:
    """If the fleet disputes the alert, or the only parts of it that named the place."""
    last = told.notice
    own, code = last["alert_id"], last["place"]["code"]
    whole = [each for each in known if each.event["alert_id"] == own]
    parts = [each for each in known if each.split_from == own and each.effect == "disputed"]
    if any(each.effect == "disputed" for each in whole) or (
        last["level"] != "CONFIRMED"
        and any(each.names(code) for each in parts)
        and not any(each.names(code) for each in whole)
    ):
        return Ending("WITHDRAWN", own, "DISPUTED", reworded(last, *_DISPUTED), text())
    return None


def expired(told: Told) -> Ending:
    last = told.notice
    return Ending("EXPIRED", last["alert_id"], last["level"], reworded(last, *_EXPIRED), text())


def _last_word(told: Told, standing: list[Statement]) -> Statement | None:
    if standing and standing[-1].effect in ("lift", "withdraw"):
        return standing[-1]
    if standing and standing[-1].effect != "cancel":
        return None
    return next((each for each in standing if each.says == told.says), None)
