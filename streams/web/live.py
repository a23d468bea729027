"""Fill the view from a pipeline that runs in this process, on live receivers."""

from collections.abc import Iterable

from streams.alerts.event import AlertEvent
from streams.pipeline import Pipeline
from streams.web.view import View


def show(view: View, pipeline: Pipeline, events: Iterable[AlertEvent]) -> None:
    if not view.logs:
        view.start_logs([0, 0])
    for event in events:
        log = view.logs[event["status"] != "ACTUAL"]
        view.append(log, log.end, event)
    view.set_active(pipeline.active())
    view.heartbeats = {beat["signal"]: beat for beat in pipeline.heartbeats()}
    view.receivers = {each["receiver"]: each for each in pipeline.receivers()}
    if not view.is_current:
        view.set_current(True)
