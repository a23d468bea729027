"""From a live source to the outbox: reconnect, read, stamp, and say what is wrong."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable
from time import monotonic
from typing import Protocol

from streams import clock
from streams.errors import UserError
from streams.feeder import uptime
from streams.feeder.batching import worth_sending
from streams.feeder.tally import Tally
from streams.receivers import Damage, Reader
from streams.receivers.live.sources import Pipe, Source, Udp
from streams.signals.frame import Frame

_RETRY_SECONDS = 0.5
_DIAGNOSE_AFTER_SECONDS = 60

log = logging.getLogger(__name__)


class Outlet(Protocol):
    def put(self, frame: Frame) -> None: ...

    async def room(self) -> None: ...


class Listener:
    def __init__(self, source: Source, new_reader: Callable[[], Reader], outbox: Outlet) -> None:
        self._source = source
        self._name = str(source)
        self._new_reader = new_reader
        self._reader = new_reader()
        self._outbox = outbox
        self._damage = Tally(log, logging.WARNING, "damaged input: %s")
        self._has_frames = False
        self._is_away = False
        self._clocks_differ = False
        self._expects_l1s = False
        self._warned = False
        self._bare_since: float | None = None
        """When the bytes began that have brought no frame."""
        self._bytes_at = monotonic()

    def problem(self) -> str | None:
        """Why no frame has come, or why some of the input could not be read."""
        if self._has_frames:
            return self._reader.failure
        return f"no frames from {self._name}: {self._reader.diagnosis()}"

    async def run(self) -> None:
        """Read until cancelled or, for a pipe, until its end."""
        timer = asyncio.get_running_loop().call_later(_DIAGNOSE_AFTER_SECONDS, self._diagnose)
        try:
            if isinstance(self._source, Pipe):
                await self._read_pipe()
            else:
                await self._keep_reading()
        finally:
            timer.cancel()
            self._damage.flush()

    async def _read_pipe(self) -> None:
        try:
            async with self._source.open() as chunks:
                await self._read(chunks)
        except OSError as error:
            raise UserError(f"cannot read {self._name}: {error.strerror}") from None

    async def _keep_reading(self) -> None:
        while True:
            try:
                async with self._source.open() as chunks:
                    if not self._is_away:
                        log.info("reading %s", self._name)
                    await self._read(chunks)
                cause = self._reader.failure or "it has closed"
            except OSError as error:
                cause = error.strerror or str(error) or "no answer"
            if not self._is_away:
                log.warning("cannot read %s: %s. Waiting for it", self._name, cause)
            self._is_away = True
            await asyncio.sleep(_RETRY_SECONDS)

    async def _read(self, chunks: AsyncIterator[bytes]) -> None:
        self._reader = self._new_reader()
        try:
            async for chunk in chunks:
                if self._is_away:
                    log.info("reading %s again", self._name)
                    self._is_away = False
                self._note_bytes()
                if isinstance(self._source, Udp):
                    self._reader = self._new_reader()
                    self._take(self._reader.feed(chunk) + self._reader.close())
                else:
                    self._take(self._reader.feed(chunk))
                    if self._reader.refused:
                        return
                self._warn_of_bare_bytes()
                await self._outbox.room()
        finally:
            if not isinstance(self._source, Udp):
                self._take(self._reader.close())

    def _take(self, items: list[Frame | Damage]) -> None:
        arrival = uptime.now()
        for item in items:
            if isinstance(item, Damage):
                self._damage.add(item.reason)
                continue
            if self._warned:
                log.info("frames now come from %s", self._name)
            self._has_frames, self._warned, self._bare_since = True, False, None
            # Radio and television carry no frame between warnings.
            self._expects_l1s = item.signal == "QZSS"
            self._compare_clocks(item.heard_at)
            if worth_sending(item):
                self._outbox.put(item._replace(heard_at=arrival))

    def _note_bytes(self) -> None:
        now = monotonic()
        # Silence does not count: a program that passes on only new reports is mostly silent.
        if self._bare_since is None or now - self._bytes_at > _DIAGNOSE_AFTER_SECONDS:
            self._bare_since = now
        self._bytes_at = now

    def _warn_of_bare_bytes(self) -> None:
        if self._bare_since is None or self._warned:
            return
        if self._bytes_at - self._bare_since < _DIAGNOSE_AFTER_SECONDS:
            return
        if self._expects_l1s:
            self._warned = True
            log.warning(
                "%s sends bytes, but no L1S for %d s: it may have been reset, or have lost the sky",
                self._name,
                _DIAGNOSE_AFTER_SECONDS,
            )
        elif not self._has_frames:
            # It may have been away when the first minute ended.
            self._diagnose()

    def _compare_clocks(self, stated: int | None) -> None:
        if stated is not None and not self._clocks_differ and abs(stated - clock.now()) > clock.DAY:
            self._clocks_differ = True
            log.warning(
                "%s says it is %s, but live frames are stamped by this machine's clock. "
                "If this is a recording, give it as a file",
                self._name,
                clock.iso(clock.to_datetime(stated)),
            )

    def _diagnose(self) -> None:
        if not self._is_away and not self._warned and (problem := self.problem()):
            self._warned = not self._has_frames
            log.warning("%s", problem)
