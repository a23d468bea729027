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
from streams.pipeline.settings import Settings
from streams.pipeline.state import State
from streams.pipeline.tracker import Tracker
from streams.worker import checkpoint, metrics
from streams.worker.checkpoint import Position

Table = MutableMapping[bytes, bytes]

KEY = b"checkpoint"

_AFTER_EVENT_SECONDS = 1
_QUIET_SECONDS = 15
_ALERTS_SAVED_PER_SECOND = 500
_ITEMS_PER_SLICE = 20
"""About a millisecond of encoding, for which an alert may have to wait."""
_BETWEEN_SLICES_SECONDS = 0.005
_RECORD_OVERHEAD_BYTES = 1024

log = logging.getLogger("streams.broker.saving")


class Saving:
    def __init__(self, settings: Settings) -> None:
        self.has_events = False
        """Events have been published that no checkpoint includes."""
        self._settings = settings
        self._packer = checkpoint.Packer()
        self._known: bytes | None = None
        self._preparing: asyncio.Task[None] | None = None
        self._packing: asyncio.Task[bytes | None] | None = None
        self._saved_at = 0.0

    def load(self, table: Table, newer_than: Position) -> tuple[Tracker, Position] | None:
        stored = table.get(KEY)
        if not stored or stored == self._known:
            return None
        self._known = stored
        try:
            state, position = checkpoint.unpack(stored)
            if (position.logged_at, position.offset) <= (newer_than.logged_at, newer_than.offset):
                return None
            tracker = Tracker(self._settings, state)
        except Exception:
            metrics.REJECTS.labels("internal_error").inc()
            log.exception("cannot read the checkpoint, so the state is rebuilt from the reports")
            return None
        log.info("restored %d alerts at offset %d", len(state.alerts.by_id), position.offset)
        self._saved_at = monotonic()
        return tracker, position

    def save_when_due(self, table: Table, state: State, position: Position) -> None:
        """Kafka must have every event up to `position`. The state can then be stored any time."""
        if self._packing is None:
            if self._is_due(state) and self._is_prepared(state):
                self.has_events, self._preparing = False, None
                self._packing = asyncio.create_task(_pack(self._encode(state, position)))
        elif self._packing.done():
            packing, self._packing = self._packing, None
            self._store(table, packing.result())

    async def save_now(self, table: Table, state: State, position: Position) -> None:
        self._store(table, await _pack(self._encode(state, position)))

    def _is_due(self, state: State) -> bool:
        soon = max(_AFTER_EVENT_SECONDS, len(state.alerts.by_id) / _ALERTS_SAVED_PER_SECOND)
        waited = monotonic() - self._saved_at
        return waited >= _QUIET_SECONDS or (self.has_events and waited >= soon)

    def _is_prepared(self, state: State) -> bool:
        """One round only, or a state that never rests would never be saved."""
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

    def _encode(self, state: State, position: Position) -> bytes | None:
        try:
            return self._packer.encode(state, position)
        except Exception as error:
            _note_failure(error)
            return None

    def _store(self, table: Table, packed: bytes | None) -> None:
        self._saved_at = monotonic()
        if packed:
            table[KEY] = self._known = packed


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
    metrics.PRODUCE_FAILURES.labels(topics.STATE.suffix).inc()
    log.error("cannot make a checkpoint, so a restart would read further back", exc_info=error)
