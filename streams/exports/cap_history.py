"""Which revisions of an alert are CAP messages, what they are called, and what they replace.

A message is named after what it says. So a revision that changes nothing for a CAP reader keeps
its identifier, even in a process that has not seen the earlier revisions.
"""

import hashlib
import json
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime, timedelta
from itertools import groupby
from typing import NamedTuple
from urllib.parse import quote

from streams.alerts.dcx.places import PREFECTURE
from streams.alerts.event import AlertEvent, Area, is_disputed

Earlier = Callable[[str], Sequence[AlertEvent]]
"""Gives the known revisions of an alert, oldest first. There may be none."""
Later = Callable[[str], Sequence[AlertEvent]]
"""Gives the known revisions that name an alert in their `supersedes`."""

_STEP = timedelta(seconds=1)
_CLOSE_IN_TIME = timedelta(minutes=10)
"""An older alert's messages are dated before ours, however many it has had."""
_LONGEST_CHAIN = 50
_ALL_EMERGENCY_WARNINGS = 7


class Sent(NamedTuple):
    identifier: str
    at: datetime
    """The report time, but a second after whatever it replaces: a reader orders them by this."""


def no_history(alert_id: str) -> Sequence[AlertEvent]:
    return ()


def is_new_message(event: AlertEvent, earlier: Earlier = no_history) -> bool:
    """Whether a CAP reader needs this revision.

    Only `earlier` can show that a dispute is over, so give it wherever there is a history.
    """
    before = [each for each in earlier(event["alert_id"]) if each["revision"] < event["revision"]]
    if before:
        return _name(before[-1]) != _name(event)
    return event["changes"] != ["VERIFICATION"] or is_disputed(event)


def identifier(event: AlertEvent, earlier: Earlier = no_history) -> str:
    return History(earlier).own_messages(event)[-1].identifier


class History:
    """The messages of the known alerts. It remembers its answers, so use it for one moment."""

    def __init__(self, earlier: Earlier = no_history, later: Later = no_history) -> None:
        self.earlier = earlier
        self._later = later
        self._messages: dict[tuple[str, int, str], list[Sent]] = {}
        self._depth = 0

    def own_messages(self, event: AlertEvent) -> list[Sent]:
        """The alert's messages so far. The last is that of `event`."""
        return self._sent_again(event, self._of_revisions(event), None)

    def replaced_messages(self, event: AlertEvent) -> list[Sent]:
        """The messages of other alerts that `event` replaces in full."""
        return [each for old in self.replaced(event) for each in self._before(event, old)]

    def replaced(self, event: AlertEvent) -> list[AlertEvent]:
        """The alerts that it replaces in full, and those that they had, until they expire.

        A reader may have missed the ones in between. It drops all of a message that is referred
        to, so one that still stands for some of its areas is left out.
        """
        found: dict[str, AlertEvent] = {}
        waiting = [event]
        while waiting:
            new = waiting.pop()
            for old in self._predecessors(new):
                counts = new is event or old["expires_at"] > event["issued_at"]
                known = old["alert_id"] in found or old["alert_id"] == event["alert_id"]
                if counts and not known and self._replaces_all(new, old):
                    found[old["alert_id"]] = old
                    # What a cancelled alert had replaced stands again.
                    waiting += [old] if "CANCEL" not in (event["action"], old["action"]) else []
        return [*found.values()]

    def is_replaced(self, event: AlertEvent, by: Callable[[AlertEvent], bool] = bool) -> bool:
        return any(by(each) and self._replaces_all(each, event) for each in self._successors(event))

    def _latest(self, alert_ids: Iterable[str]) -> list[AlertEvent]:
        return [known[-1] for known in map(self.earlier, dict.fromkeys(alert_ids)) if known]

    def _predecessors(self, event: AlertEvent) -> list[AlertEvent]:
        return [] if is_disputed(event) else self._latest(event["supersedes"])

    def _successors(self, event: AlertEvent) -> list[AlertEvent]:
        """Those that supersede it, and have not been withdrawn."""
        return [
            each
            for each in self._latest(each["alert_id"] for each in self._later(event["alert_id"]))
            if event["alert_id"] in each["supersedes"] and not self._withdrawal(each)
        ]

    def _withdrawal(self, event: AlertEvent) -> AlertEvent | None:
        """The alert itself if it is disputed, or else its cancellation."""
        if is_disputed(event):
            return event
        later = self._latest(each["alert_id"] for each in self._later(event["alert_id"]))
        return next((e for e in later if e["action"] == "CANCEL" and not is_disputed(e)), None)

    def _replaces_all(self, event: AlertEvent, old: AlertEvent) -> bool:
        """By itself, or together with the alerts that had replaced the rest before it."""
        if _covers([event], old):
            return True
        others = (each for each in self._successors(old) if each["issued_at"] <= event["issued_at"])
        return _covers([event, *others], old)

    def _of_revisions(self, event: AlertEvent) -> list[Sent]:
        key = event["alert_id"], event["revision"], _name(event)
        if key in self._messages:
            return self._messages[key]
        known = [e for e in self.earlier(event["alert_id"]) if e["revision"] <= event["revision"]]
        revisions = [*known, event]
        first = revisions[0]
        if is_disputed(first) and first["revision"] > 1 and not first["verification"]["split_from"]:
            # A reader may hold the message from before the dispute, whose name follows from this.
            undisputed = first.copy()
            undisputed["verification"] = {**undisputed["verification"], "level": "UNCONFIRMED"}
            revisions.insert(0, undisputed)

        messages: list[Sent] = []
        uses: Counter[str] = Counter()
        self._messages[key] = messages
        for name, same in groupby(revisions, _name):
            # An alert can return to what it said before, as when a dispute ends.
            uses[name] += 1
            suffix = f"-{uses[name]}" if uses[name] > 1 else ""
            revision = next(same)
            at = _after(revision["issued_at"], [*messages[-1:], *self._just_before(revision)])
            messages.append(Sent(name + suffix, at))
        return messages

    def _just_before(self, event: AlertEvent) -> list[Sent]:
        """The messages that it replaces and that may be dated as late as it is."""
        since, found = event["issued_at"] - _CLOSE_IN_TIME, []
        self._depth += 1
        for old in self._predecessors(event) if self._depth < _LONGEST_CHAIN else ():
            if any(each["issued_at"] > since for each in (old, *self._restorers(old, event))):
                found += self._before(event, old)
        self._depth -= 1
        return found

    def _before(self, event: AlertEvent, old: AlertEvent) -> list[Sent]:
        return self._sent_again(old, self._of_revisions(old), event)

    def _sent_again(
        self, event: AlertEvent, messages: list[Sent], before: AlertEvent | None
    ) -> list[Sent]:
        """CAP cannot take an update back, so an alert that stands again gets a new message."""
        for withdrawal in self._restorers(event, before):
            name = f"{_name(event)}-after-{quote(withdrawal['alert_id'], safe='')}"
            at = _after(event["issued_at"], [*messages[-1:], *self._of_revisions(withdrawal)])
            messages = [*messages, Sent(name, at)]
        return messages

    def _restorers(self, event: AlertEvent, before: AlertEvent | None) -> list[AlertEvent]:
        """The withdrawals of alerts that had replaced it, oldest first."""
        if is_disputed(event):
            return []
        replacing = (
            each["alert_id"] for each in self._later(event["alert_id"]) if _covers([each], event)
        )
        found = [
            withdrawal
            for withdrawal in filter(None, map(self._withdrawal, self._latest(replacing)))
            if before is None
            or (
                withdrawal["issued_at"] <= before["issued_at"]
                and before["alert_id"] not in (withdrawal["alert_id"], *withdrawal["supersedes"])
            )
        ]
        return sorted(found, key=lambda each: each["issued_at"])


def _after(issued_at: datetime, replaced: Iterable[Sent]) -> datetime:
    return max([issued_at.replace(microsecond=0), *(each.at + _STEP for each in replaced)])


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


def _covers(events: Sequence[AlertEvent], old: AlertEvent) -> bool:
    subjects = set(old["subjects"])
    if len(subjects) <= 1 or any(subjects <= set(e["subjects"]) or not e["areas"] for e in events):
        return True
    warned = (area for area in old["areas"] if not area["lifted"])
    named = all(any(_speaks_of(event, area) for event in events) for area in warned)
    return named and _weather_warnings(old) <= set().union(*map(_weather_warnings, events))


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
    pairs = {(entry["area"]["code"], entry["warning"]["code"]) for entry in entries}
    every = {area for area, kind in pairs if kind == _ALL_EMERGENCY_WARNINGS}
    return pairs | {(area, kind) for area in every for kind in range(1, _ALL_EMERGENCY_WARNINGS)}
