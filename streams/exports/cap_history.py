"""Which revisions of an alert are CAP messages, what they are called, and what they replace.

A message is named after what it says. So a revision that changes nothing for a CAP reader keeps
its identifier, even in a process that has not seen the earlier revisions.
"""

import hashlib
import json
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from typing import NamedTuple
from urllib.parse import quote

from streams.alerts.dcx.places import PREFECTURE
from streams.alerts.event import AlertEvent, Area

Earlier = Callable[[str], Sequence[AlertEvent]]
"""Gives the known revisions of an alert, oldest first. There may be none."""


class Sent(NamedTuple):
    identifier: str
    at: datetime


def no_history(alert_id: str) -> Sequence[AlertEvent]:
    return ()


def is_disputed(event: AlertEvent) -> bool:
    return event["verification"]["level"] == "DISPUTED"


def is_new_message(event: AlertEvent, earlier: Earlier = no_history) -> bool:
    """Whether a CAP reader needs this revision.

    Only `earlier` can show that a dispute is over, so give it wherever there is a history.
    """
    before = [each for each in earlier(event["alert_id"]) if each["revision"] < event["revision"]]
    if before:
        return _name(before[-1]) != _name(event)
    return event["changes"] != ["VERIFICATION"] or is_disputed(event)


def identifier(event: AlertEvent, earlier: Earlier = no_history) -> str:
    return own_messages(event, earlier)[-1].identifier


def own_messages(event: AlertEvent, earlier: Earlier) -> list[Sent]:
    """The alert's messages so far. The last is that of `event`."""
    known = [each for each in earlier(event["alert_id"]) if each["revision"] <= event["revision"]]
    revisions = [*known, event]
    first = revisions[0]
    if is_disputed(first) and first["revision"] > 1 and not first["verification"]["split_from"]:
        # A reader may hold the message from before the dispute, whose name follows from this one.
        undisputed = first.copy()
        undisputed["verification"] = {**undisputed["verification"], "level": "UNCONFIRMED"}
        revisions.insert(0, undisputed)
    return _messages(revisions)


def replaced_messages(event: AlertEvent, earlier: Earlier) -> list[Sent]:
    """The messages of other alerts that `event` replaces in full.

    A reader drops all of a message that is referred to. One that still stands for some of its
    areas is therefore left out, and a disputed alert replaces nothing.
    """
    if is_disputed(event):
        return []
    histories = [earlier(alert_id) for alert_id in event["supersedes"]]
    return [
        message
        for revisions in histories
        if revisions and _replaces_all(event, revisions[-1])
        for message in _messages(revisions)
    ]


def _messages(revisions: Iterable[AlertEvent]) -> list[Sent]:
    messages = []
    uses: Counter[str] = Counter()
    last = None
    for revision in revisions:
        name = _name(revision)
        if name != last:
            # An alert can return to what it said before, as when a dispute ends.
            uses[name] += 1
            suffix = f"-{uses[name]}" if uses[name] > 1 else ""
            messages.append(Sent(name + suffix, revision["issued_at"]))
        last = name
    return messages


def _name(event: AlertEvent) -> str:
    said = [
        [event["status"], event["action"], event["severity"], event["urgency"], event["certainty"]],
        [event["headline"], event["description"], event["instruction"]],
        [[area["scheme"], area["code"], area["lifted"]] for area in event["areas"]],
        sorted(event["supersedes"]),
        is_disputed(event),
        # The times themselves can shift when an earlier reception turns up.
        event["expires_at"] > event["first_heard_at"],
    ]
    digest = hashlib.sha256(json.dumps(said, sort_keys=True).encode()).hexdigest()
    return f"{quote(event['alert_id'], safe='')}-{digest[:10]}"


def _replaces_all(event: AlertEvent, old: AlertEvent) -> bool:
    subjects = set(old["subjects"])
    if len(subjects) <= 1 or subjects <= set(event["subjects"]) or not event["areas"]:
        return True
    named = all(_speaks_of(event, area) for area in old["areas"] if not area["lifted"])
    return named and _weather_warnings(old) <= _weather_warnings(event)


def _speaks_of(event: AlertEvent, place: Area) -> bool:
    return any(
        (area["scheme"], area["code"]) == (place["scheme"], place["code"])
        or (
            area["lifted"]
            and area["scheme"] == PREFECTURE
            and area["prefectures"] == place["prefectures"]
        )
        for area in event["areas"]
    )


def _weather_warnings(event: AlertEvent) -> set[tuple[int, int]]:
    """One area can be under several, each of which is lifted by itself."""
    entries = (event["details"].get("weather") or {}).get("entries", ())
    return {(entry["area"]["code"], entry["warning"]["code"]) for entry in entries}
