"""Puts a recording in order of time, if it is not: newest first, or one receiver after another."""

import heapq
import json
from collections.abc import Iterable, Iterator
from itertools import accumulate, islice
from operator import itemgetter, sub
from typing import IO

from streams import clock
from streams.signals.frame import Frame

Heard = tuple[str, Frame]
"""A receiver's name, and a frame that has a time."""

_RUN = 100_000
"""Frames sorted in memory at once. The rest wait in a temporary file."""
_BLOCK = 1000
_JITTER = 2 * clock.SECOND


def time_of(heard: Heard) -> int:
    return heard[1][3] or 0


def goes_back(frames: list[Heard], latest: int) -> bool:
    """Whether any of these frames is well before one that precedes it, or before `latest`."""
    times = [latest, *map(itemgetter(3), map(itemgetter(1), frames))]
    return times != sorted(times) and max(map(sub, accumulate(times, max), times)) > _JITTER


def in_order(frames: Iterator[Heard]) -> Iterator[Heard]:
    """Frames of the same time keep their order."""
    run = sorted(islice(frames, _RUN), key=time_of)
    if len(run) < _RUN:
        yield from run
        return
    from tempfile import TemporaryFile

    with TemporaryFile() as file:
        runs = []
        while run:
            runs.append(_read(file, list(_write(file, run))))
            run = sorted(islice(frames, _RUN), key=time_of)
        yield from heapq.merge(*runs, key=time_of)


def _write(file: IO[bytes], run: list[Heard]) -> Iterator[tuple[int, int]]:
    """Yields where each block starts, and its size."""
    for start in range(0, len(run), _BLOCK):
        rows = [
            (name, signal, data.hex(), satellite, heard_at)
            for name, (signal, data, satellite, heard_at) in run[start : start + _BLOCK]
        ]
        yield file.tell(), file.write(json.dumps(rows).encode())


def _read(file: IO[bytes], blocks: Iterable[tuple[int, int]]) -> Iterator[Heard]:
    for start, size in blocks:
        file.seek(start)
        for name, signal, digits, satellite, heard_at in json.loads(file.read(size)):
            yield name, Frame(signal, bytes.fromhex(digits), satellite, heard_at)
