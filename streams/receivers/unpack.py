"""Undo gzip, xz and bzip2 within limits. gzip may also follow text, where files were joined."""

import zlib
from collections.abc import Generator, Iterator
from typing import Protocol

from streams.receivers.allowance import Allowance
from streams.receivers.damage import Damage

_PIECE = 64 * 1024
_MAGIC = b"\x1f\x8b\x08"
_STARTS = {_MAGIC: "gzip", b"\xfd7zXZ\0": "xz"} | {
    b"BZh%d%b" % (level, block): "bzip2"
    for level in range(1, 10)
    for block in (b"1AY&SY", b"\x17rE8P\x90")
}
_XZ_MEMORY = 256 * 1024**2
"""xz -9 needs 65 MiB."""

_Pieces = Generator[bytes | Damage, None, bytes]
"""What a member unpacks to. The value returned is the bytes that follow it."""


class _Decompressor(Protocol):
    @property
    def eof(self) -> bool: ...
    @property
    def needs_input(self) -> bool: ...
    @property
    def unused_data(self) -> bytes: ...
    def decompress(self, data: bytes, max_length: int) -> bytes: ...


def method_of(head: bytes) -> str | None:
    """How data that starts so is packed."""
    return next((method for start, method in _STARTS.items() if head.startswith(start)), None)


class Unpacker:
    """Yields the stream in pieces of bounded size. An empty piece marks where a file may start."""

    def __init__(self, allowance: Allowance) -> None:
        self.failure: str | None = None
        """Why some of the stream could not be unpacked."""
        self.refused = False
        self._allowance = allowance
        self._method = "gzip"
        self._member: zlib._Decompress | None = None
        self._stream: _Decompressor | None = None
        self._held = b""
        self._at_start = True  # of the stream, of a line, or of what follows a member
        self._between_files = True
        self._binary = self._lost = False

    def feed(self, chunk: bytes) -> Iterator[bytes | Damage]:
        data, self._held = self._held + chunk, b""
        while data and not self.refused:
            if self._member:
                data = yield from self._inflate(self._member, data)
                continue
            if self._stream:
                data = yield from self._expand(self._stream, data)
                continue
            if self._between_files:
                if method := method_of(data):
                    self._open(method)
                    yield b""
                    continue
                if any(start.startswith(data) for start in _STARTS):
                    self._held = data
                    return
                self._between_files = False
            start = self._find_member(data)
            if start and not self._lost:
                yield data[:start]
            if start:
                self._binary = self._binary or data.find(0, 0, start) >= 0
                self._at_start = data[start - 1] == ord("\n") and not self._binary
            data = data[start:]
            if len(data) < len(_MAGIC):
                self._held = data
                return
            self._open("gzip")
            yield b""

    def close(self) -> Iterator[bytes | Damage]:
        if (self._member or self._stream) and not self.refused:
            yield self._fail("cut_short", f"the {self._method} data is cut short")
        elif self._held and not self._lost:
            yield self._held
        self._member, self._stream, self._held = None, None, b""

    def _open(self, method: str) -> None:
        self._method, self._lost, self._between_files = method, False, False
        if method == "gzip":
            self._member = zlib.decompressobj(wbits=31)
        elif method == "xz":
            import lzma

            self._stream = lzma.LZMADecompressor(memlimit=_XZ_MEMORY)
        else:
            import bz2

            self._stream = bz2.BZ2Decompressor()

    def _find_member(self, data: bytes) -> int:
        """Where a member starts or may be starting, else the end."""
        if self._at_start and _MAGIC.startswith(data[:3]):
            return 0
        # After damage the next member is all there is to look for, and no line end precedes it.
        lead = b"" if self._lost else b"\n"
        if _MAGIC[0] not in data:
            return len(data)
        found = data.find(lead + _MAGIC)
        for size in (2, 1):
            if found < 0 and data.endswith(lead + _MAGIC[:size]):
                found = len(data) - size - len(lead)
        # In binary data, which zero bytes give away, the magic number will come by chance.
        if found < 0 or (not self._lost and (self._binary or data.find(0, 0, found) >= 0)):
            return len(data)
        return found + len(lead)

    def _inflate(self, member: "zlib._Decompress", data: bytes) -> _Pieces:
        while True:
            backup = member.copy()
            try:
                piece = member.decompress(data, _PIECE)
            except zlib.error:
                piece, rest = _salvage(backup, data)
                yield from self._pass(piece, len(data) - len(rest))
                yield self._fail("bad_gzip", "the gzip data is damaged")
                self._member, self._lost = None, True
                return rest
            rest = member.unused_data if member.eof else member.unconsumed_tail
            yield from self._pass(piece, len(data) - len(rest))
            if member.eof:
                yield self._end_member()
                return rest
            if self.refused or (not rest and len(piece) < _PIECE):
                return b""
            data = rest

    def _expand(self, stream: _Decompressor, data: bytes) -> _Pieces:
        from lzma import LZMAError

        while True:
            try:
                piece = stream.decompress(data, _PIECE)
            except (OSError, LZMAError):
                self.refused = True
                yield self._fail("bad_archive", f"the {self._method} data is damaged")
                return b""
            yield from self._pass(piece, len(data))
            if stream.eof:
                yield self._end_member()
                return stream.unused_data
            if self.refused or (stream.needs_input and len(piece) < _PIECE):
                return b""
            data = b""

    def _pass(self, piece: bytes, packed: int) -> Iterator[bytes | Damage]:
        if refusal := self._allowance.spend(self._method, packed, len(piece)):
            self.refused = True
            yield self._fail("too_large", refusal)
        elif piece:
            yield piece

    def _end_member(self) -> bytes:
        self._member = self._stream = None
        self._at_start = self._between_files = True
        return b""

    def _fail(self, reason: str, explanation: str) -> Damage:
        self.failure = explanation
        return Damage(reason, f"byte {self._allowance.unpacked} after unpacking", b"")


def _salvage(member: "zlib._Decompress", data: bytes) -> tuple[bytes, bytes]:
    """zlib drops a call's output when it fails. Go again by bytes to keep what came first."""
    pieces = []
    for index in range(len(data)):
        try:
            pieces.append(member.decompress(data[index : index + 1]))
        except zlib.error:
            return b"".join(pieces), data[index + 1 :]
    return b"".join(pieces), b""
