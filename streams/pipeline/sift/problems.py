"""When a receiver is silent or suspect. The API and the metrics both ask here.

Each function takes records of schemas/receiver_health.avsc.
"""

from collections.abc import Iterable, Sequence
from typing import Any

from streams.clock import DAY, MINUTE, SECOND, to_datetime

_SILENT_AFTER = 3 * MINUTE
"""A large fleet's records are renewed only once a minute."""

LIMITS = {
    "silent": _SILENT_AFTER / SECOND,
    "bad_frames": 0.2,
    "disputed": 0.01,
    "clock_skew": 60.0,
}
"""A receiver has a problem when the size of its measure is over this: seconds, or a share."""


def expected(receivers: Iterable[dict[str, Any]], now: int) -> list[dict[str, Any]]:
    """Without those that nobody is waiting for: gone for a day, or senders of old recordings."""
    forgotten = to_datetime(now - DAY)
    return [
        each
        for each in receivers
        if each["last_heard_at"] >= forgotten and not _sent_only_old_recordings(each)
    ]


def _sent_only_old_recordings(receiver: dict[str, Any]) -> bool:
    """Any other frame would have been refused, or would have named a signal."""
    return not receiver["signals"] and receiver["frames"] > 0 and not receiver["bad_frames"]


def measures(receivers: Sequence[dict[str, Any]], now: int) -> dict[str, list[float]]:
    """By problem, a number for each receiver. Alerts wait for this, and columns are quicker."""
    at = to_datetime(now)
    return {
        "silent": [max(0, (at - each["last_heard_at"]).total_seconds()) for each in receivers],
        "bad_frames": [each["bad_frames"] / (each["frames"] or 1) for each in receivers],
        "disputed": [each["disputed_frames"] / (each["frames"] or 1) for each in receivers],
        "clock_skew": [(each["clock_skew_ms"] or 0) / SECOND for each in receivers],
    }


def states(receivers: Sequence[dict[str, Any]], now: int) -> dict[str, str]:
    """By name: `silent`, or else `suspect` with any other problem, or `ok`."""
    names = [each["receiver"] for each in receivers]
    found = dict.fromkeys(names, "ok")
    for problem, values in measures(receivers, now).items():
        for name, value in zip(names, values, strict=True):
            if abs(value) > LIMITS[problem] and found[name] != "silent":
                found[name] = "silent" if problem == "silent" else "suspect"
    return found
