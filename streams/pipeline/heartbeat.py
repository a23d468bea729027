"""Whether anything is being received, summed over the partitions."""

from collections.abc import Iterable
from typing import Any

from streams.clock import to_datetime
from streams.pipeline.reports import LIVE_FOR, Reception
from streams.signals.frame import Signal
from streams.signals.traits import TRAITS

_MAX_DISPUTED = 1000


class Receptions:
    def __init__(self) -> None:
        self.latest: dict[tuple[int, Signal], tuple[int, Reception]] = {}
        """Each with its partition."""

    def note(self, partition: int, receptions: Iterable[Reception]) -> None:
        for reception in receptions:
            self.latest[partition, reception.signal] = partition, reception

    def live_receivers(self, now: int) -> int:
        return sum(each.receivers for each in _live(self._known(), now))

    def heartbeats(self, now: int, disputed: list[bytes]) -> list[dict[str, Any]]:
        """One record of schemas/heartbeat.avsc for each signal."""
        beats = []
        for signal, traits in TRAITS.items():
            known = [each for each in self._known() if each.signal == signal]
            live = _live(known, now)
            last_frame_at = max((each.last_frame_at for each in known), default=None)
            beats.append(
                {
                    "signal": signal,
                    "at": to_datetime(now),
                    "last_frame_at": None if last_frame_at is None else to_datetime(last_frame_at),
                    "receivers": sum(each.receivers for each in live),
                    "satellites": sorted({prn for each in live for prn in each.satellites}),
                    "disputed_messages": disputed[-_MAX_DISPUTED:] if traits.nationwide else [],
                }
            )
        return beats

    def _known(self) -> list[Reception]:
        return [reception for _, reception in self.latest.values()]


def _live(receptions: Iterable[Reception], now: int) -> list[Reception]:
    return [each for each in receptions if now - each.last_frame_at < LIVE_FOR]
