"""When a message is measured against the fleet.

That is at each of its sightings, when the fleet changes markedly soon after, and a few times
after the grace time, since the witnesses of a partition that is behind come late. The fleet is
always the one that is listening now: no time or satellite that a sender names can choose it.
"""

from collections.abc import Iterable
from math import log

from streams.clock import MINUTE, SECOND
from streams.pipeline.crosscheck import levels
from streams.pipeline.crosscheck.evidence import UNKNOWN, Evidence
from streams.pipeline.crosscheck.fleet import Fleet
from streams.pipeline.crosscheck.reach import Filed, Reach
from streams.pipeline.reports import Report, Sighting
from streams.pipeline.settings import Settings
from streams.signals.traits import TRAITS

SOON_AFTER = 5 * MINUTE
_RECOUNTS = (0, 2 * SECOND, 5 * SECOND, 20 * SECOND, 70 * SECOND, SOON_AFTER)
"""After the grace time."""
_MARKED_CHANGE = 1.05


class Counting:
    def __init__(self, fleet: Fleet, reach: Reach, settings: Settings) -> None:
        self._fleet = fleet
        self._reach = reach
        self._settings = settings

    def note_fleet(self, report: Report, now: int) -> bool:
        """Return whether the fleet has changed so much that recent messages need a recount."""
        for deliveries in report.deliveries:
            self._reach.file(Filed(report.partition, now, deliveries))
        if report.listeners is None:
            return False
        before = self._outline(now)
        self._fleet.note(report.partition, report.listeners, now)
        self._fleet.note_size(self._settings.quorum_share, now)
        return self._outline(now) != before

    def note_sighting(
        self, evidence: Evidence, partition: int, sighting: Sighting, now: int
    ) -> None:
        keeps_its_count = self._keeps_its_count(evidence, now, sighting.at_head)
        sites = self._fleet.site_numbers.set_of(sighting.sites)
        evidence.merge(partition, sighting, sites, self._settings)
        if not keeps_its_count:
            self._count(evidence, now)

    def recount(self, parts: Iterable[Evidence], now: int) -> bool:
        """After the fleet has changed. Return whether any was counted."""
        wanted = [each for each in parts if not self._keeps_its_count(each, now)]
        for evidence in wanted:
            self._count(evidence, now)
        return bool(wanted)

    def recount_due(self, parts: Iterable[Evidence], now: int) -> None:
        for evidence in parts:
            if 0 < evidence.recount_at <= now:
                self._count(evidence, now)

    def could_have_share(self, evidence: Evidence) -> bool:
        """If not, the fleet's size means nothing to it until its next count. A flood leaves
        thousands of those, and counting them again at each change would take seconds.
        """
        smallest = self._fleet.count()
        if 0 <= evidence.listening < smallest:
            smallest = evidence.listening
        return levels.exceeds_share(evidence.site_count, smallest, self._settings)

    def count_witnesses(self, evidence: Evidence, now: int) -> None:
        """What the deliveries once showed still stands when they are forgotten."""
        heard, on_every_satellite = evidence.site_count, evidence.part.on_every_satellite
        if levels.has_share(evidence, self._settings):
            return
        # One liar must not bring in witnesses against several sites by repeating a message later.
        for air in (evidence.first_air, evidence.last_air)[: 2 if heard == 1 else 1]:
            for most, reach in self._reach.around(air, heard, on_every_satellite, now):
                sites = min(most, evidence.listening)
                if sites * reach > evidence.witnesses * evidence.reach:
                    evidence.witnesses, evidence.reach = sites, reach

    def is_settled(self, evidence: Evidence, now: int) -> bool:
        """Sites that come up later take nothing from a message that the fleet of its time had."""
        return now > levels.grace_ends_at(evidence, self._settings) and self._has_quorum(evidence)

    def _keeps_its_count(self, evidence: Evidence, now: int, at_head: bool = False) -> bool:
        """A head that has yet to say who is listening there takes no quorum away either."""
        if self.is_settled(evidence, now):
            return True
        at_head |= evidence.at_head
        return self._has_quorum(evidence) and not self._fleet.is_known(now, at_head)

    def _has_quorum(self, evidence: Evidence) -> bool:
        return levels.quorum(evidence, self._settings) > levels.Quorum.NONE

    def _count(self, evidence: Evidence, now: int) -> None:
        if not TRAITS[evidence.signal].nationwide:
            return
        fleet, settings = self._fleet, self._settings
        listening = fleet.count(evidence.sites, evidence.at_head)
        evidence.listening = listening if fleet.is_known(now, evidence.at_head) else UNKNOWN
        evidence.recent_sites, evidence.recent_satellites = fleet.largest_recently(
            settings.quorum_share, now
        )
        grace_end = levels.grace_ends_at(evidence, settings)
        if now >= grace_end:
            self.count_witnesses(evidence, now)
        is_open = not levels.has_share(evidence, settings)
        is_open = is_open and levels.level(evidence, settings, now) != "DISPUTED"
        ahead = (grace_end + each for each in _RECOUNTS if grace_end + each > now)
        evidence.recount_at = next(ahead, 0) if is_open else 0

    def _outline(self, now: int) -> tuple[object, ...]:
        size = self._fleet.largest_recently(self._settings.quorum_share, now)
        counts = self._fleet.count(), self._fleet.count(at_head=True)
        steps = [int(log(1 + each, _MARKED_CHANGE)) for each in counts]
        return self._fleet.is_known(now), self._fleet.is_known(now, True), steps, size.satellites
