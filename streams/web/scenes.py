"""A recording as a row of scenes: what the server would have known at each moment of it."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from streams import clock
from streams.alerts.event import AlertEvent
from streams.errors import UserError
from streams.kafka.site_counts import SiteCounts
from streams.pipeline import Pipeline
from streams.signals.frame import Frame

_LONGEST_SILENCE = 20 * clock.SECOND
"""Of a longer gap between frames, only this much is played."""
_STEP = 2 * clock.SECOND


class Scene(NamedTuple):
    position: int
    """Milliseconds from the start of the playback, which leaves out the long silences."""
    now: int
    events: list[tuple[AlertEvent, SiteCounts]]
    """Those since the scene before."""
    active: list[AlertEvent]
    heartbeats: list[dict[str, Any]]
    receivers: list[dict[str, Any]]
    last_on_air: dict[str, int]


def scenes_of(frames: Iterable[tuple[str, Frame]], pipeline: Pipeline) -> Iterator[Scene]:
    """One at each event, and one every two seconds between them."""
    camera = _Camera(pipeline)
    now = 0
    for receiver, frame in frames:
        heard_at = max(now, frame.heard_at or 0)
        played_until = min(heard_at, (now or heard_at) + _LONGEST_SILENCE)
        for moment in range((now or heard_at) + _STEP, played_until, _STEP):
            yield camera.take(moment, pipeline.advance(moment))
        camera.skip(heard_at - played_until if now else heard_at)
        now = heard_at
        events = pipeline.feed(receiver, frame)
        if events or now - camera.last.now >= _STEP:
            yield camera.take(now, events)
    if not pipeline.outcomes:
        raise UserError("no frames to play; without --serve, the summary says why")
    yield camera.take(now, pipeline.finish())


class _Camera:
    """All scenes are kept for seeking, so each shares what it can with the one before."""

    def __init__(self, pipeline: Pipeline) -> None:
        self.last = Scene(0, 0, [], [], [], [], {})
        self._pipeline = pipeline
        self._skipped = self._receivers_due = 0

    def skip(self, milliseconds: int) -> None:
        self._skipped += milliseconds

    def take(self, now: int, events: list[AlertEvent]) -> Scene:
        position, active, receivers = now - self._skipped, self._pipeline.active(), None
        # Once a minute, as from a worker, and more often while the fleet first comes in.
        if now >= self._receivers_due:
            receivers = self._pipeline.receivers()
            self._receivers_due = now + min(position, clock.MINUTE)
        on_air = self._pipeline.last_on_air()
        self.last = Scene(
            position,
            now,
            [(each, self._pipeline.sites_by_part(each)) for each in events],
            self.last.active if active == self.last.active else active,
            self._pipeline.heartbeats(),
            self.last.receivers if receivers is None else receivers,
            self.last.last_on_air if on_air == self.last.last_on_air else on_air,
        )
        return self.last
