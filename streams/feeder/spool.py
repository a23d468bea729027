"""Frames that Kafka does not have yet, in an SQLite file of bounded size.

Format 1 (the file's `user_version`): each row of `batches` is an Avro frame batch whose `heard_at`
are uptimes, and `boots` has the wall time at which that uptime began. When the clock is stepped,
one row of `boots` changes, and every frame of that boot has the right date.

A write is handed to the kernel at once, so it survives SIGKILL. It is not synced, which spares an
SD card: a power cut loses what the kernel had not written yet, and the file stays consistent.

A full disk refuses a deletion as well as a new batch. Both then wait in memory until it has room.
"""

import errno
import logging
import sqlite3
from collections import OrderedDict
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from itertools import chain
from pathlib import Path

from streams import clock
from streams.avro import BadRecord, codec
from streams.errors import UserError
from streams.feeder import uptime
from streams.feeder.tally import Tally
from streams.kafka.batches import encode_batch
from streams.signals.frame import Frame

VERSION = 1
FILE_NAME = "spool.sqlite"

_PAGE_BYTES = 1024  # Each write costs a page or more, and a batch has about 100 bytes.
_CREATE = f"""
BEGIN;
CREATE TABLE boots (number INTEGER PRIMARY KEY, id TEXT UNIQUE, booted_at INTEGER NOT NULL);
CREATE TABLE batches (row INTEGER PRIMARY KEY, boot INTEGER NOT NULL, batch BLOB NOT NULL);
PRAGMA user_version = {VERSION};
COMMIT;
"""
_DAMAGED = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
_MOST_UNWRITTEN_BYTES = 8 * 1024 * 1024
"""About a day of four satellites."""

log = logging.getLogger(__name__)


class Spool:
    """Once it is open, a failing disk is reported and never raised: live frames must go on."""

    def __init__(self, directory: Path, max_bytes: int) -> None:
        self.path = directory / FILE_NAME
        self._max_bytes = max_bytes
        self._last_row = 0
        self._unwritten: OrderedDict[int, bytes] = OrderedDict()
        self._unwritten_bytes = 0
        self._undeleted: set[int] = set()
        self._first_row = 0
        """Every row below it has been removed, though the file may still have it."""
        self._dropped = Tally(log, logging.ERROR, "FRAMES LOST, the oldest first: %s")
        self._faults = Tally(log, logging.ERROR, "the spool fails, so frames may be lost: %s")
        try:
            directory.mkdir(parents=True, exist_ok=True)
            try:
                self._open(self.path)
            except sqlite3.Error as error:
                if _code(error) not in _DAMAGED:
                    raise
                self._start_afresh()
        except (OSError, sqlite3.Error) as error:
            if _is_full(error):
                log.error("the disk of %s is full; this run keeps frames in memory", directory)
                self._max_bytes = min(max_bytes, _MOST_UNWRITTEN_BYTES)
                self._open(":memory:")
                return
            if _code(error) == sqlite3.SQLITE_BUSY:
                raise UserError(
                    f"another feeder is using the spool in {directory}; give each its own --spool"
                ) from None
            raise UserError(f"cannot open a spool in {directory}: {error}; see --spool") from None

    def add(self, frames: list[Frame]) -> int:
        """Keep frames that are stamped with uptimes. Returns their row."""
        self.note_clock()
        self._last_row += 1
        batch = self._unwritten[self._last_row] = encode_batch(frames)
        self._unwritten_bytes += len(batch)
        self._write()
        while self._unwritten_bytes > _MOST_UNWRITTEN_BYTES:
            self._drop_unwritten()
        return self._last_row

    def oldest(self, count: int, before: int | None = None) -> tuple[list[int], list[Frame]]:
        """The first rows below `before` that hold about `count` frames, and those frames, dated."""
        self.note_clock()
        rows: list[int] = []
        frames: list[Frame] = []
        unwritten = ((row, uptime.booted_at(), batch) for row, batch in self._unwritten.items())
        with self._transaction(), closing(self._db.cursor()) as written:
            written.execute(
                "SELECT row, booted_at, batch FROM batches JOIN boots ON boot = number"
                " WHERE row >= ? ORDER BY row",
                [self._first_row],
            )
            for row, boot_time, batch in chain(written, unwritten):
                if len(frames) >= count or (before and row >= before):
                    break
                if row not in self._undeleted:
                    rows.append(row)
                    frames += uptime.dated(self._frames_of(batch), boot_time)
                    self._first_row = rows[0]
            return rows, frames
        return [], []

    def remove(self, rows: Iterable[int]) -> None:
        """They are never given again, unless the feeder ends before the disk lets them go."""
        if written := [row for row in rows if not self._take_unwritten(row)]:
            if self._delete(written):
                self._delete_the_undeleted()
            else:
                self._undeleted.update(written)

    def note_clock(self) -> None:
        """Record a step of the wall clock, if there has been one."""
        if abs((boot_time := uptime.booted_at()) - self._booted_at) > clock.SECOND // 10:
            with self._transaction():
                self._record_boot(boot_time)

    def close(self) -> None:
        self.note_clock()
        self._delete_the_undeleted()
        self._write()
        while self._unwritten:
            self._drop_unwritten()
        self._dropped.flush()
        self._faults.flush()
        self._db.close()

    def _write(self) -> None:
        with self._transaction():
            while self._unwritten:
                row, batch = next(iter(self._unwritten.items()))
                self._db.execute("INSERT INTO batches VALUES (?, ?, ?)", (row, self._boot, batch))
                while self._used_bytes() > self._max_bytes and self._drop_oldest():
                    pass
                self._db.commit()
                self._take_unwritten(row)

    def _take_unwritten(self, row: int) -> bytes:
        batch = self._unwritten.pop(row, b"")
        self._unwritten_bytes -= len(batch)
        return batch

    def _drop_unwritten(self) -> None:
        batch = self._take_unwritten(next(iter(self._unwritten)))
        self._dropped.add("the disk does not take them", len(self._frames_of(batch)))

    def _delete(self, rows: Iterable[int]) -> bool:
        with self._transaction():
            self._db.executemany("DELETE FROM batches WHERE row = ?", [(row,) for row in rows])
            self._db.commit()
            return True
        return False

    def _delete_the_undeleted(self) -> None:
        if self._undeleted and self._delete(self._undeleted):
            self._undeleted.clear()

    def _open(self, path: Path | str) -> None:
        self._db = sqlite3.connect(path, timeout=1)
        try:
            # The lock is held until the process ends, which keeps a second feeder out.
            self._db.execute("PRAGMA locking_mode = EXCLUSIVE")
            version = self._pragma("user_version")
            if version > VERSION:
                raise UserError(
                    f"{self.path} has format {version}, from a newer Saiki; upgrade this one"
                )
            self._db.execute(f"PRAGMA page_size = {_PAGE_BYTES}")
            self._db.execute("PRAGMA journal_mode = WAL")
            self._db.execute("PRAGMA synchronous = NORMAL")
            self._db.execute("PRAGMA secure_delete = OFF")
            if not version:
                self._db.executescript(_CREATE)
            with self._db:
                self._db.execute("DELETE FROM boots WHERE number NOT IN (SELECT boot FROM batches)")
                self._record_boot(uptime.booted_at())
            (last_row,) = self._db.execute("SELECT max(row) FROM batches").fetchone()
            self._last_row = max(self._last_row, last_row or 0)
        except BaseException:
            self._db.close()
            raise

    def _record_boot(self, boot_time: int) -> None:
        boot = uptime.boot_id()
        self._db.execute(
            "INSERT INTO boots (id, booted_at) VALUES (?, ?)"
            " ON CONFLICT (id) DO UPDATE SET booted_at = excluded.booted_at",
            (boot, boot_time),
        )
        (self._boot,) = self._db.execute("SELECT number FROM boots WHERE id=?", [boot]).fetchone()
        self._booted_at = boot_time

    def _start_afresh(self) -> None:
        self._db.close()
        aside = self.path.replace(self.path.with_suffix(".damaged"))
        Path(f"{self.path}-wal").unlink(missing_ok=True)
        log.error("FRAMES LOST: the spool is damaged. It is now %s, and a new one begins", aside)
        self._open(self.path)

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        try:
            with self._db:
                yield
        except sqlite3.Error as error:
            self._faults.add(f"{self.path}: {error}")
            if _code(error) in _DAMAGED:
                try:
                    self._start_afresh()
                except (OSError, sqlite3.Error) as further:
                    self._faults.add(f"{self.path}: {further}")

    def _pragma(self, name: str) -> int:
        return int(self._db.execute(f"PRAGMA {name}").fetchone()[0])

    def _used_bytes(self) -> int:
        return (self._pragma("page_count") - self._pragma("freelist_count")) * _PAGE_BYTES

    def _drop_oldest(self) -> bool:
        oldest = self._db.execute("SELECT row, batch FROM batches ORDER BY row LIMIT 1").fetchone()
        if oldest:
            self._db.execute("DELETE FROM batches WHERE row = ?", oldest[:1])
        if oldest and oldest[0] not in self._undeleted:
            self._dropped.add("the spool is full", len(self._frames_of(oldest[1])))
        return bool(oldest)

    def _frames_of(self, batch: bytes) -> list[Frame]:
        try:
            return [Frame(**frame) for frame in codec("frame_batch").decode(batch)["frames"]]
        except BadRecord:
            self._faults.add("a batch is unreadable")
            return []


def _is_full(error: Exception) -> bool:
    return _code(error) == sqlite3.SQLITE_FULL or getattr(error, "errno", 0) == errno.ENOSPC


def _code(error: Exception) -> int:
    """SQLite's primary result code."""
    return int(getattr(error, "sqlite_errorcode", 0)) & 0xFF
