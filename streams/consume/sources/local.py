"""A pipeline in this process, as a series of updates."""

from collections.abc import Iterable, Iterator

from streams.alerts.event import AlertEvent
from streams.clock import MINUTE, SECOND, WEEK
from streams.consume.notices.silence import fleet_of
from streams.consume.notices.update import Fleet, Hearing, Update
from streams.pipeline import Pipeline
from streams.signals.frame import Frame

_ALL_HAVE_SPOKEN_AFTER = 10 * SECOND
_EVERY_SECOND_FOR = 30 * SECOND
"""After an event, disputes and waits fall due. Later only expiries do, mostly on the minute."""


class Local:
    def __init__(self, pipeline: Pipeline, sources: int) -> None:
        self.pipeline = pipeline
        self.events: list[AlertEvent] = []
        """Not yet in an update."""
        self._sources = sources
        self._began_at: int | None = None
        self._in_force: list[AlertEvent] = []
        self._active: dict[str, AlertEvent] = {}

    def update(self, now: int, hearing: Hearing = "ok", is_last: bool = False) -> Update:
        events, self.events = self.events, []
        if (in_force := self.pipeline.active()) != self._in_force:
            self._in_force = in_force
            self._active = {subject: event for event in in_force for subject in event["subjects"]}
        return Update(now, events, self._active, self.fleet(now), hearing, is_last)

    def fleet(self, now: int) -> Fleet:
        """Whoever speaks first is not taken for the whole fleet."""
        self._began_at = self._began_at or now
        fleet = fleet_of(self.pipeline.heartbeats())
        if fleet is None or (
            now - self._began_at < _ALL_HAVE_SPOKEN_AFTER and fleet.receivers < self._sources
        ):
            return Fleet(self._sources, 2)
        return fleet


def recorded(
    pipeline: Pipeline, frames: Iterable[tuple[str, Frame]], sources: int, until: int | None = None
) -> Iterator[Update]:
    """On the recording's own clock. With `until`, the last update is how things stood then."""
    local = Local(pipeline, sources)
    now = updated_at = stirred_at = 0

    def update(is_last: bool = False) -> Update:
        nonlocal updated_at, stirred_at
        updated_at, stirred_at = now, now if local.events else stirred_at
        return local.update(now, is_last=is_last)

    for receiver, frame in frames:
        heard_at = frame.heard_at or now
        is_over = until is not None and heard_at > until
        if until is not None and is_over:
            heard_at = until
        # Frames with one time are one moment: no notice comes between two receivers' copies.
        if now and heard_at > now:
            if local.events or now - updated_at >= SECOND:
                local.events += pipeline.advance(now)
                yield update()
            while (tick := _next_tick(now, stirred_at)) < heard_at:
                if now - stirred_at > WEEK and not pipeline.active():
                    break
                now = tick
                local.events += pipeline.advance(now)
                yield update()
        now = max(now, heard_at)
        if is_over:
            local.events += pipeline.advance(now)
            yield update()
            return
        local.events += pipeline.feed(receiver, frame)
    local.events += pipeline.finish()
    yield update(is_last=True)


def _next_tick(now: int, stirred_at: int) -> int:
    step = SECOND if now - stirred_at < _EVERY_SECOND_FOR else MINUTE
    return (now // step + 1) * step
