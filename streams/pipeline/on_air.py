"""QZSS messages by their air time, to find those that a census can make a difference to.

Each partition sends a census a second, and a flood leaves thousands of messages on the air.
"""

from collections.abc import Iterator

from streams.clock import SECOND
from streams.pipeline.alert import Alert
from streams.pipeline.audience import FLEET_MINUTES, News
from streams.pipeline.crosscheck import Evidence
from streams.pipeline.reports import NAME_SAMPLE
from streams.pipeline.settings import Settings


class OnAir:
    def __init__(self, settings: Settings) -> None:
        # More receivers than this change nothing, even if the quorum is raised a little later.
        self._plenty = max(settings.quorum_receivers, NAME_SAMPLE)
        self._minutes: dict[int, dict[int, dict[Evidence, Alert]]] = {}

    def add(self, evidence: Evidence, alert: Alert) -> None:
        for minute, second in _moments(evidence):
            self._minutes.setdefault(minute, {}).setdefault(second, {})[evidence] = alert

    def remove(self, evidence: Evidence) -> None:
        for minute, second in _moments(evidence):
            seconds = self._minutes.get(minute, {})
            if seconds.get(second, {}).pop(evidence, None) and not seconds[second]:
                del seconds[second]
                if not seconds:
                    del self._minutes[minute]

    def concerned_by(self, minute: int, news: News) -> dict[Evidence, Alert]:
        seconds, (before, after, _) = self._minutes.get(minute, {}), news
        found = {e: alert for each in news.seconds for e, alert in seconds.get(each, {}).items()}
        if after.receivers != before.receivers:
            # Listeners are not counted for what a quarter of the fleet has heard.
            least = min(before.receivers, after.receivers)
            found |= {e: a for e, a in self._during(minute) if least <= 4 * e.receiver_count}
        receivers = min(after.receivers, self._plenty)
        if receivers > 1 and (receivers > before.receivers or after.satellites > before.satellites):
            found |= {
                evidence: alert
                for each in range(minute - FLEET_MINUTES, minute + FLEET_MINUTES + 1)
                for evidence, alert in self._during(each)
                if evidence.fleet_receivers < receivers
                or evidence.fleet_satellites < after.satellites
            }
        return found

    def _during(self, minute: int) -> Iterator[tuple[Evidence, Alert]]:
        return (pair for each in self._minutes.get(minute, {}).values() for pair in each.items())


def _moments(evidence: Evidence) -> set[tuple[int, int]]:
    if evidence.signal != "QZSS":
        return set()
    return {divmod(air // SECOND, 60) for air in (evidence.first_air, evidence.last_air)}
