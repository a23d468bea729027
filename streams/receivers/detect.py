"""Tell radio and television input from QZSS input, without making either wait."""

import re
from typing import Protocol

from streams.receivers.damage import Damage
from streams.receivers.scanner import Scanner
from streams.signals.frame import Frame

# Looks are taken at fixed places, so that the outcome does not depend on how the stream is cut.
# The first comes after a line of NMEA or hex, and before the end of the shortest EWS signal.
_LOOKS = (*range(96, 1024, 96), *range(1024, 32 * 1024 + 1, 1024))
_LINE_ENDS_LOOKED_AT = 32


class Source(Protocol):
    def feed(self, chunk: bytes) -> list[Frame | Damage]: ...

    def close(self) -> list[Frame | Damage]: ...


def open_terrestrial(format: str, sample_rate: int | None) -> Source:
    from streams.receivers import terrestrial

    return terrestrial.READERS[format](sample_rate=sample_rate)


class Detector:
    """Reads the stream as QZSS from its first byte, and changes over if it is something else."""

    def __init__(self, scanner: Scanner) -> None:
        self.terrestrial_format: str | None = None
        self._source: Source = scanner
        self._finder = scanner.lines.finder
        self._decided = False
        self._head = b""
        self._line_ends = 0
        self._doubtful: list[Frame | Damage] = []

    def feed(self, chunk: bytes) -> list[Frame | Damage]:
        items: list[Frame | Damage] = []
        start = 0
        while start < len(chunk) and not self._decided:
            end = start + next(look for look in _LOOKS if look > len(self._head)) - len(self._head)
            if self._line_ends < _LINE_ENDS_LOOKED_AT and (
                line_end := re.compile(rb"[\r\n]").search(chunk, start, end)
            ):
                self._line_ends += 1
                end = line_end.end()
            self._head += chunk[start:end]
            self._doubtful += self._source.feed(chunk[start:end])
            items = self._decide(look=end <= len(chunk), last=len(self._head) == _LOOKS[-1])
            start = end
        return items + self._source.feed(chunk[start:]) if start < len(chunk) else items

    def close(self) -> list[Frame | Damage]:
        if self._decided:
            return self._source.close()
        self._doubtful += self._source.close()
        items = self._decide(look=True, last=True)
        return items + self._source.close() if self.terrestrial_format else items

    def _decide(self, *, look: bool, last: bool) -> list[Frame | Damage]:
        """What has been read so far, once it is known which reader is right."""
        dump = self._finder.dump
        if not (dump and dump.proven) and not any(map(_proves_qzss, self._doubtful)):
            if look and (format := _sniff(self._head)):
                self.terrestrial_format, self._decided = format, True
                self._source = open_terrestrial(format, None)
                return self._source.feed(self._head)
            if not last:
                return []
        self._decided = True
        return self._doubtful


def _sniff(head: bytes) -> str | None:
    from streams.receivers import terrestrial

    return terrestrial.sniff(head)


def _proves_qzss(item: Frame | Damage) -> bool:
    """A line of bits or an AC word is hex too: of the wrong length, or of zeros and ones."""
    if isinstance(item, Damage):
        return item.reason not in ("bad_length", "no_frame") or b"*" in item.data
    return set(item.data[:-1].hex()) != {"0", "1"}
