"""A whole file to dated frames: one log, or each log of an archive."""

import os
import stat
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from itertools import chain
from typing import IO, TYPE_CHECKING, cast

from streams.errors import UserError
from streams.receivers.allowance import Allowance
from streams.receivers.damage import Damage
from streams.receivers.dating import Dating
from streams.receivers.reader import Reader
from streams.receivers.timestamps import AMBIGUOUS
from streams.receivers.unpack import Unpacker, method_of
from streams.signals.frame import Frame

if TYPE_CHECKING:
    from streams.receivers.archives import Member

_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_TAR_HEADER = 512
_PEEK_BYTES = 1024**2
"""bzip2 gives nothing until it has a whole block."""


class Log:
    """What became of one stream. An archive has thousands, so it does not keep its reader."""

    def __init__(self, member: str | None) -> None:
        self.member = member
        """Its name in an archive."""
        self.is_sheet = False
        self.frames = 0
        self.damage: Counter[str] = Counter()
        self.is_dated = False
        self.is_exact = True
        self.error: str | None = None
        self.failure: str | None = None
        """Why some of it went unread."""
        self._first_places: dict[str, str] = {}
        self._format: str | None = None
        self._notes: list[str] = []
        self._diagnosis = "it was not read to its end"

    def read(
        self, chunks: Iterator[bytes], reader: Reader, dating: Dating
    ) -> Iterator[list[Frame]]:
        """An empty chunk says that live input has paused, so nothing should wait any longer."""

        def noted(frames: list[Frame]) -> list[Frame]:
            self.is_dated, self.is_exact = dating.own_time is not None, dating.is_exact
            self._format, self._notes = reader.format, [*reader.assumptions, *dating.notes]
            return frames

        try:
            for chunk in chunks:
                yield noted(
                    dating.feed(self._frames(reader.feed(chunk))) if chunk else dating.flush()
                )
                if reader.refused:
                    break
        except UserError as error:
            self.error = str(error)
        except OSError as error:
            self.error = f"cannot be read: {error.strerror or error}"
        last = noted(dating.feed(self._frames(reader.close())) + dating.flush())
        place = self._first_places.get("ambiguous_date")
        self.failure = self.error or (f"{place}: {AMBIGUOUS}" if place else reader.failure)
        if not self.frames:
            self._diagnosis = self.error or reader.diagnosis()
        yield last

    def summary(self) -> str:
        if not self.frames:
            return f"no frames: {self._diagnosis}"
        format = f" ({self._format})" if self._format else ""
        parts = [f"{self.frames:,} frame{'' if self.frames == 1 else 's'}{format}"]
        if self.damage:
            counts = (
                f"{count:,} {reason} ({'first ' * (count > 1)}at {self._first_places[reason]})"
                for reason, count in self.damage.most_common()
            )
            parts.append(f"damaged: {', '.join(counts)}")
        return "; ".join([*parts, *self._notes])

    def _frames(self, items: list[Frame | Damage]) -> list[Frame]:
        frames = cast(list[Frame], items)
        if Damage in map(type, items):
            frames = [item for item in items if isinstance(item, Frame)]
            for damage in (item for item in items if isinstance(item, Damage)):
                self.damage[damage.reason] += 1
                self._first_places.setdefault(damage.reason, damage.where)
        self.frames += len(frames)
        return frames


class LogFile:
    def __init__(
        self,
        new_reader: Callable[[Allowance | None], Reader],
        given: int | None,
        now: Callable[[], int] | None = None,
    ) -> None:
        """`given` and `now` are for frames that have no time."""
        self.logs: list[Log] = []
        self.error: str | None = None
        self.has_several = False
        """Whether it is an archive that may hold the logs of several receivers."""
        self._new_reader = new_reader
        self._given = given
        self._now = now

    def read(self, file: IO[bytes], chunks: Iterator[bytes]) -> Iterator[tuple[Log, list[Frame]]]:
        """`chunks` is the file from its start. A zip file is read from `file` itself."""
        head = next(chunks, b"")
        while method_of(head) and len(head) < _PEEK_BYTES and not _unpacked_head(head):
            if not (chunk := next(chunks, b"")):
                break
            head += chunk
        chunks = chain([head] * bool(head), chunks)
        if head.startswith(_ZIP) or _unpacked_head(head)[257:262] == b"ustar":
            yield from self._read_archive(head.startswith(_ZIP), file, filter(None, chunks))
        else:
            yield from self._read_log(Log(None), chunks, None)

    def problem(self) -> str | None:
        """Why it gave no frames, or why it could not be read to its end."""
        if self.error:
            return self.error
        for log in self.logs:
            if failure := log.failure:
                return _named(log, failure if log.frames or log.error else log.summary())
        if any(log.frames for log in self.logs):
            return None
        return "; ".join(_named(log, log.summary()) for log in self.logs[:3]) or (
            "no frames: the archive is empty"
        )

    def _read_log(
        self, log: Log, chunks: Iterator[bytes], allowance: Allowance | None
    ) -> Iterator[tuple[Log, list[Frame]]]:
        self.logs.append(log)
        reader = self._new_reader(allowance)
        for frames in log.read(chunks, reader, Dating(reader, self._given, self._now)):
            yield log, frames

    def _read_archive(
        self, is_zip: bool, file: IO[bytes], chunks: Iterator[bytes]
    ) -> Iterator[tuple[Log, list[Frame]]]:
        from streams.receivers import archives

        with ExitStack() as stack:
            is_regular = stat.S_ISREG(os.fstat(file.fileno()).st_mode)
            if is_zip and not is_regular:
                from tempfile import TemporaryFile

                # A zip file has its table of contents at the end, and a pipe cannot go back.
                file = stack.enter_context(TemporaryFile())
                file.writelines(chunks)
                file.flush()
            allowance = Allowance(size=os.fstat(file.fileno()).st_size or None)
            members: Iterator[Member]
            try:
                if is_zip:
                    listed = list(archives.of_zip(file, allowance))
                    self.has_several, members = len(listed) > 1, iter(listed)
                else:
                    self.has_several, members = True, archives.of_tar(chunks, allowance)
                for member in members:
                    log = Log(member.name)
                    log.is_sheet = member.is_sheet
                    yield from self._read_log(log, member.chunks, allowance)
                    if allowance.is_spent:
                        return
            except UserError as error:
                self.error = str(error)


def _named(log: Log, text: str) -> str:
    return text if log.member is None else f"{log.member}: {text}"


def _unpacked_head(head: bytes) -> bytes:
    """The first header's worth, or nothing if more must come first."""
    if not method_of(head):
        return head
    data = b""
    for piece in Unpacker(Allowance()).feed(head):
        data += piece if isinstance(piece, bytes) else b""
        if len(data) >= _TAR_HEADER:
            break
    return data
