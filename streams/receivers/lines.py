"""A stream of text, split into records: its lines, or the strings of its JSON."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING, cast

from streams.receivers import nmea, satellites, text, ubx
from streams.receivers.damage import SAMPLE_BYTES, Damage
from streams.receivers.dumps import TRAFFIC
from streams.receivers.finder import Finder
from streams.receivers.logged import Logged
from streams.receivers.timestamps import Timestamps, iso_time
from streams.signals.frame import Frame

if TYPE_CHECKING:
    from streams.receivers.json_text import JsonText
    from streams.receivers.scanner import Scanner

_REMEMBERED_LINES = 8192
_MANY_LINES = 16
_TAIL_BYTES = 128
"""The end of an overlong line is still read: a sentence may follow a long run of noise."""
_OPENS_JSON = rb'\{\s*(?:"|$)|\[\s*(?:[\[{]\s*(?:["\[{]|\d+(?:\.\d+)?,|$)|"|$)'
_MAX_LINES_OF_A_ROW = 200


class Lines:
    def __init__(
        self,
        only: str | None,
        timestamps: Timestamps,
        out: list[Frame | Damage],
        new_scanner: "Callable[[], Scanner] | None",
    ) -> None:
        self.finder = Finder(only, timestamps, out, new_scanner)
        self._out = out
        self._partial = bytearray()
        self._overlong: str | None = None  # what the line is: json, records, hex or noise
        self._after_cr = False
        self._json: JsonText | None = None
        self._open_row: list[bytes] = []
        # Most lines of a log are repeats of a few. An empty tuple stands for a line of no use.
        self._known: dict[bytes, Frame | tuple[()]] = {}
        self._sentences: dict[bytes, Frame] = {}

    def feed(self, data: bytes) -> None:
        if not data:
            return
        if self._after_cr and data.startswith(b"\n"):
            data = data[1:]
        self._after_cr = data.endswith(b"\r")
        lines = data.splitlines()
        rest = b"" if not data or data.endswith((b"\r", b"\n")) else lines.pop()
        known, append, finder = self._known, self._out.append, self.finder
        if len(lines) > _MANY_LINES and finder.fix is None and not self._overlong:
            lines = self._read_repeats(lines)
        for line in lines:
            if self._partial or (frame := known.get(line) if line else ()) is None:
                if self._partial or not self._read_sentence(line):
                    self._extend(line)
                    self.end_line()
            elif frame:
                finder.frames += 1
                append(frame if finder.fix is None else Frame(*frame[:3], finder.fix))
            finder.line_number += 1
        self._extend(rest)

    def end_line(self) -> None:
        """Read what there is of a line, as at its end, at a binary packet or at the very end."""
        if self._partial:
            line, overlong = bytes(self._partial), self._overlong
            self._partial.clear()
            self._overlong = None
            if overlong == "json":
                self._json_text().feed(line, line_ends=True)
            elif overlong == "hex":
                self.finder.read(re.sub(rb"[^0-9A-Fa-f]", b"", line))
            else:
                self._read(line)

    def close(self) -> None:
        self.end_line()
        self._end_row()
        if self._json:
            self._json.close()
        self.finder.close()

    def _read_repeats(self, lines: list[bytes]) -> list[bytes]:
        """Read a whole chunk at once, if every line has come before. Returns what is left."""
        first = bytes(self._partial) + lines[0]
        try:
            known = list(map(self._known.__getitem__, filter(None, [first, *lines[1:]])))
        except KeyError:
            return lines
        frames = cast(list[Frame], list(filter(None, known)))
        self._partial.clear()
        self._out += frames
        self.finder.frames += len(frames)
        self.finder.line_number += len(lines)
        return []

    def _read_sentence(self, line: bytes) -> bool:
        """Read a sentence alone or after an ISO time, once one has been read the long way."""
        start, finder = line.find(b"$QZQSM") if self._sentences else -1, self.finder
        if 0 < start < SAMPLE_BYTES:
            if not (time := iso_time(line[:start].decode("latin-1"))):
                return False
        elif start or finder.surroundings.above.time:
            return False
        else:
            time = finder.fix
        if not (frame := self._sentences.get(sentence := line[start:])):
            match = nmea.SENTENCE.fullmatch(sentence)
            if not match or not isinstance(found := nmea.frame(*match.groups()), Frame):
                return False
            frame = self._remember_sentence(sentence, found)
        if not start:
            self._remember(line, frame)
        finder.frames += 1
        self._out.append(Frame("QZSS", frame[1], frame[2], time) if time else frame)
        return True

    def _extend(self, data: bytes) -> None:
        """JSON, a run of records and hex can be read in pieces, so their lines have no limit."""
        partial = self._partial
        partial += data
        if len(partial) <= text.MAX_LINE_BYTES and self._overlong != "noise":
            return
        self._overlong = self._overlong or self._kind_of(bytes(partial[: text.MAX_LINE_BYTES]))
        if self._overlong == "json":
            self._json_text().feed(bytes(partial[:-_TAIL_BYTES]), line_ends=False)
        elif self._overlong == "records" and len(parts := text.records_in(bytes(partial))) > 2:
            for part in parts[:-2]:
                self.finder.read(text.tidy(part))
            partial[:] = b"".join(parts[-2:])
            return
        elif self._overlong == "hex":
            digits = re.sub(rb"[^0-9A-Fa-f]", b"", partial)
            cut = max(0, len(digits) - _TAIL_BYTES) // 2 * 2
            self.finder.read(digits[:cut])
            partial[:] = digits[cut:]
            return
        elif self._overlong == "records":
            self._overlong = "noise"
            self.finder.damage("line_too_long", bytes(partial))
        del partial[:-_TAIL_BYTES]

    def _kind_of(self, head: bytes) -> str:
        line = text.tidy(head)
        if re.match(_OPENS_JSON, line) or (self._json and self._json.is_open):
            return "json"
        if len(text.records_in(line)) > 2:
            return "records"
        if re.fullmatch(rb"[0-9A-Fa-f ]+", line):
            digits = line.replace(b" ", b"").decode()
            data = bytes.fromhex(digits[: len(digits) // 2 * 2])
            if re.search(TRAFFIC, data):
                return "hex"
        self.finder.damage("line_too_long", head)
        return "noise"

    def _json_text(self) -> "JsonText":
        if not self._json:
            from streams.receivers.json_text import JsonText

            self._json = JsonText(self.finder)
        self._forget()
        return self._json

    def _read(self, raw: bytes) -> None:
        finder = self.finder
        # Most of a receiver's output is other sentences, and few of those tell the time.
        if raw.startswith(b"$G") and raw.count(b"$") == 1 and raw[-3:-2] == b"*":
            if raw[3:6] in (b"RMC", b"ZDA"):
                finder.set_fix(nmea.time(raw))
            return
        finder.binary = finder.binary or (ubx.SYNC in raw and b"\0" in raw)
        if finder.binary and ubx.SYNC in raw and not re.search(rb"\$|[0-9A-Fa-f]{32}", raw):
            return
        line = text.tidy(raw)
        if self._json and self._json.is_open:
            if self._json.continues(line):
                return
            self._json.close()
        if line[:1] in b"[{" and re.match(_OPENS_JSON, line) and self._json_text().continues(line):
            return
        if finder.surroundings.header and (b'"' in line or self._open_row):
            self._read_row(line)
        else:
            self._read_record(raw, line)

    def _read_row(self, line: bytes) -> None:
        """A quoted cell may hold line ends. A row cut short inside one must not take the next."""
        header = self.finder.surroundings.header
        is_open = line.count(b'"') % 2 == 1
        if not is_open and not self._open_row:
            self._read_record(line, line)
            return
        if self._open_row and not is_open and header and header.row(text.decode(line)):
            self._end_row()
        is_open ^= bool(self._open_row)
        self._open_row.append(line)
        if is_open and len(self._open_row) < _MAX_LINES_OF_A_ROW:
            self._forget()
        else:
            self._end_row()

    def _end_row(self) -> None:
        rows, self._open_row = self._open_row, []
        joined = b" ".join(rows)
        is_one = joined.count(b'"') % 2 == 0 and len(joined) <= text.MAX_LINE_BYTES
        for line in [joined] if rows and is_one else rows:
            self._read_record(None, line)

    def _read_record(self, raw: bytes | None, line: bytes) -> None:
        """`raw` is the line as it came, if it can be known again by that."""
        finder, surroundings = self.finder, self.finder.surroundings
        found = finder.read(line)
        if isinstance(found, tuple):
            frame, spelling = found
            if not surroundings.above.receiver:
                heard = self._out[-1]
                if spelling == line:
                    self._remember(raw, heard if isinstance(heard, Logged) else frame)
                if not surroundings.header and spelling.startswith(b"$QZQSM"):
                    self._remember_sentence(spelling, frame)
        elif not found:
            self._read_other(raw, line)

    def _read_other(self, raw: bytes | None, line: bytes) -> None:
        finder, surroundings = self.finder, self.finder.surroundings
        if (time := nmea.time(line)) is not None:
            finder.set_fix(time)
            return
        if finder.binary:
            return
        words, header = text.decode(line), surroundings.header
        if header and not line.startswith(b"#") and (cells := header.row(words)):
            if header.columns.who(cells)[0] == satellites.OTHER:
                finder.others += 1
            elif b"$" not in line:
                finder.damage("no_frame", line)
        elif not line.startswith(b"$") and surroundings.learn(
            words, before_frames=not finder.frames
        ):
            self._forget()
        elif not finder.dump:
            self._remember(raw, ())

    def _remember(self, raw: bytes | None, meaning: Frame | tuple[()]) -> None:
        if len(self._known) >= _REMEMBERED_LINES:
            self._known.clear()
        if raw and len(raw) <= SAMPLE_BYTES:
            self._known[raw] = meaning

    def _remember_sentence(self, sentence: bytes, frame: Frame) -> Frame:
        if len(self._sentences) >= _REMEMBERED_LINES:
            self._sentences.clear()
        self._sentences[sentence] = frame
        return frame

    def _forget(self) -> None:
        """What a line means has changed with the lines above it."""
        self._known.clear()
        self._sentences.clear()
