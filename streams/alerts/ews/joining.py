"""Which start signals an end signal closes, and which alert a signal with no date belongs to.

The end signal is the same whether it closes a warning or tests the system. Each start that it
closes gives an alert; with none, it is the broadcasters' routine test.
"""

from collections.abc import Collection

from streams.alerts.ews import overlap
from streams.alerts.joining import Destination, KnownAlert, OnAir, id_of, is_premature
from streams.alerts.meaning import Part
from streams.clock import to_milliseconds
from streams.signals.traits import TRAITS

_TOGETHER = TRAITS["EWS"].longest_pause


def join(part: Part, heard: OnAir, known: Collection[KnownAlert]) -> list[Destination]:
    misdated = part.issued_at is not None
    if misdated:
        return []
    closed = _closed_by(part, heard, known) if part.fields["signal"] == "end" else []
    return closed or _same_broadcast(part, heard, known)


def _same_broadcast(part: Part, heard: OnAir, known: Collection[KnownAlert]) -> list[Destination]:
    """With no date a signal goes by the hour of reception, which can turn between two copies."""
    for alert in known:
        other = alert.part
        if (
            all(other.fields[name] == part.fields[name] for name in ("signal", "area"))
            and not (other.issued_at or alert.opening)
            and not (other.fields["sent_hour"] and part.fields["sent_hour"])
            and abs(next(iter(alert.evidence.values())).first_air - heard.first_air) < _TOGETHER
        ):
            return [Destination(alert.id)]
    return []


def _closed_by(part: Part, heard: OnAir, known: Collection[KnownAlert]) -> list[Destination]:
    closed = []
    for alert in known:
        start = next(iter(alert.evidence.values()))
        is_start = start.part.fields["signal"] != "end"
        if is_start and overlap(start.part.fields["area"], part.fields["area"]):
            issued_at, said, _ = alert.meaning((start.message,), start.heard_at)
            running = start.first_air <= heard.last_air < to_milliseconds(said.expires_at)
            if running and not is_premature(issued_at, heard.last_air):
                closed.append(Destination(id_of(alert.id, "end"), opening=start))
    return closed
