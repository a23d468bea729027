"""The sift loop stands aside for a moment when it has reported a new message.

From there to the alert are dozens of turns of the event loop, and in a burst each few of them would
wait for another slice of copies that only raise a count.
"""

import asyncio
from time import monotonic

from streams.kafka.slices import let_others_run
from streams.pipeline.reports import Report

_PAUSE_SECONDS = 0.025
_BETWEEN_PAUSES_SECONDS = 0.25
"""So a flood of new messages costs a tenth of the time at most."""
_MOST_REMEMBERED = 1000


class RightOfWay:
    def __init__(self) -> None:
        self._has_news = False
        self._reported: set[bytes] = set()
        self._paused_at = float("-inf")

    def note(self, report: Report) -> None:
        messages = {each.message for each in report.sightings}
        if not messages <= self._reported:
            self._has_news = monotonic() - self._paused_at > _BETWEEN_PAUSES_SECONDS
            if len(self._reported) > _MOST_REMEMBERED:
                self._reported.clear()
            self._reported |= messages

    async def give(self) -> None:
        if self._has_news:
            self._has_news, self._paused_at = False, monotonic()
            await asyncio.sleep(_PAUSE_SECONDS)
        else:
            await let_others_run()
