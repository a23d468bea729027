"""Files and standard input as sources of dated frames, and the options that go with them."""

import argparse
import errno
import heapq
import os
import re
import select
import stat
import sys
import threading
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime, tzinfo
from functools import partial
from io import FileIO
from itertools import chain, repeat

from streams import clock
from streams.cli import values
from streams.errors import UserError, printable
from streams.receivers import FORMATS, Reader
from streams.receivers.allowance import Allowance
from streams.receivers.logfile import Log, LogFile
from streams.receivers.logged import Logged, receiver_of
from streams.receivers.naming import Receivers
from streams.receivers.ordering import Heard, goes_back, in_order, time_of
from streams.signals.frame import Frame

_CHUNK_BYTES = 32 * 1024
_OPENING_FRAMES = 2000
"""These show whether a file is in order of time."""
_LISTED = 10
_MAY_BE_SEVERAL = (
    "taken as one receiver, though frames repeat at the same time: "
    "if there are several, name their column receiver"
)
_PATIENCE_SECONDS = 0.25
"""How long the first frames of a pipe wait for more input. After that it is a live stream."""
_REDRAW_SECONDS = 0.5


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--input-format",
        choices=FORMATS,
        metavar="NAME",
        help=f"one of {', '.join(FORMATS)} (default: detected from the content)",
    )
    parser.add_argument(
        "--time",
        type=values.moment,
        help="when the frames were heard, for input with no dates of its own, "
        "such as 2024-01-01T07:10Z (default: now)",
    )
    parser.add_argument(
        "--timezone",
        type=_zone,
        metavar="ZONE",
        help="of times in the input that carry none: JST, +09:00 or Asia/Tokyo "
        "(default: as its header says, else as the frames' report times show, else UTC)",
    )
    parser.add_argument(
        "--sample-rate",
        type=values.positive_integer,
        metavar="HZ",
        help="of raw audio, with --input-format pcm",
    )


def add_receiver_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--heard-by",
        action="append",
        type=_assignment,
        metavar="NAME[=FILES]",
        help="the receiver of all files, or of those that match a path or pattern; can be repeated "
        "(default: a receiver column, else the file's name less any date or rotation suffix)",
    )


def _assignment(text: str) -> tuple[str, str]:
    name, _, pattern = text.partition("=")
    return values.receiver_name(name), pattern or "*"


def _zone(text: str) -> tzinfo:
    from zoneinfo import ZoneInfo

    if zone := {"UTC": UTC, "Z": UTC, "JST": clock.JST}.get(text.upper()):
        return zone
    try:
        if re.fullmatch(r"[-+]\d\d(:?\d\d)?", text):
            return datetime.fromisoformat(f"2000-01-01T00:00{text}").tzinfo or UTC
        return ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        message = f"{text!r} is not a time zone such as JST, +09:00 or Asia/Tokyo"
        raise argparse.ArgumentTypeError(message) from None


def reader_from(options: argparse.Namespace, allowance: Allowance | None = None) -> Reader:
    return Reader(
        options.input_format,
        timezone=options.timezone,
        reference=options.time,
        sample_rate=options.sample_rate,
        allowance=allowance,
    )


class Recording:
    """The frames of one file, each with a time. It can be iterated once."""

    def __init__(self, path: str, options: argparse.Namespace) -> None:
        self.name = "stdin" if path == "-" else path
        self.bytes_read = 0
        self.size = None if path == "-" else _size(path)
        self.assigned: list[tuple[str, str]] = getattr(options, "heard_by", None) or []
        self._path = path
        self._file = LogFile(partial(reader_from, options), options.time, lambda: self._now)
        self._has_given_time = options.time is not None
        # Kept with the options, so that all the files of a run agree on when now is.
        self._now: int = vars(options).setdefault("started_at", clock.now())
        self._is_live = False
        self._names: dict[Log, dict[str | None, str]] = {}
        self._notes: dict[str, None] = {}
        self._naming: Receivers | None = None
        self.receivers: dict[str, None] = {}

    @property
    def frames(self) -> int:
        return sum(log.frames for log in self._file.logs)

    @property
    def damage(self) -> Counter[str]:
        return sum((log.damage for log in self._file.logs), Counter())

    @property
    def dated(self) -> bool:
        """Whether the times so far are from the file or from --time, and not just now."""
        logs = self._file.logs
        return self._has_given_time or any(log.is_dated for log in logs)

    def __iter__(self) -> Iterator[Frame]:
        """In the order of the file."""
        return (frame for _, frames in self._batches() for frame in frames)

    def heard(self, receivers: Receivers) -> Iterator[Heard]:
        """Each frame with the name of its receiver, in order of time."""
        self._naming = receivers
        return chain.from_iterable(self._in_order(receivers))

    def _in_order(self, receivers: Receivers) -> Iterator[Iterable[Heard]]:
        batches = (self._named(receivers, log, frames) for log, frames in self._batches())
        opening: list[Heard] = []
        for batch in batches:
            opening += batch
            if len(opening) >= _OPENING_FRAMES or self._is_live:
                break
        is_exact = all(log.is_exact for log in self._file.logs)
        if is_exact and len(self.receivers) == 1 and 2 * len(set(opening)) <= len(opening) > 4:
            self._notes[_MAY_BE_SEVERAL] = None
        # Where the opening is all of one named receiver, the next may start from the beginning.
        is_grouped = len(self.receivers) == 1 and opening and receiver_of(opening[0][1])
        is_unordered = self._file.has_several or is_grouped or goes_back(opening, 0)
        if is_unordered and not self._is_live:
            yield in_order(chain(opening, chain.from_iterable(batches)))
            return
        latest = 0
        for batch in chain([opening], batches):
            if goes_back(batch, latest):
                self._notes["its times go backwards, so some frames were taken late"] = None
            latest = time_of(batch[-1]) if batch else latest
            yield batch

    def problem(self) -> str | None:
        """Why it gave no frames, or why it could not be read to its end."""
        return self._file.problem()

    def summary(self) -> str:
        """A line for the file, or for each of the first logs in an archive."""
        logs = [log for log in self._file.logs if log.frames or not log.is_sheet]
        lines = [f"{self._name_of(log)}: {log.summary()}" for log in logs[:_LISTED]]
        if len(logs) > _LISTED:
            lines.append(f"{self.name}: {len(logs) - _LISTED:,} more files")
        lines = lines or [f"{self.name}: no frames"]
        lines[-1] = "; ".join([lines[-1], *self._notes, *self._who()])
        return "\n".join(map(printable, lines))

    def _name_of(self, log: Log) -> str:
        return self.name if log.member is None else f"{self.name}/{log.member}"

    def _who(self) -> Iterator[str]:
        names = list(self.receivers)
        if len(names) > 1:
            yield f"{len(names):,} receivers: {_some(names)}"
        for name in names[:_LISTED]:
            files = list(self._naming.files.get(name, ()) if self._naming else ())
            if len(files) > 1 and f"{files[-1]}/".startswith(f"{self.name}/"):
                yield f"{_some(files)} taken as one receiver, {name} (see --heard-by)"

    def _named(self, receivers: Receivers, log: Log, frames: list[Frame]) -> list[Heard]:
        if not frames:
            return []
        stated = dict.fromkeys(map(receiver_of, frames) if Logged in map(type, frames) else [None])
        names = self._names.setdefault(log, {})
        for each in (each for each in stated if each not in names):
            member = log.member if self._file.has_several and not log.is_sheet else None
            names[each] = receivers.assigned(self._name_of(log), self._path) or (
                receivers.of_column(each) if each else receivers.of_file(self.name, member)
            )
            self.receivers[names[each]] = None
        if len(stated) == 1:
            return list(zip(repeat(names[receiver_of(frames[0])]), frames))
        return [(names[receiver_of(frame)], frame) for frame in frames]

    def _batches(self) -> Iterator[tuple[Log, list[Frame]]]:
        try:
            with _open(self._path) as file:
                yield from self._file.read(file, self._chunks(file))
        except OSError as error:
            self._file.error = f"cannot be read: {error.strerror or error}"

    def _chunks(self, file: FileIO) -> Iterator[bytes]:
        """The file's bytes, and an empty chunk before each wait for a live stream."""
        is_pipe = not stat.S_ISREG(os.fstat(file.fileno()).st_mode)
        live_from: float | None = None
        while True:
            if is_pipe:
                if self._file.logs and self._file.logs[-1].frames:
                    live_from = live_from or time.monotonic() + _PATIENCE_SECONDS
                patience = max(0, live_from - time.monotonic()) if live_from else _PATIENCE_SECONDS
                if not _readable(file, patience):
                    if live_from:
                        self._is_live = True
                        yield b""
                    _readable(file, None)
                    self._now = clock.now()
            if not (chunk := file.read(_CHUNK_BYTES)):
                return
            self.bytes_read += len(chunk)
            yield chunk


def recordings_from(paths: Sequence[str], options: argparse.Namespace) -> list[Recording]:
    # One file named twice is still one receiver, and must not confirm itself.
    distinct = {path if path == "-" else os.path.realpath(path): path for path in paths}
    recordings = [Recording(path, options) for path in distinct.values()]
    for name, pattern in getattr(options, "heard_by", None) or ():
        # The files in an archive are not known yet.
        may_be_member = any(re.search(r"(?i)\.(zip|t[gbx]z2?|tar)\b|^-$", path) for path in paths)
        if not may_be_member and not Receivers([], [(name, pattern)]).assigned(*paths):
            raise UserError(f"--heard-by {name}={pattern} matches none of the files")
    return recordings


def in_order_of_time(recordings: Sequence[Recording]) -> Iterator[Heard]:
    """The frames of all, each with the name of its receiver."""
    assigned = recordings[0].assigned if recordings else []
    receivers = Receivers([each.name for each in recordings], assigned)
    streams = [each.heard(receivers) for each in recordings]
    return streams[0] if len(streams) == 1 else iter(heapq.merge(*streams, key=time_of))


def _some(names: Sequence[str]) -> str:
    more = f" and {len(names) - _LISTED:,} more" if len(names) > _LISTED else ""
    return ", ".join(names[:_LISTED]) + more


def _open(path: str) -> FileIO:
    if path == "-":
        return FileIO(0, closefd=False)
    try:
        return FileIO(path)
    except OSError as error:
        if error.errno != errno.EMFILE:
            raise
    # A fleet's logs are all open at once, and the usual soft limit is 1,024 files or fewer.
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = 2 * soft if hard == resource.RLIM_INFINITY else hard
    resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
    return FileIO(path)


def _readable(file: FileIO, seconds: float | None) -> bool:
    poll = select.poll()
    poll.register(file, select.POLLIN)
    return bool(poll.poll(None if seconds is None else seconds * 1000))


def _size(path: str) -> int | None:
    try:
        status = os.stat(path)  # noqa: PTH116 - importing pathlib costs start-up time
    except (OSError, ValueError):
        return 0
    return status.st_size if stat.S_ISREG(status.st_mode) else None


@contextmanager
def progress(recordings: Sequence[Recording]) -> Iterator[None]:
    """Keep a line on standard error up to date, if that is a terminal and the work is long."""
    if not sys.stderr.isatty():
        yield
        return
    finished = threading.Event()

    def draw() -> None:
        drawn = False
        while not finished.wait(_REDRAW_SECONDS):
            # The cursor goes back to the margin, so that other output overwrites the line.
            print(f"\x1b[K{_progress_line(recordings)}\r", end="", file=sys.stderr, flush=True)
            drawn = True
        if drawn:
            print("\x1b[K", end="", file=sys.stderr, flush=True)

    thread = threading.Thread(target=draw, daemon=True)
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join()


def _progress_line(recordings: Sequence[Recording]) -> str:
    done = sum(recording.bytes_read for recording in recordings)
    line = f"{done / 1e6:,.1f} MB, {sum(recording.frames for recording in recordings):,} frames"
    sizes = [recording.size for recording in recordings if recording.size is not None]
    if len(sizes) < len(recordings) or not sum(sizes):
        return line
    return f"{min(done / sum(sizes), 1):.0%}, {line}"
