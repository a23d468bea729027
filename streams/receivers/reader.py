"""One reader for every format: unpack, decode the text, detect, read."""

from collections.abc import Iterable
from datetime import tzinfo

from streams.errors import UserError
from streams.receivers import diagnosis, timestamps
from streams.receivers.allowance import Allowance
from streams.receivers.damage import SAMPLE_BYTES, Damage
from streams.receivers.detect import Detector, Source, open_terrestrial
from streams.receivers.logged import Time
from streams.receivers.scanner import Scanner
from streams.receivers.unpack import Unpacker, method_of
from streams.receivers.utf16 import Narrower
from streams.signals.frame import Frame

_QZSS = (
    "nmea",
    "ubx",
    "hex",
    "csv",
    "json",
    "journal",
    "l1s",
    "sbf",
    "net",
    "qzsl6tool",
    "pocketsdr",
    "rtklib",
)
# Named here so that their readers are imported only when needed.
_TERRESTRIAL_TEXT = ("ews-bits", "isdbt", "descriptor")
_SOUND_AND_VIDEO = ("wav", "pcm", "audio", "ts")
FORMATS = _QZSS + _TERRESTRIAL_TEXT + _SOUND_AND_VIDEO


class Reader:
    """Turns the bytes of one stream into frames, however they are cut into chunks.

    Bad input never raises: it yields Damage. A frame is returned by the call that brings its last
    byte, which in text is the line end.

    `timezone` is that of times which state none. `reference`, in Unix milliseconds, completes dates
    without a year and settles those like 01/02/2024. `sample_rate` is for raw audio. `allowance`
    is that of the archive that the stream is in.

    No frame is held back to learn its time. Where that is in doubt, `Dating` settles it.
    """

    def __init__(
        self,
        format: str | None = None,
        *,
        max_unpacked: int | None = None,
        timezone: tzinfo | None = None,
        reference: int | None = None,
        sample_rate: int | None = None,
        allowance: Allowance | None = None,
    ) -> None:
        if format is not None and format not in FORMATS:
            raise UserError(f"{format!r} is not an input format: use one of {', '.join(FORMATS)}")
        self._given = format
        self._has_zone = timezone is not None
        self._allowance = allowance or Allowance(max_unpacked)
        self._unpacker = Unpacker(self._allowance)
        self._narrower = Narrower(enabled=format not in _SOUND_AND_VIDEO)
        self._timestamps = timestamps.Timestamps(timezone, reference)
        self._scanner = Scanner(format, self._timestamps)
        self._finder = self._scanner.lines.finder
        self._detector = Detector(self._scanner)
        self._source: Source = self._detector
        if format is not None:
            self._source = (
                self._scanner if format in _QZSS else open_terrestrial(format, sample_rate)
            )
        self._unsupported: str | None = None
        self._sample = bytearray()
        self._first_damage: Damage | None = None

    @property
    def format(self) -> str | None:
        """The format given, else that of the first frame."""
        return self._given or self._detector.terrestrial_format or self._scanner.format

    @property
    def first_time(self) -> Time | None:
        """The stream's first time, if it also suits the undated frames that came before it."""
        fix = self._finder.first_fix
        return Time(fix) if fix else self._finder.surroundings.first_row_time

    @property
    def time_above(self) -> Time | None:
        """That of the last line which had a time and no frame."""
        return self._finder.surroundings.above.time

    @property
    def opens_with_title(self) -> bool:
        return self._finder.surroundings.opens_with_title

    @property
    def guesses(self) -> list[str]:
        """What had to be assumed about the stream's times."""
        return list(self._timestamps.assumptions)

    @property
    def assumptions(self) -> list[str]:
        """What had to be assumed about the stream, and what was left out. The user should know."""
        notes = self.guesses
        if self._has_zone and not any("as --timezone says" in note for note in notes):
            notes.append("--timezone not used, as no time in it lacks a zone")
        if self._finder.others:
            notes.append(f"{self._finder.others:,} of SBAS or other systems left out")
        if self._finder.commented:
            notes.append(f"{self._finder.commented:,} commented out with # and not read")
        return notes

    @property
    def failure(self) -> str | None:
        """Why some of the stream went unread: damaged gzip, a limit, an unsupported sound file."""
        return self._unsupported or self._unpacker.failure

    @property
    def refused(self) -> bool:
        """Whether all further input will be ignored. `failure` says why."""
        return self._unsupported is not None or self._unpacker.refused

    def feed(self, chunk: bytes) -> list[Frame | Damage]:
        return self._noted(self._read(self._unpacker.feed(chunk)))

    def close(self) -> list[Frame | Damage]:
        items = self._read(self._unpacker.close())
        return self._noted(items + self._scan(self._narrower.close(), closing=True))

    def diagnosis(self) -> str:
        """The likely cause, when no frame has come."""
        if self.failure:
            return self.failure
        if others := self._finder.others:
            return (
                f"it has no QZSS frames, only {others:,} of SBAS or other systems: "
                "enable the QZSS L1S signal"
            )
        if self._finder.commented:
            return "every frame in it is commented out with #"
        dump = self._finder.dump
        if dump and method_of(dump.sample):
            return "hex of packed data: turn it into bytes first, as with xxd -r"
        if damage := self._first_damage:
            if damage.reason == "ambiguous_date":
                return f"{damage.where}: {timestamps.AMBIGUOUS}"
            if damage.reason == "no_frame":
                return "no column of the table holds a $QZQSM sentence or 63 or 64 hex digits"
            if damage.reason != "line_too_long":
                return (
                    f"all that looked like a frame is damaged ({damage.reason} at {damage.where})"
                )
        sample = bytes(self._sample)
        if self._given:
            detector = Reader()
            detector.feed(sample)
            detector.close()
            if detector.format not in (None, self._given):
                return f"it was read as {self._given} but looks like {detector.format}"
        if self.format and self.format not in _QZSS:
            return f"it was read as {self.format}, and no warning signal was found in it"
        cause = diagnosis.diagnose(sample)
        if dump and dump.proven:
            cause = f"hex of {diagnosis.diagnose(dump.sample)}"
        return f"{cause}; {damage.where} is too long" if damage else cause

    def _read(self, pieces: Iterable[bytes | Damage]) -> list[Frame | Damage]:
        items: list[Frame | Damage] = []
        for piece in pieces:
            if isinstance(piece, Damage):
                items.append(piece)
            elif piece:
                items += self._scan(self._narrower.feed(piece))
            else:
                self._narrower.restart()
        return items

    def _scan(self, data: bytes, *, closing: bool = False) -> list[Frame | Damage]:
        if self._unsupported:
            return []
        self._sample += data[: diagnosis.HEAD_BYTES - len(self._sample)]
        try:
            items = self._source.feed(data)
            if self._allowance.unpacked:
                self._allowance.expects_frames = self.format not in _SOUND_AND_VIDEO
                self._allowance.note_lines(max(data.count(b"\n"), data.count(b"\r")))
                if frames := sum(isinstance(item, Frame) for item in items):
                    self._allowance.note_frames(frames)
            return items + self._source.close() if closing else items
        except UserError as error:
            self._unsupported = str(error)
            return [Damage("unsupported", "byte 0", bytes(self._sample[:SAMPLE_BYTES]))]

    def _noted(self, items: list[Frame | Damage]) -> list[Frame | Damage]:
        if items and self._first_damage is None and isinstance(items[0], Damage):
            self._first_damage = items[0]
        return items
