"""Run a whole recording through a pipeline."""

from collections.abc import Iterable, Iterator

from streams.alerts.event import AlertEvent
from streams.pipeline.in_process import Pipeline
from streams.signals.frame import Frame


def play(pipeline: Pipeline, frames: Iterable[tuple[str, Frame]]) -> Iterator[AlertEvent]:
    """Every event that the receivers' frames lead to, the end of the recording included."""
    for receiver, frame in frames:
        if events := pipeline.feed(receiver, frame):
            yield from events
    yield from pipeline.finish()


def last_revisions(pipeline: Pipeline, events: Iterable[AlertEvent]) -> Iterator[AlertEvent]:
    """Each alert once, in the order first heard, holding only those that can still change."""
    latest: dict[str, AlertEvent] = {}
    for event in events:
        latest[event["alert_id"]] = event
        while latest and not pipeline.remembers(oldest := next(iter(latest.values()))):
            yield latest.pop(oldest["alert_id"])
    yield from latest.values()
