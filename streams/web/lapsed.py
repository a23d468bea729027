"""Warnings that expired with no lifting heard. They leave what is in force without a word, and
the page must not let that pass for an all-clear."""

from collections import defaultdict
from datetime import timedelta

from streams import clock
from streams.alerts.event import AlertEvent, Area
from streams.alerts.reach import places_reached
from streams.web.view import View

_SHOWN_FOR = timedelta(hours=6)
_SKEW = timedelta(minutes=1)
"""The worker ends an alert by its own clock, which may be ahead of this one."""
# Nobody lifts these: they report what is over, or run out as a matter of course.
_NEVER_LIFTED = (
    "earthquake_early_warning",
    "hypocenter",
    "seismic_intensity",
    "typhoon",
    "marine",
    "ash_fall",
    "nw_pacific_tsunami",
)


def lapsed(view: View) -> list[AlertEvent]:
    """Newest first, each with only the areas of which nothing later has been heard."""
    now = clock.to_datetime(view.now())
    in_force = {event["alert_id"] for event in view.in_force}
    believed = [
        event
        for event in view.latest()
        if event["status"] == "ACTUAL"
        and event["verification"]["level"] != "DISPUTED"
        and event["category"] not in _NEVER_LIFTED
    ]
    successors, naming = defaultdict(list), defaultdict(list)
    for event in believed:
        for earlier in event["supersedes"]:
            successors[earlier].append(event)
        for area in event["areas"]:
            naming[event["category"], area["code"]].append((event, area))

    def is_open(event: AlertEvent, area: Area) -> bool:
        return not (
            area["lifted"]
            or any(_replaces(each, event, area) for each in successors[event["alert_id"]])
            # What comes after the expiry no longer names the alert that it follows.
            or any(
                later["issued_at"] > event["issued_at"]
                and (its["lifted"] or not set(later["subjects"]).isdisjoint(event["subjects"]))
                for later, its in naming[event["category"], area["code"]]
            )
        )

    found = []
    for event in believed:
        if (
            event["subjects"]
            and event["alert_id"] not in in_force
            and max(event["first_heard_at"], now - _SHOWN_FOR) < event["expires_at"] <= now + _SKEW
        ):
            remaining = event.copy()
            remaining["areas"] = [area for area in event["areas"] if is_open(event, area)]
            if remaining["areas"] or not (event["areas"] or successors[event["alert_id"]]):
                found.append(remaining)
    return sorted(found, key=lambda event: event["expires_at"], reverse=True)


def _replaces(successor: AlertEvent, event: AlertEvent, area: Area) -> bool:
    """An ending for a prefecture, or for no place in particular, takes in its towns."""
    return not successor["areas"] or any(
        its["code"] == area["code"]
        or (its["lifted"] and places_reached(event, area) < places_reached(successor, its))
        for its in successor["areas"]
    )
