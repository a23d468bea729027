"""All that a checkpoint saves. Whatever else the tracker and the gate keep follows from this."""

from dataclasses import dataclass, field
from typing import NamedTuple

from streams.pipeline.assemble.alerts import Alerts
from streams.pipeline.crosscheck.fleet import Fleet
from streams.pipeline.crosscheck.reach import Reach
from streams.pipeline.crosscheck.repair import Repairer
from streams.pipeline.heartbeat import Receptions
from streams.pipeline.reports import Sighting


class Waiting(NamedTuple):
    """A sighting at the gate."""

    partition: int
    sighting: Sighting
    since: int


@dataclass
class State:
    now: int = 0
    alerts: Alerts = field(default_factory=Alerts)
    fleet: Fleet = field(default_factory=Fleet)
    reach: Reach = field(default_factory=Reach)
    repairer: Repairer = field(default_factory=Repairer)
    receptions: Receptions = field(default_factory=Receptions)
    waiting: dict[bytes, list[Waiting]] = field(default_factory=dict)
    """At the gate, by message, oldest first."""
    spent_until: dict[int, int] = field(default_factory=dict)
    """For each site, the time up to which it has used its budget at the gate."""
