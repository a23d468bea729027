"""The frames in one record of text, however they are spelled, each with what the log says of it."""

import re
from collections.abc import Callable
from itertools import repeat
from typing import TYPE_CHECKING

from streams.receivers import gnss, hexdump, nmea, records, satellites, spellings, text
from streams.receivers.damage import SAMPLE_BYTES, Damage
from streams.receivers.dumps import TRAFFIC, Dump
from streams.receivers.logged import Facts, Logged, logged
from streams.receivers.surroundings import Surroundings
from streams.receivers.timestamps import AmbiguousDate, Timestamps
from streams.signals.frame import Frame

if TYPE_CHECKING:
    from streams.receivers.scanner import Scanner

# The formats whose frames a record is searched for, when the format is given.
_CARRIERS = dict.fromkeys(("csv", "json", "journal"), ("nmea", "hex"))
_SOURCE_COMMENT = rb"(?i)#+ ?(?:src|source|raw|nmea|hex|sentence|frame|message|msg) ?[:=]"
_MAX_DOUBTFUL = 256
"""Lines of hex that may pass before a dump shows what it is of."""


def holds_frame(value: str) -> bool:
    """Whether a JSON string is worth reading as a record."""
    line = value.encode(errors="replace")
    if text.find(b"= " + line)[1] or nmea.time(line):
        return True
    piece = hexdump.find(line)
    return bool(spellings.find(line, piece) or (piece and re.match(TRAFFIC, piece.data)))


class Finder:
    def __init__(
        self,
        only: str | None,
        timestamps: Timestamps,
        out: list[Frame | Damage],
        new_scanner: "Callable[[], Scanner] | None",
    ) -> None:
        """`new_scanner` reads the bytes of a hex dump. There are no dumps within those."""
        self.format: str | None = None
        """That of the first frame."""
        self.fix: int | None = None
        """The receiver's clock, as last reported."""
        self.first_fix: int | None = None
        self.frames = 0
        self.others = 0
        """Frames of other systems, which are neither QZSS frames nor damage."""
        self.commented = 0
        self.line_number = 0
        self.binary = False
        """Among binary packets a # is just a byte, and text means nothing."""
        self.surroundings = Surroundings(timestamps)
        self.dump: Dump | None = None
        self._wanted = _CARRIERS.get(only, (only,)) if only else None
        self._assumptions = timestamps.assumptions
        self._out = out
        self._new_scanner = new_scanner
        self._doubtful: list[Frame | Damage] = []
        self._last: tuple[bytes, bytes] = (b"", b"")
        self._dump_line = -2

    def set_fix(self, time: int | None) -> None:
        if time is not None:
            self.fix = time
            self.first_fix = self.first_fix or time

    def read(self, line: bytes, given: Facts | None = None) -> tuple[Frame, bytes] | bool:
        """Read a tidy line, or a JSON string with the facts `given` beside it.

        False means that it has nothing to do with frames. A frame and its text come back if that
        text ends the line and will mean the same frame wherever it comes again.
        """
        format, findings, before, after = text.find(line)
        if len(findings) > 1 and len(parts := text.records_in(line)) > 1:
            for part in parts:
                self.read(part.strip(), given)
            return True
        is_sound = any(map(_is_sound, repeat(format), findings))
        if format == "ubx" or not is_sound:
            piece = None if self.binary else hexdump.find(line, self._last_piece)
            if piece and format != "hex" and len(before) < piece.start:
                piece = None  # It is the digits of the damaged sentence.
            may_be_spelled = format in ("hex", "ubx") and not self._in_dump_of_bytes(piece)
            if may_be_spelled and (spelled := spellings.find(line, piece)):
                format, findings = spelled.format, [spelled.frame]
                before, after = line[: spelled.start], line[spelled.end :]
            elif piece and self._read_dump(line, piece, given):
                return True
            elif piece and not findings and spellings.is_damaged_frame(piece):
                findings = [Frame("QZSS", gnss.frame_data(piece.data))]
                before, after = line[: piece.start], line[piece.end :]
            elif piece and findings and self._is_doubtful(findings[0]):
                start = len(self._out)
                self._emit_all(format, findings, line, before, after, given)
                self._doubtful += self._out[start:]
                del self._out[start:]
                return True
        elif self._in_dump and self.dump and self.dump.proven:
            # A row of a dump can hold exactly one frame, which the dump then gives with its facts.
            frames, piece = self.frames, hexdump.find(line)
            if piece and self._read_dump(line, piece, given) and self.frames > frames:
                return True
        if line == b"*" and self.dump:
            self.dump.squeeze()
            self._dump_line = self.line_number
            return True
        if not findings:
            return False
        if line.startswith(b"#") and not self.binary and not re.match(_SOURCE_COMMENT, line):
            self.commented += 1
            return True
        if self._wanted and format not in self._wanted:
            return True
        self.release()
        frames = self.frames
        self._emit_all(format, findings, line, before, after, given)
        found = findings[0]
        is_plain = self.frames == frames + 1 == frames + len(findings) and not after
        if is_plain and is_sound and isinstance(found, Frame):
            self._dump_line = -2
            if format == "nmea" or (not before and found.data[1] >> 2 not in (0, 63)):
                return found, line[len(before) :]
        return True

    def release(self) -> None:
        """Hex that was held in case it was a dump has turned out to be none."""
        self._out += self._doubtful
        self._doubtful.clear()

    def close(self) -> None:
        if self.dump:
            self._take_from_dump(self.dump, self.dump.close(), Facts())
        self.release()

    def damage(self, reason: str, line: bytes) -> None:
        self._out.append(Damage(reason, f"line {self.line_number + 1}", line[:SAMPLE_BYTES]))

    def emit(self, format: str, frame: Frame, facts: Facts) -> None:
        """The nearest time wins: the record's, the receiver's clock, the record's date, a title."""
        satellite = frame.satellite or facts.satellite
        if satellite == satellites.OTHER and satellites.is_only_of_qzss(frame.data):
            satellite = None  # What looked like E01 or PRN 137 must not cost a warning.
        if satellite == satellites.OTHER or (
            format != "nmea" and satellites.is_sbas(frame.data, among_sbas=self._sbas(satellite))
        ):
            self.others += 1
            return
        above = self.surroundings.above
        time, at = facts.time, frame.heard_at or self.fix
        if time and time.kind == "exact" and not frame.heard_at:
            at, time = time.at, time if time.zoneless else None
        else:
            time = None if at else time or above.time
        self.format = self.format or format
        self.frames += 1
        heard = (frame[0], frame[1], satellite, at)
        self._out.append(logged(heard, time, facts.receiver or above.receiver))

    def _sbas(self, satellite: int | None) -> bool:
        return satellite is None and self.others > 0 and not self.frames

    def _emit_all(
        self,
        format: str,
        findings: list[text.Finding],
        line: bytes,
        before: bytes,
        after: bytes,
        given: Facts | None,
    ) -> None:
        if b"$" in before:
            self.set_fix(nmea.time(before))
        try:
            layout, facts = self._facts(before, after, given)
        except AmbiguousDate:
            layout, facts, findings = None, Facts(), ["ambiguous_date"]
        if format == spellings.RTKLIB:
            self._assumptions["RTKLIB keeps no CRC, so damage since it wrote cannot be seen"] = None
        for found in findings:
            if isinstance(found, str):
                if facts.satellite == satellites.OTHER and format != "nmea":
                    self.others += 1
                else:
                    self.damage(found, line)
            elif facts.time or not self._is_restated(found, before):
                self.emit(layout if layout and format in ("nmea", "hex") else format, found, facts)
        if b"$" in after:
            self.set_fix(nmea.time(after))

    def _facts(self, before: bytes, after: bytes, given: Facts | None) -> tuple[str | None, Facts]:
        layout, facts = None, Facts()
        if before or after:
            layout, facts = self.surroundings.of_line(text.decode(before), text.decode(after))
        if given is None:
            return layout, facts
        time = given.time if given.time and given.time.kind == "exact" else facts.time or given.time
        return "json", Facts(time, given.satellite or facts.satellite, given.receiver)

    def _is_restated(self, frame: Frame, before: bytes) -> bool:
        """Whether a tool gives the last frame again under another label, as `hex:` after `src:`."""
        label = (
            re.fullmatch(rb"""[#\s"']*([a-z_]+)["']? ?[:=][\s"']*""", before) if before else None
        )
        last, self._last = self._last, (frame.data, label[1] if label else b"")
        if label and last[1] and last[0] == frame.data and last[1] != label[1]:
            self._last = last
            return True
        return False

    @property
    def _in_dump(self) -> bool:
        return self.line_number - self._dump_line <= 1

    @property
    def _last_piece(self) -> hexdump.Piece | None:
        return self.dump.row if self.dump and self._in_dump else None

    def _in_dump_of_bytes(self, piece: hexdump.Piece | None) -> bool:
        return bool(piece and self._in_dump and self.dump and self.dump.proven)

    def _is_doubtful(self, found: text.Finding) -> bool:
        starts_well = isinstance(found, Frame) and re.match(records.FRAME_START, found.data)
        is_early = self.frames <= len(self._doubtful) < _MAX_DOUBTFUL
        return is_early and not starts_well and not self._wanted

    def _read_dump(self, line: bytes, piece: hexdump.Piece, given: Facts | None) -> bool:
        """False means that the line is not yet known to be of a dump."""
        if not self._new_scanner:
            return False
        dump = self.dump = self.dump or Dump(self._new_scanner())
        if not self._in_dump and self._last[0]:
            dump.proven = False
        self._dump_line = self.line_number
        dump.scanner.lines.finder.set_fix(self.fix)
        items = dump.feed(piece)
        if not dump.proven:
            return False
        facts = Facts()
        try:
            if items or piece.start:
                facts = self._facts(line[: piece.start], line[piece.end :], given)[1]
        except AmbiguousDate:
            self.damage("ambiguous_date", line)
            return True
        # In a dump of several rows, only the first may have the time.
        if piece.offset and facts.time:
            above = self.surroundings.above
            self.surroundings.above = above._replace(time=facts.time._replace(kind="since"))
        self.frames -= sum(isinstance(item, Frame) for item in self._doubtful)
        self._doubtful.clear()
        self._last = (b"", b"")
        self.format = self.format if self.frames else None
        self._take_from_dump(dump, items, facts)
        return True

    def _take_from_dump(self, dump: Dump, items: list[Frame | Damage], facts: Facts) -> None:
        inner = dump.scanner.lines.finder
        self.first_fix = self.first_fix or inner.first_fix
        self.others, inner.others = self.others + inner.others, 0
        for item in items:
            if isinstance(item, Damage):
                self.damage(item.reason, item.data)
            elif isinstance(item, Logged):
                own = Facts(item.time, None, item.receiver)
                self.emit(
                    dump.scanner.format or "hex",
                    item._replace(heard_at=None) if item.time else item,
                    own,
                )
            else:
                # The line's own time is nearer than the receiver's last report of its clock.
                stale = facts.time and item.heard_at == inner.fix and facts.time.kind == "exact"
                frame = item._replace(heard_at=None) if stale else item
                self.emit(dump.scanner.format or "hex", frame, facts)
        self.set_fix(inner.fix)


def _is_sound(format: str, found: text.Finding) -> bool:
    """Whether a checksum or the CRC shows that this is a frame, and no part of something else."""
    return isinstance(found, Frame) and (format != "hex" or records.is_frame(found.data))
