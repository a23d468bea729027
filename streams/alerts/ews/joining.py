"""Which start signals an end signal closes.

The end signal is the same whether it closes a warning or tests the system. Each start that it
closes gives an alert; with none, it is the broadcasters' routine test.
"""

from collections.abc import Collection

from streams.alerts.ews import overlap
from streams.alerts.joining import Destination, KnownAlert, OnAir, id_of, is_premature
from streams.alerts.meaning import Part
from streams.clock import to_milliseconds


def join(part: Part, heard: OnAir, known: Collection[KnownAlert]) -> list[Destination]:
    misdated = part.issued_at is not None
    if part.fields["signal"] != "end" or misdated:
        return []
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
