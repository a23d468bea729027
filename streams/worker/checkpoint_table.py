"""When the checkpoint goes into the Faust table, and comes out of it.

Any checkpoint is sound, even a replaced worker's, and so is having none: an older state only
means that more reports are read again. So no failure here may stop the alerts.
"""

import asyncio
import logging
from collections.abc import MutableMapping
from contextlib import suppress
from time import monotonic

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
_LAST_WAIT_SECONDS = 1

log = logging.getLogger("streams.broker.saving")


class CheckpointTable:
    def __init__(self, table: Table, options: TrackerOptions) -> None:
        self._table = table
        self._options = options
        self._packer = checkpoint.Packer()
        self._known: bytes | None = None
        self._has_unsaved_events = False
        self._preparing: asyncio.Task[None] | None = None
        self._pending: tuple[asyncio.Task[bytes | None], asyncio.Event] | None = None
        """The next checkpoint, and what must happen before it is stored."""
        self._saved_at = 0.0

    def load(self, newer_than: Position) -> LogTracker | None:
        stored = self._table.get(KEY)
        if not stored or stored == self._known:
            return None
        self._known, tracker = stored, self.copy()
        offset, logged_at, _ = tracker.position
        if (logged_at, offset) <= (newer_than.logged_at, newer_than.offset):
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
        if self._pending:
            packing, acknowledged = self._pending
            if packing.done() and acknowledged.is_set():
                self._pending = None
                self._store(packing.result())
        elif self._is_due(state) and self._is_prepared(state):
            self._has_unsaved_events, self._preparing = False, None
            self._pending = asyncio.create_task(_pack(self._encode(tracker))), after

    async def save_now(self, tracker: LogTracker, after: asyncio.Event) -> None:
        packed = await _pack(self._encode(tracker))
        with suppress(TimeoutError):
            async with asyncio.timeout(_LAST_WAIT_SECONDS):
                await after.wait()
            self._store(packed)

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

    def _store(self, packed: bytes | None) -> None:
        self._saved_at = monotonic()
        if packed:
            self._table[KEY] = self._known = packed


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
