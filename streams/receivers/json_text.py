"""Joins the lines that are JSON to the finder of frames."""

from functools import lru_cache

from streams.receivers import nmea, text
from streams.receivers.finder import Finder, holds_frame
from streams.receivers.json_records import JsonRecords
from streams.receivers.json_syntax import Enclosing, JsonStream, Value, is_json, parse
from streams.receivers.timestamps import AmbiguousDate

_holds_frame = lru_cache(maxsize=1024)(holds_frame)


class JsonText:
    def __init__(self, finder: Finder) -> None:
        self._finder = finder
        self._stream = JsonStream(self._read)
        self._records = JsonRecords(
            lambda value: (_holds_frame if len(value) < 256 else holds_frame)(value)
        )
        self._cut = b""

    @property
    def is_open(self) -> bool:
        return self._stream.is_open

    def continues(self, line: bytes) -> bool:
        """Read a whole line, if it is JSON."""
        words = text.decode(line)
        if not self._stream.is_open and (value := parse(words)) is not None:
            self._read("", value, [])
            return True
        if not is_json(words):
            return False
        self._stream.feed(words, line_ends=True)
        return True

    def feed(self, piece: bytes, *, line_ends: bool) -> None:
        """Read a piece of a long line. It is cut after a comma, so that no character is split."""
        data = self._cut + piece
        end = len(data) if line_ends else data.rfind(b",") + 1 or len(data)
        self._cut = data[end:]
        self._stream.feed(text.decode(data[:end].replace(b"\0", b"")), line_ends=line_ends)

    def close(self) -> None:
        self._stream.close()

    def _read(self, key: str, value: Value, enclosing: Enclosing) -> None:
        finder = self._finder
        for record in self._records.find(key, value, enclosing):
            data = record.text.encode(errors="replace")
            try:
                for members in record.scopes[:0:-1]:
                    finder.surroundings.learn_from_members(members)
                facts = finder.surroundings.of_members(record.scopes)
            except AmbiguousDate:
                finder.damage("ambiguous_date", data)
                continue
            for line in data.splitlines():
                if not finder.read(text.tidy(line[: text.MAX_LINE_BYTES]), facts):
                    finder.set_fix(nmea.time(line))
