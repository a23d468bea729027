"""UTF-16, as PowerShell and Excel write it, to UTF-8."""

import re

from streams.receivers.text import MAX_LINE_BYTES

_CODECS = {b"\xff\xfe": "utf-16-le", b"\xfe\xff": "utf-16-be"}
# Lines are found without regard to alignment, so that a lost byte costs one line. The other
# alternatives cannot occur in UTF-16: they show that a file of another kind was joined on.
_OTHER = rb"|(?P<other>[0-9A-Fa-f]{32}|\xb5\x62\x02\x13|\xfe\xff\x00[ -~]\x00[ -~]\x00)"
_LINE_ENDS = {"utf-16-le": rb"[\r\n]\x00", "utf-16-be": rb"\x00[\r\n]"}
_LONGEST_MATCH = 32
_GLANCE = 32
"""The bytes that show UTF-16 with no byte-order mark. No format has a frame in fewer."""


class Narrower:
    """Passes any other stream through unchanged."""

    def __init__(self, *, enabled: bool) -> None:
        self._enabled = enabled
        self._codec: str | None = None
        self._at_start = True
        self._held = b""

    def restart(self) -> None:
        """A new file may begin here."""
        self._at_start = self._at_start or not self._held

    def feed(self, chunk: bytes) -> bytes:
        if not self._enabled:
            return chunk
        searched = max(0, len(self._held) - _LONGEST_MATCH)
        data, self._held = self._held + chunk, b""
        if self._at_start:
            if len(data) < _GLANCE and not (data.isascii() and data.endswith(b"\n")):
                self._held = data
                return b""
            self._at_start, searched = False, 0
            self._codec = _codec_of(data) or self._codec
        return self._narrow(data, self._codec, searched) if self._codec else data

    def close(self) -> bytes:
        data, self._held = self._held, b""
        codec = (self._at_start and _codec_of(data)) or self._codec
        return _recode(data, codec) if codec else data

    def _narrow(self, data: bytes, codec: str, searched: int) -> bytes:
        pieces = []
        start = 0
        for match in re.compile(_LINE_ENDS[codec] + _OTHER).finditer(data, searched):
            if match["other"] or match.end() - start > 2 * MAX_LINE_BYTES:
                break
            pieces.append(_recode(data[start : match.start()], codec) + match[0].strip(b"\0"))
            start = match.end()
        else:
            if len(data) - start <= 2 * MAX_LINE_BYTES:
                self._held = data[start:]
                return b"".join(pieces)
        self._codec = None
        return b"".join(pieces) + data[start:]


def _codec_of(head: bytes) -> str | None:
    """With no mark, ASCII survives as it is once the zero bytes are dropped. Japanese does not."""
    if head[:2] in _CODECS or len(head) < _GLANCE or 0 not in head[:_GLANCE]:
        return _CODECS.get(head[:2])
    for codec in _CODECS.values():
        text = head[:_GLANCE].decode(codec, "replace")
        is_text = re.fullmatch("[\t\r\n -~\u3000-\u30ff\u4e00-\u9fff\uff01-\uff9f]+", text)
        if is_text and not text.isascii() and re.search("[\t\n ,;]", text):
            return codec
    return None


def _recode(line: bytes, codec: str) -> bytes:
    return line.decode(codec, "replace").encode()
