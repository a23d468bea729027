"""What a source tells the watcher."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from streams.alerts.event import AlertEvent

Hearing = Literal[
    "starting", "ok", "broker_lost", "worker_silent", "fleet_silent", "qzss_silent", "clock_behind"
]


class Fleet(NamedTuple):
    """Who is listening to QZSS."""

    receivers: int
    satellites: int


class Update(NamedTuple):
    now: int
    events: Sequence[AlertEvent]
    """Those published since the last update."""
    active: Mapping[str, AlertEvent] | None
    """All that is in force, by subject. It is replaced, never changed. None while not known."""
    fleet: Fleet | None
    """None while it is not known."""
    hearing: Hearing = "ok"
    is_last: bool = False
    """The recording has ended, so nothing more can be confirmed or disputed."""
