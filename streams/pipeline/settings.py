"""What an operator can tune."""

from collections.abc import Mapping
from typing import NamedTuple

from streams.alerts.event import Level
from streams.clock import MINUTE, SECOND
from streams.signals.qzss.l1s import LIVE_SATELLITES


class Settings(NamedTuple):
    """Durations are in milliseconds."""

    quorum_receivers: int = 2
    """The fewest sites that confirm a message, however small the fleet."""
    quorum_satellites: int = 2
    """Applies to DC Report alone: satellites differ in which DCX messages they carry."""
    grace_ms: int = 10 * SECOND
    """How long the fleet has to catch up before a message can be disputed."""
    min_level: Level = "UNCONFIRMED"
    """The lowest level at which a part is published."""
    quiet_ms: int = 2 * MINUTE
    """A split bulletin is settled after this long without a new part."""
    page_wait_ms: int = 10 * MINUTE
    """A paged text is given up after this long without a new page."""
    live_satellites: tuple[int, ...] = LIVE_SATELLITES
    """The PRNs that count towards the quorum."""
    new_message_limit: int = 0
    """How many distinct messages one receiver may introduce in a day. 0 is no limit."""
    quorum_share: float = 1 / 3
    """A QZSS message is confirmed only by more than this share of the listening sites."""
    sites: Mapping[str, str] | None = None
    """The site of each receiver that shares one. Any other receiver is a site of its own."""
