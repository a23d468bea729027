"""The frames behind the alerts that a live pipeline knows, so that a restart can hear them again.

Without them a restart would forget a warning whose broadcast has stopped, and would take one
that is still on the air beside its lifting for news.
"""

from collections.abc import Iterator

from streams import signals
from streams.alerts.event import AlertEvent
from streams.clock import HOUR, MINUTE
from streams.consume.store import Store
from streams.pipeline import Pipeline
from streams.signals.frame import BadFrame, Frame
from streams.signals.qzss import l1s

_MOST_FRAMES = 20_000
_TIDY_EVERY = 10 * MINUTE


class Journal:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._frames: dict[str, tuple[str, int]] = {}
        """The message and the time of the first copy from each receiver and satellite."""
        self._alerts: dict[str, AlertEvent] = {}
        self._disputed: dict[str, str] = {}
        """Messages, each with its alert."""
        self._tidied_at = 0

    def frames(self) -> Iterator[tuple[str, Frame]]:
        """Those that an earlier run kept, oldest first. Each is to be noted again."""
        for key, (receiver, signal, data, *rest) in self._store.load("frame").items():
            self._store.delete("frame", key)
            yield receiver, Frame(signal, bytes.fromhex(data), *rest)

    def note_frame(self, receiver: str, frame: Frame) -> None:
        try:
            message = signals.check(frame.signal, frame.data)
        except BadFrame:
            return
        if message is None:
            return
        identity = message.identity
        name = l1s.to_hex(identity) if frame.signal == "QZSS" else identity.hex().upper()
        key = f"{name} {frame.satellite} {receiver}"
        is_new = key not in self._frames and name not in self._disputed
        if is_new and len(self._frames) < _MOST_FRAMES:
            self._frames[key] = name, frame.heard_at or 0
            self._store.put("frame", key, (receiver, *frame))

    def note_event(self, event: AlertEvent) -> None:
        self._alerts[event["alert_id"]] = event
        if event["verification"]["level"] != "DISPUTED":
            for name in event["frames"]:
                self._disputed.pop(name, None)
            return
        # Heard again without the receivers that spoke against it, it would not be disputed.
        self._disputed |= dict.fromkeys(event["frames"], event["alert_id"])
        self._drop([key for key, (name, _) in self._frames.items() if name in self._disputed])

    def tidy(self, pipeline: Pipeline, now: int) -> None:
        if now - self._tidied_at < _TIDY_EVERY:
            return
        self._tidied_at = now
        self._alerts = {key: each for key, each in self._alerts.items() if pipeline.remembers(each)}
        self._disputed = {name: of for name, of in self._disputed.items() if of in self._alerts}
        needed = {name for event in self._alerts.values() for name in event["frames"]}
        old = [key for key, (_, heard_at) in self._frames.items() if now - heard_at > HOUR]
        self._drop([key for key in old if self._frames[key][0] not in needed])

    def _drop(self, keys: list[str]) -> None:
        for key in keys:
            del self._frames[key]
            self._store.delete("frame", key)
