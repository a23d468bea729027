"""`streams.watch`: notices for places, from Kafka or straight from receivers."""

import asyncio
import heapq
import os
from collections.abc import AsyncGenerator, Collection, Iterable, Iterator, Sequence
from contextlib import aclosing, closing
from pathlib import Path
from typing import TYPE_CHECKING

from streams import clock
from streams.alerts.event import Level, Severity
from streams.alerts.filter import Filter
from streams.consume.notices.notice import Notice
from streams.consume.notices.update import Update
from streams.consume.notices.watcher import Watcher
from streams.consume.sources.live import Live
from streams.consume.sources.local import recorded
from streams.consume.store import Store
from streams.errors import UserError
from streams.library import DecodeError, read_frames
from streams.pipeline import Pipeline
from streams.receivers import Reader
from streams.receivers.live.locate import live_source
from streams.receivers.live.sources import Pipe, Source
from streams.receivers.live.ublox import Setup
from streams.signals.frame import Frame

if TYPE_CHECKING:
    from streams.kafka.connection import Connection

_BAUD = 9600


def watch(
    broker: "str | Connection | None" = None,
    *,
    places: Collection[str],
    sources: Sequence[str | os.PathLike[str]] = (),
    categories: Collection[str] = (),
    min_severity: Severity | None = None,
    min_level: Level | None = None,
    drills: bool = False,
    state: str | os.PathLike[str] | None = None,
) -> AsyncGenerator[Notice, None]:
    """Yield one notice for each change in the places, beginning with what is in force.

    Give a `broker`, or `sources`: files, serial ports or URLs, each of which is one receiver.
    With files it ends at their end.

    With `state`, a folder, a restart tells only what changed meanwhile. A notice counts as done
    once the notices that came with it are done too and the next is asked for.

    UserError is raised for a bad argument, a file with no frames, and a broker that cannot be
    reached at first. Later outages are told as SIGNAL_LOST, and waited out.
    """
    wanted = Filter((), categories, min_severity, min_level, places)
    if not wanted.places:
        raise UserError("give at least one place, such as 輪島市, Wajima or 17204")
    if isinstance(sources, str | os.PathLike):
        raise UserError(f"sources takes a list, such as [{os.fspath(sources)!r}]")
    if bool(broker) == bool(sources):
        raise UserError("give either a broker or sources")
    names = distinct(os.fspath(each) for each in sources)
    live = live_sources(names, _BAUD, None)

    async def notices() -> AsyncGenerator[Notice, None]:
        with closing(Store(Path(state) if state else None)) as store:
            patience = 0
            if broker:
                from streams.consume.sources.broker import PATIENCE, Broker
                from streams.kafka.connection import Connection

                connection = Connection(broker) if isinstance(broker, str) else broker
                updates, patience = Broker(connection, store, drills).updates(), PATIENCE
            elif live:
                updates = Live(live, Reader, Pipeline(), store).updates()
            else:
                frames = heapq.merge(*map(_heard, names), key=lambda each: each[1].heard_at or 0)
                updates = unhurried(recorded(Pipeline(), frames, len(names)))
            playback = not broker and not live
            watcher = Watcher(wanted, store, drills=drills, playback=playback, patience=patience)
            async with aclosing(updates):
                async for update in updates:
                    for notice in watcher.take(update):
                        yield notice
                    store.commit()

    return notices()


def distinct(sources: Iterable[str]) -> list[str]:
    """One source named twice is still one receiver, and must not confirm itself."""
    real = {
        each if each == "-" or "://" in each else os.path.realpath(each): each for each in sources
    }
    return list(real.values())


def live_sources(
    names: Sequence[str], baud: int, setup: Setup | None, pipes_are_live: bool = True
) -> dict[str, Source]:
    """By name. Empty if they are all files."""
    found = {name: source for name in names if (source := live_source(name, baud, setup))}
    if not pipes_are_live:
        found = {name: source for name, source in found.items() if not isinstance(source, Pipe)}
    if found and len(found) < len(names):
        file = next(name for name in names if name not in found)
        raise UserError(f"{file} is not live, and a recording cannot be watched beside a receiver")
    return found


async def unhurried(updates: Iterable[Update]) -> AsyncGenerator[Update, None]:
    """A recording is read without any wait, and must not starve the other tasks."""
    for update in updates:
        yield update
        await asyncio.sleep(0)


def _heard(path: str) -> Iterator[tuple[str, Frame]]:
    now = clock.now()
    try:
        for frame in read_frames(path):
            yield path, frame._replace(heard_at=now) if frame.heard_at is None else frame
    except OSError as error:
        raise UserError(f"cannot read {path}: {error.strerror}") from None
    except DecodeError as error:
        raise UserError(f"{path}: {error}") from None
