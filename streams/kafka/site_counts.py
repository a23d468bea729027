"""How many sites heard each part of an event. Its record carries that in a header.

The event's own schema cannot take it, as an older consumer would stop at the new fingerprint.
"""

import json
from collections.abc import Iterable, Sequence

HEADER = "saiki_sites"

SiteCounts = Sequence[tuple[int, int | None]]
"""For each of the event's `frames`: heard, and listening if a share is asked of that signal."""


def to_header(counts: SiteCounts) -> tuple[str, bytes]:
    return HEADER, json.dumps(counts, separators=(",", ":")).encode()


def from_headers(headers: Iterable[tuple[str, bytes | None]]) -> SiteCounts:
    """Empty if the header is missing, as from an older worker, or cannot be read."""
    try:
        pairs = json.loads(dict(headers).get(HEADER) or b"[]")
        return [(int(heard), None if of is None else int(of)) for heard, of in pairs]
    except (ValueError, TypeError, OverflowError, RecursionError):
        return []
