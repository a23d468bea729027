"""Keep a sifter's reports small on their way to Kafka, so that an urgent one can pass."""

from collections import Counter, deque
from collections.abc import Sequence

from streams.clock import SECOND
from streams.pipeline.reports import NAME_SAMPLE, DamagedCopy, Report, Sighting

SLICE = 50
"""Sightings in one report."""
_DAMAGED_PER_RECEIVER = 2


class ReportQueue:
    def __init__(self, partition: int) -> None:
        self._partition = partition
        self._later: deque[Sighting] = deque()
        self._second = 0
        self._damaged_by: Counter[str] = Counter()

    def __len__(self) -> int:
        return len(self._later)

    def shorten(self, report: Report) -> Report:
        """What goes out now. Further sightings are left for `next_slice`."""
        sightings = report.sightings
        if len(sightings) > SLICE:
            sightings = _in_turns(sightings)
            self._later.extend(sightings[SLICE:])
        damaged = [each for each in report.damaged if self._is_needed(each)]
        return report._replace(sightings=sightings[:SLICE], damaged=damaged)

    def next_slice(self) -> Report:
        count = min(SLICE, len(self._later))
        return Report(self._partition, [self._later.popleft() for _ in range(count)])

    def _is_needed(self, copy: DamagedCopy) -> bool:
        """A repair needs few copies, and a large fleet delivers hundreds a second."""
        if copy.air // SECOND != self._second:
            self._second, self._damaged_by = copy.air // SECOND, Counter()
        if copy.receiver not in self._damaged_by and len(self._damaged_by) >= NAME_SAMPLE:
            return False
        self._damaged_by[copy.receiver] += 1
        return self._damaged_by[copy.receiver] <= _DAMAGED_PER_RECEIVER


def _in_turns(sightings: Sequence[Sighting]) -> list[Sighting]:
    """Everyone's first, then everyone's second, so that few are behind those who have many."""
    seen: Counter[tuple[str, ...]] = Counter()

    def turn(sighting: Sighting) -> int:
        seen[(*sighting.receivers,)] += 1
        return seen[(*sighting.receivers,)]

    return sorted(sightings, key=turn)
