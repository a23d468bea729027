"""Find QZSS frames in a stream that may mix text, packets and records, and start anywhere.

There is no mode to be in the wrong one of. The scanner looks for the next thing that starts like
a UBX packet, an SBF block or a raw frame, and hands all that comes before it to `Lines`. If its
checksum then fails, it was text or noise after all, and the search goes on from its second byte.

Each decision depends on the bytes alone, never on where a chunk ends: when too few have come, the
scanner waits. It never waits for more than one packet's length, so noise cannot hold frames back.
"""

import re
from functools import partial

from streams.receivers import gnss, records, sbf, ubx
from streams.receivers.damage import Damage
from streams.receivers.lines import Lines
from streams.receivers.timestamps import Timestamps
from streams.signals.frame import Frame
from streams.signals.qzss import l1s

_STARTS = {"ubx": ubx.HEADER, "sbf": sbf.HEADER} | dict.fromkeys(records.LEAD, records.FRAME_START)
_ANY_START = b"|".join(dict.fromkeys(_STARTS.values()))
_UNFINISHED_START = re.compile(
    rb"(?:\xb5(?:\x62(?:[\x01\x02][^\r\n]{0,3})?)?|\$(?:@[\x00-\xff]{0,5})?|[\x53\x9a\xc6])\Z"
)
_LOOK_BACK = 6
"""A line end, the archive's PRN and a record's time."""
_KEPT = max(_LOOK_BACK, records.DATAGRAM_SIZE + 1)


class Scanner:
    def __init__(self, only: str | None, timestamps: Timestamps, *, dumps: bool = True) -> None:
        self._out: list[Frame | Damage] = []
        inner = partial(Scanner, None if only == "hex" else only, timestamps, dumps=False)
        self.lines = Lines(only, timestamps, self._out, inner if dumps else None)
        self._finder = self.lines.finder
        self._only = only
        self._format: str | None = None
        self._buffer = b""
        self._offset = 0  # of the buffer in the stream
        self._at = 0  # in the buffer: all before it has been dealt with
        self._record_format: str | None = None
        self._archive_prn: int | None = None
        self._boundary = 0  # in the stream: the end of the last packet or record
        self._text_frames = 0  # as counted at that boundary
        self._closed = False

    @property
    def format(self) -> str | None:
        return self._format or self._finder.format

    def feed(self, chunk: bytes) -> list[Frame | Damage]:
        dropped = max(0, self._at - _KEPT)
        self._buffer = self._buffer[dropped:] + chunk
        self._offset += dropped
        self._at -= dropped
        self._scan()
        return self._take()

    def close(self) -> list[Frame | Damage]:
        self._closed = True
        self._scan()
        is_whole = not self._offset and not self._boundary and self._only in (None, "net")
        if is_whole and (frame := records.datagram(self._buffer)):
            self._emit("net", frame)
        self.lines.close()
        if self._record_format:
            self._report_gap(self._offset + len(self._buffer), "cut_short")
        return self._take()

    def _take(self) -> list[Frame | Damage]:
        items = self._out.copy()
        self._out.clear()
        return items

    def _scan(self) -> None:
        buffer = self._buffer
        plain = buffer.isascii() and not any(each in buffer for each in (0, 1, 2, 3))
        search = None if plain else re.compile(_STARTS.get(self._only or "", _ANY_START)).search
        position = self._at
        while self._read_following_records():
            match = search(buffer, max(position, self._at)) if search else None
            if not match or self._may_be_overtaken(match.start()):
                self._pass_text(len(buffer) if self._closed else self._unfinished_from())
                return
            self._pass_text(match.start())
            is_packet = match[0].startswith((ubx.SYNC, sbf.SYNC))
            if not (self._packet(match[0]) if is_packet else self._record()):
                return
            position = match.start() + 1

    def _read_following_records(self) -> bool:
        """Read on while one record follows another. False means that more bytes are needed."""
        if self._offset + self._at != self._boundary:
            return True
        format = self._record_format
        # Nothing searches for SBAS records, so those that open a stream are looked for here.
        if not self._boundary and self._only in (None, "qzsl6tool"):
            format = "qzsl6tool" if records.may_be_sbas(self._buffer[:2]) else None
        if not format:
            return True
        lead = records.LEAD[format]
        while len(record := self._buffer[self._at : self._at + lead + l1s.SIZE]) == lead + l1s.SIZE:
            before, data = record[:lead], record[lead:]
            fits = format in records.formats_fitting(before)
            if not (fits or (lead == 1 and records.may_be_sbas(record))):
                return True
            if not records.is_frame(data):
                return True
            if fits:
                self._emit(format, records.frame(format, before, data, self._archive_prn))
            else:
                self._finder.others += 1
            self._record_format = format
            self._advance(len(record))
        return self._closed

    def _may_be_overtaken(self, start: int) -> bool:
        """Whether a longer header that starts earlier may still be arriving."""
        near_the_end = start > len(self._buffer) - sbf.HEADER_SIZE
        return near_the_end and not self._closed and self._unfinished_from() < start

    def _unfinished_from(self) -> int:
        """Where the buffer ends in what may yet become the start of a packet or a frame."""
        end = len(self._buffer)
        match = _UNFINISHED_START.search(self._buffer, max(self._at, end - sbf.HEADER_SIZE))
        return match.start() if match else end

    def _pass_text(self, end: int) -> None:
        self.lines.feed(self._buffer[self._at : end])
        self._at = end

    def _packet(self, header: bytes) -> bool:
        """Read the packet that starts here. False means that more bytes are needed."""
        is_ubx = header.startswith(ubx.SYNC)
        format = "ubx" if is_ubx else "sbf"
        size = ubx.size(header) if is_ubx else sbf.size(header)
        packet = self._buffer[self._at : self._at + size]
        if len(packet) < size and not self._closed:
            return False
        self.lines.end_line()
        has_frame = not is_ubx or header.startswith(ubx.SFRBX)
        wanted = has_frame and self._only in (None, format)
        if len(packet) < size or not (ubx if is_ubx else sbf).checksum_holds(packet):
            if wanted:
                reason = "cut_short" if len(packet) < size else "bad_checksum"
                self._out.append(Damage(reason, f"byte {self._offset + self._at}", packet))
            self._pass_text(self._at + 1)
            return True
        if wanted:
            frame = ubx.frame(packet, self._finder.fix) if is_ubx else sbf.frame(packet)
            self._emit(format, frame)
        elif not has_frame:
            self._finder.set_fix(ubx.time(packet))
        self._record_format = None
        self._advance(size)
        return True

    def _record(self) -> bool:
        """Read the record whose frame starts here. False means that more bytes are needed."""
        buffer, at = self._buffer, self._at
        gap = self._offset + at - self._boundary
        before = buffer[at - min(gap, _LOOK_BACK) : at]
        formats = [each for each in records.formats_fitting(before) if self._only in (None, each)]
        data = buffer[at : at + l1s.SIZE]
        if formats and len(data) < l1s.SIZE and not self._closed:
            return False
        if not formats or not records.is_frame(data):
            self._pass_text(at + 1)
            return True
        opens_archive = (
            records.ARCHIVE in formats
            and (gap == 5 or (gap > 5 and before[0] in b"\r\n"))
            and before[-5] in gnss.PRNS
        )
        format = records.ARCHIVE if opens_archive else self._choose(formats, gap)
        if format is None:
            return False
        self.lines.end_line()
        if opens_archive:
            self._archive_prn = before[-5]
        start = self._offset + at - records.LEAD[format] - opens_archive
        self._report_gap(start, "bad_record")
        self._emit(format, records.frame(format, before, data, self._archive_prn))
        self._record_format = format
        self._advance(l1s.SIZE)
        return True

    def _choose(self, formats: list[str], gap: int) -> str | None:
        """The archive's last time byte can pass for a PRN, and the end of a CRC for a time."""
        if self._record_format in formats:
            return self._record_format
        if len(formats) == 1 or gap == 1:
            return formats[0]
        # Only a stream that starts in mid-record comes here. The next record settles it.
        start = self._at + l1s.SIZE + records.LEAD[records.ARCHIVE]
        following = self._buffer[start : start + l1s.SIZE]
        if len(following) < l1s.SIZE and not self._closed:
            return None
        return records.ARCHIVE if records.is_frame(following) else formats[0]

    def _report_gap(self, end: int, reason: str) -> None:
        """Bytes between records are damage, unless they turned out to be another file's text."""
        among_records = self._record_format or not self._boundary
        if among_records and end > self._boundary and self._finder.frames == self._text_frames:
            self._out.append(Damage(reason, f"byte {self._boundary}", b""))

    def _emit(self, format: str, frame: Frame) -> None:
        self._format = self._format or self._finder.format or format
        self._out.append(frame)

    def _advance(self, size: int) -> None:
        self._at += size
        self._boundary = self._offset + self._at
        self._text_frames = self._finder.frames
