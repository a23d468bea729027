"""All that the server knows, in memory. The topics or a playback fill it; requests only read."""

import asyncio
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from streams import clock
from streams.alerts.event import LEVELS, AlertEvent, Level, highest, prefectures_of
from streams.alerts.filter import Filter
from streams.kafka.site_counts import SiteCounts
from streams.web.past import Past

KEPT_EVENTS = 3000
"""For each partition, so that a flood of drills cannot push out real alerts."""

# An unknown severity may be a grave one, so it is not left at the bottom.
_SEVERITY_ORDER = ("EXTREME", "SEVERE", "UNKNOWN", "MODERATE", "MINOR")
_URGENCY_ORDER = ("IMMEDIATE", "EXPECTED", "UNKNOWN", "FUTURE", "PAST")


class Log:
    """The newest events of one partition. It holds every event from `start` up to `end`."""

    def __init__(self, start: int = 0) -> None:
        self.start = self.end = start
        self.entries: deque[tuple[int, AlertEvent]] = deque()

    def since(self, offset: int) -> list[tuple[int, AlertEvent]]:
        newer = []
        for entry in reversed(self.entries):
            if entry[0] < offset:
                break
            newer.append(entry)
        return newer[::-1]


class View:
    def __init__(self, now: Callable[[], int] = clock.now, kept: int | None = None) -> None:
        self.now = now
        self._kept = kept
        self.has_caught_up = False
        self.is_current = False
        """False until it has caught up, and again while the broker is away."""
        self.playback: dict[str, Any] | None = None
        self.skipped_records = 0
        self.heartbeats: dict[str, dict[str, Any]] = {}
        self.topic_faults: list[dict[str, str]] = []
        self.receivers: dict[str, dict[str, Any]] = {}
        self.last_on_air: dict[str, int] = {}
        """By the id of an alert in force, as far as the worker has said."""
        self.logs: list[Log] = []
        self.in_force: list[AlertEvent] = []
        """Each alert once, most severe first. The list is replaced, never changed."""
        self.changed = asyncio.Event()
        """Set and replaced at each change, so take it before reading what it guards."""
        self.past = Past(self._kept or KEPT_EVENTS)
        self.published_at: dict[str, int] = {}
        self.sites: dict[str, SiteCounts] = {}
        """Both by the id of each event in the logs."""
        self._shares: list[AlertEvent] = []
        self._revisions: dict[str, dict[int, AlertEvent]] = {}

    def notify(self) -> None:
        self.changed.set()
        self.changed = asyncio.Event()

    def set_current(self, is_current: bool) -> None:
        self.is_current = is_current
        self.has_caught_up |= is_current
        self.past.note(self.now(), self._shares if is_current else None)
        self.notify()

    def start_logs(self, offsets: Iterable[int]) -> None:
        """Forget all events, and expect each partition to go on from its offset."""
        self.logs = [Log(offset) for offset in offsets]
        self._revisions, self.published_at, self.sites = {}, {}, {}
        self.has_caught_up = False
        self.set_current(False)

    def forget_events(self) -> None:
        """For a playback that goes back. The gap in the offsets makes each stream reload."""
        for log in self.logs:
            log.entries.clear()
            log.start = log.end = log.end + 1
        self._revisions, self.published_at, self.sites = {}, {}, {}
        self.past = Past(self._kept or KEPT_EVENTS)
        self.notify()

    def append(
        self,
        log: Log,
        offset: int,
        event: AlertEvent,
        at: int | None = None,
        sites: SiteCounts = (),
    ) -> None:
        log.entries.append((offset, event))
        self.sites[event["event_id"]] = sites
        self.published_at.setdefault(event["event_id"], self.now() if at is None else at)
        log.end = offset + 1
        self._revisions.setdefault(event["alert_id"], {})[event["revision"]] = event
        if len(log.entries) > (self._kept or KEPT_EVENTS):
            dropped, oldest = log.entries.popleft()
            log.start = dropped + 1
            self._forget(oldest)
        self.notify()

    def _forget(self, event: AlertEvent) -> None:
        revisions = self._revisions.get(event["alert_id"], {})
        # A copy that was delivered later stays.
        if revisions.get(event["revision"]) is event:
            del revisions[event["revision"]]
            self.published_at.pop(event["event_id"], None)
            self.sites.pop(event["event_id"], None)
            if not revisions:
                del self._revisions[event["alert_id"]]

    def set_active(self, events: Iterable[AlertEvent]) -> None:
        """`events` are the values of the active topic, where one alert can have several keys."""
        self._shares = list(
            {(each["alert_id"], *each["subjects"]): each for each in events}.values()
        )
        if self.is_current:
            self.past.note(self.now(), self._shares)
        in_force = self.in_force_at(None)
        if in_force != self.in_force:
            self.in_force = in_force
            self.notify()

    def in_force_at(
        self, min_level: Level | None, then: Sequence[AlertEvent] | None = None
    ) -> list[AlertEvent]:
        """An unconfirmed part that joins a confirmed alert must not hide the rest of it."""
        shares: dict[str, list[AlertEvent]] = {}
        for share in filter(
            Filter(min_level=min_level).selects, self._shares if then is None else then
        ):
            shares.setdefault(share["alert_id"], []).append(share)
        return _most_severe_first(map(_joined, shares.values()))

    def revisions(self, alert_id: str) -> list[AlertEvent]:
        """Oldest first. Of an alert in force that has left the history, the part in force."""
        if known := self._revisions.get(alert_id):
            return [known[number] for number in sorted(known)]
        return [event for event in self.in_force if event["alert_id"] == alert_id]

    def latest(self) -> list[AlertEvent]:
        """The highest revision of each alert in the history, drills included."""
        return [revisions[max(revisions)] for revisions in self._revisions.values()]

    def successors(self) -> Callable[[str], list[AlertEvent]]:
        """Gives the revisions that name an alert in their `supersedes`, as known now."""
        found: dict[str, list[AlertEvent]] = {}
        for revisions in self._revisions.values():
            for event in revisions.values():
                for alert_id in event["supersedes"]:
                    found.setdefault(alert_id, []).append(event)
        return lambda alert_id: found.get(alert_id, [])

    def running_drills(self) -> list[AlertEvent]:
        """No topic says which drills are running, so this goes by their own fields."""
        now = clock.to_datetime(self.now())
        drills = [
            event
            for event in self.latest()
            if event["status"] != "ACTUAL" and event["verification"]["level"] != "DISPUTED"
        ]
        superseded = {alert_id for event in drills for alert_id in event["supersedes"]}
        return _most_severe_first(
            event
            for event in drills
            if event["expires_at"] > now
            and event["action"] not in ("CANCEL", "ALL_CLEAR")
            and event["alert_id"] not in superseded
        )


class Shown:
    """The alerts that a filter had selected before an event, worked out from the history."""

    def __init__(self, view: View, wanted: Filter, event: AlertEvent) -> None:
        self._view, self._wanted, self._event = view, wanted, event

    def __contains__(self, alert_id: object) -> bool:
        revisions = self._view.revisions(str(alert_id))
        if alert_id == self._event["alert_id"]:
            revisions = [each for each in revisions if each["revision"] < self._event["revision"]]
        elif not revisions:
            # It has left the history, so it may have been.
            return True
        return any(map(self._wanted.selects, revisions))


def _most_severe_first(events: Iterable[AlertEvent]) -> list[AlertEvent]:
    return sorted(
        events,
        key=lambda event: (
            _SEVERITY_ORDER.index(event["severity"]),
            _URGENCY_ORDER.index(event["urgency"]),
            # What tells people to act comes before what only reports.
            not event["instruction"]["ja"],
            -clock.to_milliseconds(event["issued_at"]),
            event["alert_id"],
        ),
    )


def _joined(shares: list[AlertEvent]) -> AlertEvent:
    if len(shares) == 1:
        return shares[0]
    # The last gives the wording and the level: the newest, and of those the least verified.
    shares = sorted(
        shares, key=lambda share: (share["revision"], -LEVELS.index(share["verification"]["level"]))
    )
    areas = {(area["scheme"], area["code"]): area for share in shares for area in share["areas"]}
    joined = shares[-1].copy()
    joined["areas"] = list(areas.values())
    joined["prefectures"] = prefectures_of(joined["areas"])
    joined["subjects"] = sorted({subject for share in shares for subject in share["subjects"]})
    joined["severity"] = highest(share["severity"] for share in shares)
    joined["expires_at"] = max(share["expires_at"] for share in shares)
    return joined
