"""The whole pipeline in one process: no broker, and no gate, as no other work is held up."""

from collections import Counter
from typing import Any

from streams import clock
from streams.alerts.event import AlertEvent
from streams.pipeline.settings import Settings
from streams.pipeline.sift.sifter import Sifter
from streams.pipeline.tracker import Output, Tracker
from streams.signals.frame import Frame

_COUNTS_EVERY = clock.SECOND
_FLEET_GONE_AFTER = 5 * clock.MINUTE
"""With no frame at all. A shorter gap is common in logs that hold only the new messages."""
_TIDY_EVERY = 10 * clock.MINUTE


class Pipeline:
    """Turns frames from any number of receivers into alert events, as the worker does.

    The frames' own times drive the clock, so give them in order of time. Events share their
    inner lists and dicts with the pipeline: copy one before changing it.
    """

    def __init__(self, settings: Settings | None = None) -> None:
        self._settings = settings or Settings()
        self._sifter = Sifter(0, self._settings)
        self._tracker = Tracker(self._settings)
        self._now = self._reported_at = self._tidied_at = self._deadline = 0
        self._failures = self._last_frame_at = 0

    def feed(self, receiver: str, frame: Frame) -> list[AlertEvent]:
        """Take one frame. A frame with no time was heard now; a bad one is only counted."""
        heard_at = clock.now() if frame.heard_at is None else frame.heard_at
        # What was due before this frame happens before it.
        events = self.advance(heard_at) if heard_at >= self._deadline else []
        if heard_at > self._now:
            self._now = heard_at
        now, sifter = self._now, self._sifter
        if now - self._last_frame_at >= _FLEET_GONE_AFTER:
            sifter.note_fleet_gone()
        self._last_frame_at = now
        sifter.take(sifter.receiver(receiver, now), (frame,), heard_at, recorded=True)
        if sifter.urgent or (sifter.has_news and now - self._reported_at >= _COUNTS_EVERY):
            events += self._report()
        return events

    def advance(self, now: int) -> list[AlertEvent]:
        """Let time pass, up to `now` in Unix milliseconds, with no frame."""
        events = self._report() if self._sifter.has_news else []
        self._now = max(self._now, now)
        if self._now - self._tidied_at >= _TIDY_EVERY:
            self._tidied_at = self._now
            self._sifter.note_disputes(self._tracker.disputed_messages())
            self._sifter.expire(self._now)
        return events + self._report()

    def finish(self) -> list[AlertEvent]:
        """End the recording: nothing waits any longer for a part or for another receiver."""
        return self._report() + self._events(self._tracker.finish())

    def remembers(self, event: AlertEvent) -> bool:
        """Whether the event's alert can still be revised."""
        alert_id = event["verification"]["split_from"] or event["alert_id"]
        return alert_id in self._tracker.state.alerts.by_id

    def active(self) -> list[AlertEvent]:
        """The real alerts in force, oldest first, each with only the areas where it still is."""
        views = {
            (event["alert_id"], *event["subjects"]): event
            for event in self._tracker.active.values()
        }
        return sorted(views.values(), key=lambda event: (event["issued_at"], event["alert_id"]))

    def last_on_air(self) -> dict[str, int]:
        """For the id of each alert in force, when it was last heard, in Unix milliseconds."""
        return self._tracker.last_on_air()

    def sites_by_part(self, event: AlertEvent) -> list[tuple[int, int | None]]:
        """For each of the event's `frames`: the sites that have heard it, and those listening.

        The second is None where no share is asked for, as of radio and television.
        """
        return self._tracker.sites_by_part(event)

    def heartbeats(self) -> list[dict[str, Any]]:
        """One record of schemas/heartbeat.avsc for each signal."""
        self._tracker.state.receptions.note(0, self._sifter.receptions(self._now))
        return self._tracker.heartbeats(self._now)

    def receivers(self) -> list[dict[str, Any]]:
        """One record of schemas/receiver_health.avsc for each receiver."""
        self._sifter.note_disputes(self._tracker.disputed_messages())
        return self._sifter.health()

    @property
    def outcomes(self) -> Counter[str]:
        """Frames so far: `new`, `copy`, `idle`, or the reason for which they were refused."""
        counts = {outcome: sum(each.values()) for outcome, each in self._sifter.outcomes.items()}
        return +Counter(counts | {"internal_error": self._failures})

    def _report(self) -> list[AlertEvent]:
        self._reported_at = self._now
        output = self._tracker.step(self._sifter.report(self._now), self._now)
        tidy_at = self._tidied_at + _TIDY_EVERY
        self._deadline = min(self._tracker.next_deadline or tidy_at, tidy_at)
        return self._events(output)

    def _events(self, output: Output) -> list[AlertEvent]:
        for message, error, _ in output.failures:
            import logging

            self._failures += 1
            log = logging.getLogger(__name__)
            log.error("bug on message %s", message.hex(), exc_info=error)
        return output.events
