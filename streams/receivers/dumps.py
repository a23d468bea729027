"""Lines of hex, read as the stream of bytes that they spell."""

import re
from typing import TYPE_CHECKING

from streams.receivers import diagnosis
from streams.receivers.damage import Damage
from streams.receivers.hexdump import Piece
from streams.signals.frame import Frame

if TYPE_CHECKING:
    from streams.receivers.scanner import Scanner

TRAFFIC = rb"\xb5\x62[\x01\x02\x05\x06\x0a\x0d]|\$[GQ][A-Z]{4},|\$@..\x84\x10"
"""What shows that some bytes came from a receiver."""

_MOST_REPEATS = 16
"""No frame holds a longer run of equal rows."""


class Dump:
    def __init__(self, scanner: "Scanner") -> None:
        self.scanner = scanner
        self.proven = False
        """Until then, a line of hex may just as well be a damaged frame."""
        self.sample = b""
        self._tail = b""
        self.row = Piece(b"", 0, 0)
        self._bases = [16, 8, 10]
        self._squeezed = False

    def squeeze(self) -> None:
        """A dump writes * in place of rows that equal the one before."""
        self._squeezed = True

    def feed(self, piece: Piece) -> list[Frame | Damage]:
        data = self.row.data * self._repeats(piece) + piece.data
        self.row, self._squeezed = piece, False
        self.sample += data[: diagnosis.HEAD_BYTES - len(self.sample)]
        tail = self._tail + data
        self._tail = tail[-8:]
        items = self.scanner.feed(data)
        # A tool that writes each sentence on a line of its own may drop its line end.
        if re.search(rb"\*[0-9A-F]{2}\Z", self._tail) and data.startswith(b"$"):
            items += self.scanner.feed(b"\n")
        has_frames = any(isinstance(item, Frame) for item in items)
        self.proven = self.proven or has_frames or bool(re.search(TRAFFIC, tail))
        return items if self.proven else []

    def close(self) -> list[Frame | Damage]:
        items = self.scanner.close()
        return items if self.proven else []

    def _repeats(self, piece: Piece) -> int:
        """The rows that a * stood for. Rows that follow each other show the base of the offsets."""
        size = len(self.row.data)
        if piece.offset is None or self.row.offset is None or not size:
            return 0
        steps = {}
        for base in self._bases:
            try:
                steps[base] = int(piece.offset, base) - int(self.row.offset, base)
            except ValueError:
                continue
        if not self._squeezed:
            self._bases = [base for base, step in steps.items() if step == size] or self._bases
            return 0
        step = next((step for step in steps.values() if step % size == 0), 0)
        return min(step // size - 1, _MOST_REPEATS)
