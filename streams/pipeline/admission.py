"""Take turns, so that one receiver with a flood of its own messages cannot block the rest.

Only a message that a single receiver has heard ever waits. The first word of it from another
receiver lets it in at once, so nothing that the fleet hears is held up, and no count is late.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from heapq import nsmallest

from streams.pipeline.reports import Sighting

TURN = 250
"""Milliseconds. With a turn in every step, a flood would leave the tracker no time to spare."""
PER_TURN = 4
"""Messages of one receiver. The air itself brings under one a second."""
PER_TURN_ALONE = 20
"""With no other receiver live, there is nobody to hold up."""

Entry = tuple[int, Sighting]
"""A sighting and its partition."""
HeardBy = Callable[[bytes], set[str]]
"""The receivers that the tracker knows to have heard a message."""


class Admission:
    def __init__(self) -> None:
        self._queues: dict[str, dict[bytes, list[Entry]]] = {}
        self._waits_for: dict[bytes, str] = {}

    def __iter__(self) -> Iterator[Entry]:
        return (
            entry
            for queue in self._queues.values()
            for entries in queue.values()
            for entry in entries
        )

    def __len__(self) -> int:
        return len(self._waits_for)

    def defer(self, entry: Entry) -> None:
        message = entry[1].message
        receiver = self._waits_for.setdefault(message, entry[1].receivers[0])
        queue = self._queues.setdefault(receiver, {})
        queue[message] = [
            *(each for each in queue.get(message, ()) if not _repeats(entry, each)),
            entry,
        ]

    def admit(self, arrived: Sequence[Entry], allowance: int, heard_by: HeardBy) -> list[Entry]:
        """Those that go in now. A receiver with a queue, or beyond its allowance, has to wait."""
        names: dict[bytes, set[str]] = {}
        for _, sighting in arrived:
            waiting = filter(None, [self._waits_for.get(sighting.message)])
            heard = names.setdefault(sighting.message, {*heard_by(sighting.message), *waiting})
            heard.update(sighting.receivers)

        # What is on the air now goes ahead of a backlog, and news ahead of a repeat.
        lone = sorted(
            (sighting.late, bool(heard_by(sighting.message)), index, sighting.receivers[0])
            for index, (_, sighting) in enumerate(arrived)
            if len(names[sighting.message]) == len(sighting.receivers) == 1
        )
        taken: Counter[str] = Counter()
        deferred = set()
        for _, _, index, receiver in lone:
            taken[receiver] += 1
            if receiver in self._queues or taken[receiver] > allowance:
                deferred.add(index)

        admitted = []
        for index, entry in enumerate(arrived):
            if index in deferred:
                self.defer(entry)
            else:
                admitted += [*self._release(entry[1].message), entry]
        return admitted

    def take_turns(self, allowance: int, handle: Callable[[Entry], int]) -> None:
        """Give each receiver's oldest to `handle`, which returns the work that each took."""
        for queue in list(self._queues.values()):
            spent = 0
            for message, _ in nsmallest(allowance, queue.items(), lambda item: item[1][-1][1].late):
                if spent < allowance:
                    spent += sum(map(handle, self._release(message)))

    def _release(self, message: bytes) -> list[Entry]:
        receiver = self._waits_for.pop(message, None)
        if receiver is None:
            return []
        entries = self._queues[receiver].pop(message)
        if not self._queues[receiver]:
            del self._queues[receiver]
        return entries


def _repeats(newer: Entry, older: Entry) -> bool:
    """Whether it says all that the older one does, as a later report of the same tally would."""
    new, old = newer[1], older[1]
    return (
        newer[0] == older[0]
        and new.receivers == old.receivers
        and new.first_air <= old.first_air
        and new.last_air >= old.last_air
        and set(new.satellites) >= set(old.satellites)
        and new.recording_ended >= old.recording_ended
    )
