"""Whether more parts of an alert may come.

    COMPLETE    proved: a kind that is never split, or all pages are in
    PARTIAL     more parts may come
    SETTLED     the kind has no part numbers, and a known part came again or a quiet time passed
    INCOMPLETE  pages are missing after the wait

The state is worked out afresh from the evidence each time, so a late part revises any of them.
"""

from collections.abc import Sequence

from streams.alerts.event import Assembly, AssemblyState
from streams.pipeline.crosscheck.evidence import Evidence
from streams.pipeline.reports import ONE_TRANSMISSION
from streams.pipeline.settings import Settings


def wait_ends_at(parts: Sequence[Evidence], settings: Settings) -> int:
    wait = settings.page_wait_ms if parts[0].part.split == "pages" else settings.quiet_ms
    return max(each.seen_at for each in parts) + wait


def assembly_of(parts: Sequence[Evidence], settings: Settings, now: int) -> Assembly:
    first = parts[0].part
    waited = all(each.waited for each in parts) or now >= wait_ends_at(parts, settings)
    missing: list[int] = []
    state: AssemblyState = "COMPLETE"
    if first.split == "pages":
        missing = sorted(set(range(1, first.pages + 1)) - {each.part.page for each in parts})
        if missing:
            state = "INCOMPLETE" if waited else "PARTIAL"
    elif first.split == "entries":
        newest = max(each.first_air for each in parts)
        came_round = any(each.repeated_at >= newest + ONE_TRANSMISSION for each in parts)
        state = "SETTLED" if waited or came_round else "PARTIAL"
    return {
        "state": state,
        "parts": len(parts),
        "expected_parts": first.pages if first.split == "pages" else None,
        "missing_pages": missing,
    }
