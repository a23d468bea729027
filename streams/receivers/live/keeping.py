"""Keep a u-blox set up for as long as its port is open.

A reset wipes the set-up and leaves a UART or a TCP bridge open. The receiver then sends NMEA alone
or, on UART2, nothing at all. Each satellite sends L1S every second, so a lack of it is the sign.
"""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from time import monotonic

from streams.receivers import Reader
from streams.receivers.live import ublox
from streams.signals.frame import Frame

_QUIET_SECONDS = 10.0
_ANSWER_SECONDS = 2.0
_SEARCH_SECONDS = 60.0
"""The set-up can restart the search for satellites, which takes about half of this from cold."""

log = logging.getLogger("streams.receivers.live.sources")


@asynccontextmanager
async def kept_set_up(
    name: str,
    setup: ublox.Setup | None,
    write: Callable[[bytes], object],
    chunks: AsyncIterator[bytes],
) -> AsyncIterator[AsyncIterator[bytes]]:
    """The same chunks. Meanwhile the receiver is set up, at once and whenever L1S stays away."""
    if not setup:
        yield chunks
        return
    keeper = _Keeper(name, setup, write)
    write(setup.commands)
    keeping = asyncio.create_task(keeper.run())
    try:
        yield keeper.watch(chunks)
    finally:
        keeping.cancel()


class _Keeper:
    def __init__(self, name: str, setup: ublox.Setup, write: Callable[[bytes], object]) -> None:
        self._name = name
        self._setup = setup
        self._write = write
        self._heard_at = monotonic()
        self._heard = asyncio.Event()
        self._has_bytes = self._answered = self._warned = self._refused = False

    async def watch(self, chunks: AsyncIterator[bytes]) -> AsyncIterator[bytes]:
        reader, recent = Reader("ubx"), b""
        async for chunk in chunks:
            recent = recent[1 - len(ublox.REFUSALS[0]) :] + chunk
            self._has_bytes = True
            self._answered |= ublox.ANSWER in recent
            if not self._refused and any(refusal in recent for refusal in ublox.REFUSALS):
                log.error("%s refused its set-up: check --ublox, and that it has L1S", self._name)
                self._refused = True
            if any(isinstance(item, Frame) for item in reader.feed(chunk)):
                if self._warned:
                    log.info("%s sends L1S again", self._name)
                self._heard_at = monotonic()
                self._heard.set()
                self._has_bytes = self._warned = self._refused = False
            yield chunk

    async def run(self) -> None:
        while True:
            if not await self._hears(_ANSWER_SECONDS) and not self._answered:
                self._send(self._setup.if_unanswered)
            if await self._hears(_SEARCH_SECONDS):
                while (left := self._heard_at + _QUIET_SECONDS - monotonic()) > 0:  # noqa: ASYNC110
                    await asyncio.sleep(left)
            if not self._warned:
                quiet = monotonic() - self._heard_at
                log.warning(
                    "no L1S from %s for %.0f s: %s. Setting it up again",
                    self._name,
                    quiet,
                    self._cause(),
                )
            self._heard.clear()
            self._has_bytes, self._answered, self._warned = False, False, True
            self._send(self._setup.commands)

    async def _hears(self, seconds: float) -> bool:
        """Whether L1S has come since the last set-up, or comes within this time."""
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._heard.wait()
        return self._heard.is_set()

    def _cause(self) -> str:
        if self._heard.is_set():
            return "it may have been reset, or have lost the sky"
        if self._answered:
            return "it answers, so check the antenna and its view of the sky"
        said = "it does not answer its set-up" if self._has_bytes else "it sends nothing"
        return f"{said}, so check the wiring and --baud (an F9 comes set to 38400)"

    def _send(self, commands: bytes) -> None:
        try:
            if commands:
                self._write(commands)
        except OSError as error:
            # A port that has gone is noticed by its reader.
            log.warning("cannot write to %s: %s", self._name, error)
