"""The alerts that are remembered, and which of them a message belongs to."""

from collections import defaultdict
from collections.abc import Collection
from copy import deepcopy
from functools import lru_cache
from typing import cast

from streams.alerts import systems
from streams.alerts.event import System
from streams.alerts.joining import Destination, id_of, is_premature
from streams.alerts.meaning import Part
from streams.clock import to_datetime
from streams.pipeline.assemble.alert import Alert, issue_time
from streams.pipeline.crosscheck.evidence import Evidence
from streams.pipeline.reports import Sighting
from streams.signals.frame import Signal


class Alerts:
    def __init__(self) -> None:
        self.by_id: dict[str, Alert] = {}
        self.arrivals = 0
        """How many messages have been seen. It orders those that came in the same millisecond."""
        self._by_split_id: dict[str, Alert] = {}
        self._by_message: dict[bytes, list[Alert]] = {}
        self._joinable: dict[System, dict[str, Alert]] = defaultdict(dict)

    def add(self, alert: Alert) -> None:
        self.by_id[alert.id] = self._by_split_id[alert.split_id] = alert
        if systems.joining(alert.part.system):
            self._joinable[alert.part.system][alert.id] = alert
        for message in alert.evidence:
            self._by_message.setdefault(message, []).append(alert)

    def remove(self, alert: Alert) -> None:
        del self.by_id[alert.id], self._by_split_id[alert.split_id]
        self._joinable[alert.part.system].pop(alert.id, None)
        for message in alert.evidence:
            self._by_message[message].remove(alert)
            if not self._by_message[message]:
                del self._by_message[message]

    def find(self, alert_id: str) -> Alert | None:
        """By its own id or that of its split."""
        return self.by_id.get(alert_id) or self._by_split_id.get(alert_id)

    def with_part(self, message: bytes) -> Collection[Alert]:
        return self._by_message.get(message, ())

    def joinable(self, system: System) -> Collection[Alert]:
        """Those that a message has to search, if its system does not name the bulletin."""
        return self._joinable[system].values()

    def destinations(self, sighting: Sighting) -> list[Destination]:
        part = _read(sighting.signal, sighting.word, sighting.heard_at)
        own_id = id_of(part.system, part.category, part.drill, part.bulletin)
        if is_premature(issue_time(part, sighting.heard_at), sighting.last_air):
            # Kept apart, or a forgery could use up the revisions of a bulletin that is yet to come.
            return [Destination(id_of(own_id, "premature"))]
        join = systems.joining(part.system)
        found = join(part, sighting, self.joinable(part.system)) if join else []
        return found or [Destination(own_id)]

    def has_part(self, destination: Destination, message: bytes) -> bool:
        alert = self.by_id.get(destination.alert_id)
        return alert is not None and message in alert.evidence

    def file(self, destination: Destination, sighting: Sighting, now: int) -> Alert:
        """Make the message a part of that alert, if it is none yet."""
        if not self.has_part(destination, sighting.message):
            self.arrivals += 1
            self._add_part(destination, Evidence.first(sighting, self.arrivals, now), now)
        alert = self.by_id[destination.alert_id]
        alert.touched_at = now
        alert.note_change()
        return alert

    def _add_part(self, destination: Destination, evidence: Evidence, now: int) -> None:
        if alert := self.by_id.get(destination.alert_id):
            # A part that our code cannot describe must fail here, not spoil the whole alert.
            alert.interpret([evidence], evidence.heard_at)
            alert.evidence[evidence.message] = evidence
            self._by_message.setdefault(evidence.message, []).append(alert)
            return
        shared = cast(tuple[Evidence, ...], deepcopy(destination.shared))
        opening = cast(Evidence | None, deepcopy(destination.opening))
        parts = {each.message: each for each in (*shared, evidence)}
        self.add(Alert(destination.alert_id, self.arrivals, now, now, opening, parts))


@lru_cache(maxsize=4096)
def _read(signal: Signal, word: bytes, heard_at: int) -> Part:
    return systems.read(signal, word, to_datetime(heard_at))
