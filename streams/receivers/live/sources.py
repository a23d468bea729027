"""Each kind of source, as one connection's bytes. An OSError means that it has gone away."""

import asyncio
import errno
import json
import os
import socket
import termios
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from dataclasses import dataclass
from typing import Protocol

import serial

from streams.errors import UserError
from streams.receivers.live.keeping import kept_set_up
from streams.receivers.live.ublox import Setup

_CHUNK_BYTES = 16 * 1024
_CONNECT_SECONDS = 10
# A peer that lost power says nothing, and neither does a healthy one between warnings.
_KEEPALIVE = {"TCP_KEEPIDLE": 10, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 3}


class Source(Protocol):
    def open(self) -> AbstractAsyncContextManager[AsyncIterator[bytes]]: ...


async def _readable(descriptor: int) -> None:
    loop = asyncio.get_running_loop()
    ready = asyncio.Event()
    loop.add_reader(descriptor, ready.set)
    try:
        await ready.wait()
    finally:
        loop.remove_reader(descriptor)


async def _read_descriptor(descriptor: int) -> AsyncIterator[bytes]:
    while True:
        await _readable(descriptor)
        try:
            chunk = os.read(descriptor, _CHUNK_BYTES)
        except BlockingIOError:
            continue
        if not chunk:
            return
        yield chunk


@dataclass(frozen=True)
class Pipe:
    """Standard input or a named pipe. Its end is the end of the feed."""

    path: str

    def __str__(self) -> str:
        return "standard input" if self.path == "-" else self.path

    @asynccontextmanager
    async def open(self) -> AsyncIterator[AsyncIterator[bytes]]:
        # Opening a named pipe would otherwise wait for its writer.
        flags = os.O_RDONLY | os.O_NONBLOCK
        descriptor = os.dup(0) if self.path == "-" else os.open(self.path, flags)
        try:
            yield _read_descriptor(descriptor)
        finally:
            os.close(descriptor)


class _Port(serial.Serial):
    def _reset_input_buffer(self) -> None:
        """Keep what arrived just before the port was opened, which pyserial would throw away."""


@dataclass(frozen=True)
class SerialPort:
    path: str
    baud: int
    setup: Setup | None = None

    def __str__(self) -> str:
        return self.path

    @asynccontextmanager
    async def open(self) -> AsyncIterator[AsyncIterator[bytes]]:
        try:
            port = _Port(self.path, self.baud, exclusive=True, write_timeout=1)
        except (ValueError, OverflowError) as error:
            raise UserError(f"{self.path} cannot run at {self.baud} baud: {error}") from None
        except termios.error as error:
            raise OSError(*error.args) from error
        except OSError as error:
            if error.errno == errno.EWOULDBLOCK:
                raise OSError("another program is reading it") from error
            raise
        with port:
            chunks = _read_descriptor(port.fileno())
            async with kept_set_up(self.path, self.setup, port.write, chunks) as watched:
                yield watched


def _authority(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


@asynccontextmanager
async def _connect(
    host: str, port: int
) -> AsyncIterator[tuple[asyncio.StreamReader, asyncio.StreamWriter]]:
    async with asyncio.timeout(_CONNECT_SECONDS):
        stream, writer = await asyncio.open_connection(host, port)
    try:
        link = writer.get_extra_info("socket")
        link.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for name, value in _KEEPALIVE.items():
            if hasattr(socket, name):
                link.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
        yield stream, writer
    finally:
        writer.close()


async def _read_stream(stream: asyncio.StreamReader) -> AsyncIterator[bytes]:
    while chunk := await stream.read(_CHUNK_BYTES):
        yield chunk


@dataclass(frozen=True)
class Tcp:
    host: str
    port: int
    setup: Setup | None = None

    def __str__(self) -> str:
        return f"tcp://{_authority(self.host, self.port)}"

    @asynccontextmanager
    async def open(self) -> AsyncIterator[AsyncIterator[bytes]]:
        async with (
            _connect(self.host, self.port) as (stream, writer),
            kept_set_up(str(self), self.setup, writer.write, _read_stream(stream)) as chunks,
        ):
            yield chunks


@dataclass(frozen=True)
class Gpsd:
    """None of gpsd's reports carries L1S, so this asks for the device's own bytes."""

    host: str
    port: int
    device: str = ""

    def __str__(self) -> str:
        return f"gpsd://{_authority(self.host, self.port)}{self.device}"

    @asynccontextmanager
    async def open(self) -> AsyncIterator[AsyncIterator[bytes]]:
        watch = {"enable": True, "raw": 2} | ({"device": self.device} if self.device else {})
        request = f"?WATCH={json.dumps(watch, separators=(',', ':'))};\n".encode()
        async with _connect(self.host, self.port) as (stream, writer):
            writer.write(request)
            try:
                # Its own JSON comes first, and is not the receiver's format.
                async with asyncio.timeout(_CONNECT_SECONDS):
                    while b'"class":"WATCH"' not in (line := await stream.readuntil()):
                        if b'"class":"ERROR"' in line:
                            raise OSError(f"gpsd says {line[:200].decode('latin-1').strip()}")
            except (EOFError, asyncio.LimitOverrunError, TimeoutError):
                raise OSError("it does not answer as gpsd does") from None
            yield _read_stream(stream)


@dataclass(frozen=True)
class Udp:
    """Listens. Each chunk is one datagram, which holds whole records."""

    host: str
    port: int

    def __str__(self) -> str:
        return f"udp://{_authority(self.host, self.port)}"

    @asynccontextmanager
    async def open(self) -> AsyncIterator[AsyncIterator[bytes]]:
        loop = asyncio.get_running_loop()
        found = await loop.getaddrinfo(self.host, self.port, type=socket.SOCK_DGRAM)
        family, kind, _, _, address = found[0]
        with socket.socket(family, kind) as listener:
            listener.setblocking(False)
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024 * 1024)
            listener.bind(address)
            yield _read_datagrams(listener)


async def _read_datagrams(listener: socket.socket) -> AsyncIterator[bytes]:
    while True:
        yield await asyncio.get_running_loop().sock_recv(listener, 65535)
        # sock_recv does not yield to the loop while datagrams are waiting.
        await asyncio.sleep(0)
