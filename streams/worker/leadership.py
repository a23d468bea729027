"""Which worker publishes: the one that the group chose, and a standby while that one is silent.

The group needs seconds to notice a dead member. So a leader says in each tick how far it has
published. When that has stood still for a moment, by the log's own timestamps, a standby publishes
from there. Whether the leader is dead, frozen, cut off or stuck makes no difference. Both may
publish for a moment, which gives duplicates and nothing worse.
"""

import secrets
from collections.abc import Iterable
from typing import NamedTuple

from streams.worker.checkpoint import Position

SILENCE_MS = 600
"""Three ticks. Less would make a busy leader's standby publish duplicates."""

_HEADER = "saiki_published"


class Progress(NamedTuple):
    """What a leader says in a tick. A worker of version 0.1 says nothing, and ignores this."""

    generation: int = 0
    """That of the group, if the group chose this worker."""
    worker: int = 0
    offset: int = -1
    """Kafka has every real alert of the reports up to this one."""
    digest: int = 0
    """As in `Position`."""
    drills_from: int = -1
    """The first report with a drill that Kafka does not have yet, or -1."""

    @property
    def rank(self) -> tuple[int, int]:
        return self.generation, self.worker

    @property
    def missed_drills(self) -> range:
        return range(self.drills_from, self.offset + 1) if self.drills_from >= 0 else range(0)

    def to_header(self) -> tuple[str, bytes]:
        return _HEADER, " ".join(map(str, self)).encode()

    @classmethod
    def from_headers(cls, headers: Iterable[tuple[str, bytes | None]]) -> "Progress | None":
        try:
            numbers = (dict(headers).get(_HEADER) or b"").split()
            return cls._make(map(int, numbers[: len(cls._fields)]))
        except (TypeError, ValueError):
            return None


class Leadership:
    def __init__(self) -> None:
        self.mine = Progress(worker=secrets.randbits(48))
        self.furthest = Progress()
        """Of all workers."""
        self.has_heard_the_chosen = False
        """Never of a worker of version 0.1, which would look silent while it publishes."""
        self._generation = -1
        self._superior, self._superior_at = Progress(), 0
        """The last progress of a worker that ranks higher."""
        self._now = 0

    @property
    def is_chosen(self) -> bool:
        return self.mine.generation > 0

    def should_lead(self, has_state: bool) -> bool:
        if self._superior.rank > self.mine.rank and self._now - self._superior_at < SILENCE_MS:
            return False
        return self.is_chosen or (has_state and self.has_heard_the_chosen)

    def note_group(self, generation: int, is_chosen: bool) -> None:
        if generation != self._generation:
            self._generation, self.has_heard_the_chosen = generation, False
        self.mine = self.mine._replace(generation=generation if is_chosen else 0)

    def note_record(self, offset: int, timestamp: int, progress: Progress | None) -> None:
        self._now = timestamp
        if offset <= self.furthest.offset:
            # The topic was made anew or cut short.
            self.furthest = self._superior = Progress()
        if progress is None or progress.offset >= offset:
            return
        if progress.generation == self._generation and not self.has_heard_the_chosen:
            # It gets a moment to begin.
            self.has_heard_the_chosen, self._superior, self._superior_at = True, progress, timestamp
        if progress.offset >= self.furthest.offset:
            self.furthest = progress
            if progress.rank > self.mine.rank and progress.offset > self._superior.offset:
                self._superior, self._superior_at = progress, timestamp

    def note_published(self, position: Position, drills_from: int) -> None:
        self.mine = self.mine._replace(
            offset=position.offset, digest=position.digest, drills_from=drills_from
        )
