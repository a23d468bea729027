"""What the Atom feed lists besides the alerts in force.

An aggregator keeps a warning until it expires or a message ends it, and looks only now and then.
So whatever ends a warning stays in the feed until that warning would have expired.
"""

from collections.abc import Callable

from streams import clock
from streams.alerts.event import AlertEvent, Level, has_rejoined, is_disputed
from streams.alerts.filter import Filter
from streams.exports.cap_history import History
from streams.web.view import View


def endings(
    view: View, history: History, selects: Callable[[AlertEvent], bool], min_level: Level | None
) -> list[AlertEvent]:
    """The alerts that withdraw, end or lower one that `selects` passed, newest first."""
    now, trusted = clock.to_datetime(view.now()), Filter(min_level=min_level).selects

    def may_be_held(alert_id: str) -> bool:
        shown = (each for each in view.revisions(alert_id) if not is_disputed(each))
        return any(each["expires_at"] > now and selects(each) for each in shown)

    def is_needed(event: AlertEvent) -> bool:
        if is_disputed(event) or has_rejoined(event):
            return may_be_held(event["alert_id"])
        if not event["supersedes"] or not trusted(event):
            return False
        # What replaces it refers to the same warnings, if the reader is given that.
        if history.is_replaced(event, by=trusted):
            return False
        ended = [*event["supersedes"], *(each["alert_id"] for each in history.replaced(event))]
        return any(map(may_be_held, ended))

    real = (event for event in view.latest() if event["status"] == "ACTUAL")
    return sorted(filter(is_needed, real), key=lambda event: event["issued_at"], reverse=True)
