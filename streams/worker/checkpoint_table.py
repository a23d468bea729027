"""When the checkpoint goes into the Faust table, and comes out of it.

Any checkpoint is sound, even a replaced worker's, and so is having none: an older state only
means that more reports are read again. So no failure here may stop the alerts.
"""

import asyncio
import logging
from collections.abc import MutableMapping
from contextlib import suppress
from time import monotonic
from typing import NamedTuple

from streams.kafka import topics
from streams.pipeline.state import State
from streams.worker import checkpoint, metrics
from streams.worker.checkpoint import Position
from streams.worker.log_tracker import Batch, LogTracker, TrackerOptions

Table = MutableMapping[bytes, bytes]

KEY = b"checkpoint"

_AFTER_EVENT_SECONDS = 1
_QUIET_SECONDS = 15
_ALERTS_SAVED_PER_SECOND = 500
_ITEMS_PER_SLICE = 20
"""About a millisecond of encoding, for which an alert may have to wait."""
_BETWEEN_SLICES_SECONDS = 0.005
_RECORD_OVERHEAD_BYTES = 1024
_LAST_WAIT_SECONDS = 1.5

log = logging.getLogger("streams.broker.saving")


class _Pending(NamedTuple):
    packing: asyncio.Task[bytes | None]
    position: Position
    after: asyncio.Event
    made_at: float


class CheckpointTable:
    def __init__(self, table: Table, options: TrackerOptions) -> None:
        self._table = table
        self._options = options
        self._packer = checkpoint.Packer()
        self._known: tuple[bytes, Position] | None = None
        """The table's value as last seen, so that it is unpacked only to be used."""
        self._has_unsaved_events = False
        self._preparing: asyncio.Task[None] | None = None
        self._pending: _Pending | None = None
        self._stored = asyncio.Event()
        self._saved_at = 0.0

    def load(self, newer_than: tuple[int, int]) -> LogTracker | None:
        """`newer_than` is the `order` of a position."""
        stored = self._table.get(KEY)
        known = self._known and self._known[0] == stored and self._known[1]
        if not stored or (known and known.order <= newer_than):
            return None
        tracker = self.copy()
        self._known, offset = (stored, tracker.position), tracker.position.offset
        if tracker.position.order <= newer_than:
            return None
        alerts = tracker.gate.tracker.state.alerts.by_id
        log.info("restored %d alerts at offset %d", len(alerts), offset)
        self._saved_at = monotonic()
        return tracker

    def copy(self) -> LogTracker:
        """A tracker as it was at the stored checkpoint, or failing that an empty one."""
        try:
            return LogTracker(self._options, self._table.get(KEY))
        except Exception:
            metrics.REJECTS.labels("internal_error").inc()
            log.exception("cannot read the checkpoint, so the state is rebuilt from the reports")
            return LogTracker(self._options)

    def save_when_due(self, tracker: LogTracker, batch: Batch, after: asyncio.Event) -> None:
        """`after` is set once Kafka has every event that the tracker has made so far."""
        self._has_unsaved_events |= bool(batch.alerts or batch.drills)
        state = tracker.gate.tracker.state
        if not self._pending and self._is_due(state) and self._is_prepared(state):
            self._make(tracker, after)

    async def save_now(self, tracker: LogTracker, after: asyncio.Event) -> None:
        self._make(tracker, after)
        with suppress(TimeoutError):
            async with asyncio.timeout(_LAST_WAIT_SECONDS):
                await self._stored.wait()

    def store_if_ready(self) -> None:
        """Faust lets only the agent of a topic write to a table, so that must call this."""
        if not (pending := self._pending):
            return
        if monotonic() - pending.made_at > _QUIET_SECONDS:
            # It waited for drills, or is from the last time that this worker led.
            self._pending, self._saved_at = None, 0.0
        elif pending.packing.done() and pending.after.is_set():
            self._pending = None
            self._store(pending.packing.result(), pending.position)

    def _make(self, tracker: LogTracker, after: asyncio.Event) -> None:
        self._has_unsaved_events, self._preparing = False, None
        packing = asyncio.create_task(_pack(self._encode(tracker)))
        self._pending = _Pending(packing, tracker.position, after, monotonic())
        self._stored.clear()

    def _is_due(self, state: State) -> bool:
        soon = max(_AFTER_EVENT_SECONDS, len(state.alerts.by_id) / _ALERTS_SAVED_PER_SECOND)
        waited = monotonic() - self._saved_at
        return waited >= _QUIET_SECONDS or (self._has_unsaved_events and waited >= soon)

    def _is_prepared(self, state: State) -> bool:
        """Encode the bulk of a large state ahead, in slices that let alerts pass.

        That is done once: a state that never rests would otherwise never be saved.
        """
        if self._preparing is None:
            # `_encode` meets the same error, and reports it.
            with suppress(Exception):
                stale = self._packer.stale(state)
                if len(stale) > _ITEMS_PER_SLICE:
                    self._preparing = asyncio.create_task(self._prepare(stale))
        return self._preparing is None or self._preparing.done()

    async def _prepare(self, stale: list[checkpoint.Item]) -> None:
        with suppress(Exception):
            for start in range(0, len(stale), _ITEMS_PER_SLICE):
                await asyncio.sleep(_BETWEEN_SLICES_SECONDS)
                self._packer.prepare(stale[start : start + _ITEMS_PER_SLICE])

    def _encode(self, tracker: LogTracker) -> bytes | None:
        try:
            return self._packer.encode(tracker.gate.tracker.state, tracker.position)
        except Exception as error:
            _note_failure(error)
            return None

    def _store(self, packed: bytes | None, position: Position) -> None:
        self._saved_at = monotonic()
        self._stored.set()
        if packed:
            self._table[KEY], self._known = packed, (packed, position)


async def _pack(encoded: bytes | None) -> bytes | None:
    if encoded is None:
        return None
    try:
        packed = await asyncio.to_thread(checkpoint.contain, encoded)
        metrics.CHECKPOINT_BYTES.set(len(packed))
        if len(packed) > topics.MAX_CHECKPOINT_BYTES - _RECORD_OVERHEAD_BYTES:
            raise ValueError(f"{len(packed)} bytes are more than the state topic takes")
    except Exception as error:
        _note_failure(error)
        return None
    return packed


def _note_failure(error: Exception) -> None:
    metrics.count_failed_write(topics.STATE)
    log.error("cannot make a checkpoint, so a restart would read further back", exc_info=error)
