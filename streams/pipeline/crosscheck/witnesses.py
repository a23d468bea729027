"""Keep each message's count of listeners up to date, as sightings and listeners come in.

Each partition reports its listeners every second, and thousands of messages may be remembered.
So they are kept by air time, and only those that a report can concern are counted again.
"""

from collections.abc import Iterable, Iterator

from streams.clock import MINUTE, SECOND
from streams.pipeline.crosscheck import levels
from streams.pipeline.crosscheck.evidence import Evidence
from streams.pipeline.crosscheck.fleet import FLEET_MINUTES, Fleet, FleetChange
from streams.pipeline.reports import NAME_SAMPLE, Sighting, satellite_bit
from streams.pipeline.settings import Settings
from streams.signals.traits import TRAITS


class Witnesses:
    def __init__(self, fleet: Fleet, settings: Settings) -> None:
        self._fleet = fleet
        self._settings = settings
        # More receivers than this change nothing, even if the quorum is raised a little later.
        self._plenty = max(settings.quorum_receivers, NAME_SAMPLE)
        self._minutes: dict[int, dict[int, dict[Evidence, str]]] = {}

    def add(self, alert_id: str, parts: Iterable[Evidence]) -> None:
        for evidence, minute, second in _moments(parts):
            self._minutes.setdefault(minute, {}).setdefault(second, {})[evidence] = alert_id

    def remove(self, parts: Iterable[Evidence]) -> None:
        for evidence, minute, second in _moments(parts):
            seconds = self._minutes.get(minute, {})
            if seconds.get(second, {}).pop(evidence, None) and not seconds[second]:
                del seconds[second]
                if not seconds:
                    del self._minutes[minute]

    def note(self, evidence: Evidence, alert_id: str, partition: int, sighting: Sighting) -> None:
        self.remove([evidence])
        evidence.merge(partition, sighting, self._settings)
        self.add(alert_id, [evidence])
        if TRAITS[evidence.signal].nationwide:
            self._count_listeners(evidence)
            self._count_fleet(evidence)

    def recount(self, change: FleetChange) -> Iterator[tuple[str, bool]]:
        """Each alert whose counts were touched, and whether its level may differ for it."""
        for evidence, alert_id in self._concerned_by(change).items():
            before = levels.is_in_minority(evidence), levels.overrules(evidence, self._settings)
            if change.minute in (evidence.first_air // MINUTE, evidence.last_air // MINUTE):
                self._count_listeners(evidence)
            self._count_fleet(evidence)
            after = levels.is_in_minority(evidence), levels.overrules(evidence, self._settings)
            yield alert_id, before != after

    def _count_listeners(self, evidence: Evidence) -> None:
        """One liar must not be able to bring in witnesses against what several have heard, by
        repeating it later or on another satellite.
        """
        heard, listening = evidence.receiver_count, self._fleet.listening
        times = (evidence.first_air, evidence.last_air) if heard == 1 else (evidence.first_air,)
        receivers = max(map(self._fleet.receivers, times))
        if not receivers:
            # That minute is forgotten, and what it showed still stands.
            return
        bits = [satellite_bit(prn) for prn in evidence.live_satellites(self._settings)]
        if receivers <= 4 * heard:
            # Nearly every message: it cannot be in a minority, however many listened.
            evidence.listeners = 0
        elif evidence.part.on_every_satellite:
            evidence.listeners = max(listening(air, sum(bits), nameless=True) for air in times)
        elif heard == 1:
            evidence.listeners = max(listening(air, sum(bits), not bits) for air in times)
        else:
            # It may be on one satellite only, so take the one with the fewest listeners.
            each = (listening(evidence.first_air, bit, nameless=False) for bit in bits)
            evidence.listeners = min((count for count in each if count >= heard - 1), default=0)

    def _count_fleet(self, evidence: Evidence) -> None:
        if levels.quorum(evidence, self._settings) < levels.Quorum.FULL:
            receivers, satellites = self._fleet.size_around(evidence.last_air)
            evidence.fleet_receivers = max(evidence.fleet_receivers, receivers)
            evidence.fleet_satellites = max(evidence.fleet_satellites, satellites)

    def _concerned_by(self, change: FleetChange) -> dict[Evidence, str]:
        minute, before, after, changed_seconds = change
        seconds = self._minutes.get(minute, {})
        found = {e: alert for each in changed_seconds for e, alert in seconds.get(each, {}).items()}
        if after.receivers != before.receivers:
            # Listeners are not counted for what a quarter of the fleet has heard.
            least = min(before.receivers, after.receivers)
            found |= {e: a for e, a in self._during(minute) if least <= 4 * e.receiver_count}
        receivers = min(after.receivers, self._plenty)
        if receivers > 1 and (receivers > before.receivers or after.satellites > before.satellites):
            found |= {
                evidence: alert_id
                for each in range(minute - FLEET_MINUTES, minute + FLEET_MINUTES + 1)
                for evidence, alert_id in self._during(each)
                if evidence.fleet_receivers < receivers
                or evidence.fleet_satellites < after.satellites
            }
        return found

    def _during(self, minute: int) -> Iterator[tuple[Evidence, str]]:
        return (pair for each in self._minutes.get(minute, {}).values() for pair in each.items())


def _moments(parts: Iterable[Evidence]) -> Iterator[tuple[Evidence, int, int]]:
    for evidence in parts:
        if TRAITS[evidence.signal].nationwide:
            for air in (evidence.first_air, evidence.last_air):
                yield evidence, *divmod(air // SECOND, 60)
