"""Whether silence can be believed: the state of the server, the worker and the receivers."""

from collections import Counter
from typing import Any

from streams import clock
from streams.pipeline.sift import problems as receiver_problems
from streams.web.view import View

PROBLEMS = {
    "catching_up": "The server has not yet read the topics to their end.",
    "broker_lost": "The server has lost Kafka, and answers with what it last knew.",
    "worker_silent": "No heartbeat for 30 s: no worker is turning frames into alerts.",
    "fleet_silent": "No receiver has been heard for a minute.",
    "qzss_silent": "Other signals are heard, but QZSS no longer is.",
    "topic_misconfigured": "A topic's setting can lose or misdate alerts. See `topic_faults`.",
}
RECEIVER_STATES = ("suspect", "silent", "ok")
"""Worst first."""

_HEARTBEAT_OVERDUE = 30 * clock.SECOND


def problems(view: View) -> list[str]:
    return _silences(view) + (["topic_misconfigured"] if view.topic_faults else [])


def _silences(view: View) -> list[str]:
    if not view.is_current:
        return ["broker_lost" if view.has_caught_up else "catching_up"]
    fresh = {name: beat for name, beat in view.heartbeats.items() if _is_fresh(beat, view.now())}
    if not fresh:
        return ["worker_silent"]
    if not any(beat["receivers"] for beat in fresh.values()):
        return ["fleet_silent"]
    # The satellites never stop, whereas a terrestrial receiver may have nothing to send.
    qzss = fresh.get("QZSS")
    return ["qzss_silent"] if qzss and qzss["last_frame_at"] and not qzss["receivers"] else []


def _is_fresh(heartbeat: dict[str, Any], now: int) -> bool:
    return now - clock.to_milliseconds(heartbeat["at"]) <= _HEARTBEAT_OVERDUE


def status(view: View) -> dict[str, Any]:
    return {
        "now": clock.to_datetime(view.now()),
        "problems": problems(view),
        "topic_faults": view.topic_faults,
        "playback": view.playback,
        "signals": [
            {field: value for field, value in beat.items() if field != "disputed_messages"}
            for _, beat in sorted(view.heartbeats.items())
        ],
        "skipped_records": view.skipped_records,
    }


def fleet(view: View, page: slice) -> dict[str, Any]:
    """Counts of the whole fleet, and one page of its receivers, worst first."""
    now = view.now()
    receivers = receiver_problems.expected(view.receivers.values(), now)
    states = receiver_problems.states(receivers, now)
    counts = Counter(states.values())
    hearing = Counter(
        prn
        for health in receivers
        if states[health["receiver"]] != "silent"
        for prn in health["satellites"]
    )
    names = sorted(states, key=lambda name: (RECEIVER_STATES.index(states[name]), name))
    return {
        "counts": {state: counts[state] for state in RECEIVER_STATES},
        "satellites": [{"prn": prn, "receivers": count} for prn, count in sorted(hearing.items())],
        "receivers": [view.receivers[name] | {"state": states[name]} for name in names[page]],
    }
