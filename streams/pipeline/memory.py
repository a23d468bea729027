"""The tracker's whole state, and how a report adds to it. All else is derived from this."""

from copy import deepcopy
from functools import lru_cache
from typing import get_args

from streams.alerts import systems
from streams.alerts.meaning import Part
from streams.clock import MINUTE, to_datetime
from streams.pipeline.admission import Admission
from streams.pipeline.alert import Alert, interpret
from streams.pipeline.assemble import MAX_DOUBTFUL_PARTS, MAX_PARTS
from streams.pipeline.audience import Audience, News
from streams.pipeline.crosscheck import Evidence, Trust
from streams.pipeline.heartbeat import Pulse
from streams.pipeline.on_air import OnAir
from streams.pipeline.place import Place, places
from streams.pipeline.repair import Repairer
from streams.pipeline.reports import Sighting
from streams.pipeline.settings import Settings
from streams.signals.frame import Signal


class Memory:
    def __init__(self, settings: Settings) -> None:
        self.now = 0
        self.arrivals = 0
        self.alerts: dict[str, Alert] = {}
        self.admission = Admission()
        self.audience = Audience()
        self.repairer = Repairer()
        self.pulse = Pulse()
        self.terrestrial: dict[Signal, dict[str, Alert]] = {each: {} for each in get_args(Signal)}
        """The alerts among which a message of each signal has to find its place."""
        self._settings = settings
        self._evidence_of: dict[bytes, list[Evidence]] = {}
        self._on_air = OnAir(settings)

    def add(self, alert: Alert) -> None:
        self.alerts[alert.id] = alert
        for evidence in alert.evidence.values():
            if evidence.signal != "QZSS":
                self.terrestrial[evidence.signal][alert.id] = alert
            self._evidence_of.setdefault(evidence.message, []).append(evidence)
            self._on_air.add(evidence, alert)

    def remove(self, alert: Alert) -> None:
        del self.alerts[alert.id]
        for evidence in alert.evidence.values():
            self.terrestrial[evidence.signal].pop(alert.id, None)
            self._on_air.remove(evidence)
            self._evidence_of[evidence.message].remove(evidence)
            if not self._evidence_of[evidence.message]:
                del self._evidence_of[evidence.message]

    def heard_by(self, message: bytes) -> set[str]:
        return {name for each in self._evidence_of.get(message, ()) for name in each.receivers}

    def locate(self, sighting: Sighting) -> list[Place]:
        part = _read(sighting.signal, sighting.word, sighting.heard_at)
        return places(part, sighting, self.terrestrial[sighting.signal].values())

    def knows(self, place: Place, sighting: Sighting) -> bool:
        alert = self.alerts.get(place.alert_id)
        return alert is not None and sighting.message in alert.evidence

    def is_crowded(self, place: Place, sighting: Sighting) -> bool:
        """Whether a lone receiver's new part is more than any event would show of its parts.

        A station rewrites its pages, and the last must never be the one that is refused.
        """
        alert = self.alerts.get(place.alert_id)
        if alert is None or sighting.message in alert.evidence:
            return False
        if sighting.signal != "QZSS" or len(sighting.receivers) > 1:
            return False
        own = [each for each in alert.evidence.values() if each.receivers == sighting.receivers]
        doubtful = [each for each in own if each.strength(self._settings) < Trust.CONFIRMED]
        return len(own) >= MAX_PARTS or len(doubtful) >= MAX_DOUBTFUL_PARTS

    def file(self, place: Place, partition: int, sighting: Sighting) -> Alert:
        alert = self.alerts.get(place.alert_id)
        evidence = alert.evidence.get(sighting.message) if alert else None
        if evidence is None:
            self.arrivals += 1
            evidence = Evidence.first(sighting, self.arrivals, self.now)
            if alert:
                # A part that our code cannot describe must fail here, not spoil the whole alert.
                interpret([*filter(None, [alert.opening]), evidence], sighting.heard_at)
                self._evidence_of.setdefault(evidence.message, []).append(evidence)
        if alert is None:
            parts = {each.message: each for each in (*deepcopy(place.shared), evidence)}
            opening = deepcopy(place.opening)
            alert = Alert(place.alert_id, self.arrivals, self.now, self.now, opening, parts)
            self.add(alert)

        alert.evidence[sighting.message], alert.touched_at = evidence, self.now
        alert.edition += 1
        self._on_air.remove(evidence)
        evidence.merge(partition, sighting, self._settings)
        self._on_air.add(evidence, alert)
        if evidence.signal == "QZSS":
            evidence.count_listeners(self.audience, self._settings)
            evidence.count_fleet(self.audience, self._settings)
        return alert

    def recount(self, minute: int, news: News) -> list[Alert]:
        """Apply a minute's new census, and return the alerts whose verdict it may change."""
        settings, changed = self._settings, []
        for evidence, alert in self._on_air.concerned_by(minute, news).items():
            before = evidence.in_minority, evidence.strength(settings)
            if minute in (evidence.first_air // MINUTE, evidence.last_air // MINUTE):
                evidence.count_listeners(self.audience, settings)
            evidence.count_fleet(self.audience, settings)
            alert.edition += 1
            if before != (evidence.in_minority, evidence.strength(settings)):
                changed.append(alert)
        return changed


@lru_cache(maxsize=4096)
def _read(signal: Signal, word: bytes, heard_at: int) -> Part:
    return systems.read(signal, word, to_datetime(heard_at))
