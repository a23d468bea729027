"""When each alert in force was last heard. The heartbeat carries it, in a header.

It changes at every repeat, which is no reason to publish the alert again.
"""

import json
from collections.abc import Iterable, Mapping
from heapq import nsmallest

HEADER = "saiki_last_on_air"
_MOST_ALERTS = 500
_LATEST = 2**43
"""In the year 2248: anything beyond is no time."""


def to_header(last_on_air: Mapping[str, int]) -> tuple[str, bytes]:
    """Of a flood of alerts, those that have been off the air the longest."""
    kept = nsmallest(_MOST_ALERTS, last_on_air.items(), key=lambda each: each[1])
    return HEADER, json.dumps(dict(kept), separators=(",", ":")).encode()


def from_headers(headers: Iterable[tuple[str, bytes | None]]) -> dict[str, int]:
    """Empty if the header is missing, as from an older worker, or cannot be read."""
    try:
        times = json.loads(dict(headers).get(HEADER) or b"{}").items()
    except (ValueError, AttributeError, RecursionError):
        return {}
    return {alert_id: at for alert_id, at in times if type(at) is int and 0 <= at < _LATEST}
