"""Fill the view from a pipeline that runs in this process, on a computer that may be small."""

from collections.abc import Iterable
from typing import Any

from streams.alerts.event import AlertEvent
from streams.pipeline import Pipeline
from streams.web.view import View

KEPT = 500
"""Events of the history, and changes of what is in force."""
_MOST_SHARED = 2000


class LiveView(View):
    def __init__(self, pipeline: Pipeline) -> None:
        super().__init__(kept=KEPT)
        self._pipeline = pipeline
        self._active: list[AlertEvent] = []
        self._shared: dict[int, Any] = {}
        self.start_logs([0, 0])

    def show(self, events: Iterable[AlertEvent]) -> None:
        for event in events:
            log = self.logs[event["status"] != "ACTUAL"]
            sites = self._pipeline.sites_by_part(event)
            self.append(log, log.end, self._compact(event), sites=sites)
        if (active := self._pipeline.active()) != self._active:
            before = {each["event_id"]: each for each in self._active}
            self._active = [
                before[each["event_id"]]
                if before.get(each["event_id"]) == each
                else self._compact(each)
                for each in active
            ]
            self.set_active(self._active)
        self.last_on_air = self._pipeline.last_on_air()
        self.heartbeats = {beat["signal"]: beat for beat in self._pipeline.heartbeats()}
        self.receivers = {each["receiver"]: each for each in self._pipeline.receivers()}
        if not self.is_current:
            self.set_current(True)

    def _compact(self, event: AlertEvent) -> AlertEvent:
        """Each revision of a long bulletin repeats hundreds of entries. One copy will do."""
        if len(self._shared) > _MOST_SHARED:
            self._shared.clear()
        details = event["details"][event["category"]]
        if "entries" in details:
            details = {**details, "entries": [self._one(each) for each in details["entries"]]}
        return {
            **event,
            "areas": [self._one(area) for area in event["areas"]],
            "details": {**event["details"], event["category"]: details},
        }

    def _one(self, value: Any) -> Any:
        known = self._shared.setdefault(hash(repr(value)), value)
        return known if known == value else value
