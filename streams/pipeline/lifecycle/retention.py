"""How long an alert is remembered. Heard after that, it starts again at revision 1."""

from collections.abc import Iterable

from streams.clock import DAY, HOUR, MINUTE, to_milliseconds
from streams.pipeline.assemble.alert import Alert
from streams.pipeline.assemble.bulletin import Bulletin
from streams.pipeline.lifecycle.claims import DatedClaim

UNHEARD_FOR = 25 * HOUR
"""An expired alert is forgotten once unheard for this long. No broadcast runs past 24 hours."""
LONGEST_MEMORY = 16 * DAY
"""A DCX alert can begin up to two weeks ahead and then last a day.

Only an alert that is in force, or that a cancellation would bring back, is kept for longer.
"""
_APART = 250
_SPREAD = 10 * MINUTE


def kept_until(alert: Alert, bulletin: Bulletin | None, claims: Iterable[DatedClaim]) -> int:
    # Whole hours, so that a repeat rarely moves the time.
    needed = [(alert.touched_at + UNHEARD_FOR) // HOUR * HOUR]
    needed += [claim.expires_at for claim in claims]
    if bulletin:
        needed += bulletin.deadlines
        facts = bulletin.facts
        if facts and facts.verification["level"] == "DISPUTED" and not facts.premature:
            # It may yet prove true, and its revisions must then go on from where they were.
            needed.append(to_milliseconds(alert.description(facts).expires_at))
    return min(max(needed), alert.seen_at + LONGEST_MEMORY) + _stagger(alert)


def next_review(alert: Alert, deadlines: list[int], now: int) -> int:
    """With none ahead, it still stands or waits for an older alert, and looks every hour."""
    in_an_hour = now + HOUR - (now - _stagger(alert)) % HOUR
    return min((at for at in deadlines if at > now), default=in_an_hour)


def _stagger(alert: Alert) -> int:
    """Alerts that came together are forgotten one after another, not in one long step."""
    return alert.arrival * _APART % _SPREAD
