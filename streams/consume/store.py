"""What a watcher keeps over a restart: JSON values by kind and key, in SQLite.

Whoever writes here also keeps the value in memory. So a full or broken disk costs only the
memory of a restart, and never a warning.
"""

import json
import logging
import sqlite3
from pathlib import Path
from typing import Any

from streams.errors import UserError
from streams.exports.serialize import to_json

_FILE = "watch.sqlite"
_VERSION = 1

log = logging.getLogger(__name__)


class Store:
    def __init__(self, directory: Path | None = None) -> None:
        """With no directory, nothing is kept."""
        self._changes: dict[tuple[str, str], str | None] = {}
        self._is_failing = False
        self._database = _open(directory) if directory else None

    def load(self, kind: str) -> dict[str, Any]:
        """In the order in which the keys were first put."""
        if not self._database:
            return {}
        query = "SELECT key, value FROM items WHERE kind = ? ORDER BY rowid"
        return {key: json.loads(value) for key, value in self._database.execute(query, [kind])}

    def put(self, kind: str, key: str, value: object) -> None:
        if self._database:
            self._changes[kind, key] = to_json(value)

    def delete(self, kind: str, key: str) -> None:
        if self._database:
            self._changes[kind, key] = None

    def commit(self) -> None:
        """All changes since the last commit, or none. Those that fail go with the next."""
        if not self._database or not self._changes:
            return
        changes = self._changes.items()
        try:
            with self._database:
                self._database.executemany(
                    "DELETE FROM items WHERE kind = ? AND key = ?",
                    (key for key, value in changes if value is None),
                )
                self._database.executemany(
                    "INSERT INTO items VALUES (?, ?, ?)"
                    " ON CONFLICT DO UPDATE SET value = excluded.value",
                    ((*key, value) for key, value in changes if value is not None),
                )
        except sqlite3.Error as error:
            if not self._is_failing:
                log.error("cannot save the state, so a restart may repeat notices: %s", error)
            self._is_failing = True
        else:
            self._changes.clear()
            self._is_failing = False

    def close(self) -> None:
        """What was not committed is dropped."""
        if self._database:
            self._database.close()
            self._database = None


def _open(directory: Path) -> sqlite3.Connection:
    path = directory / _FILE
    try:
        directory.mkdir(mode=0o700, parents=True, exist_ok=True)
        try:
            return _connect(path)
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorname not in ("SQLITE_CORRUPT", "SQLITE_NOTADB"):
                raise
        # Nobody may be there to mend it, and repeating a notice is better than giving none.
        aside = path.replace(path.with_suffix(".damaged"))
        log.error("the state was damaged, and is set aside as %s; notices may repeat", aside)
        return _connect(path)
    except (OSError, sqlite3.Error) as error:
        if getattr(error, "sqlite_errorname", "") == "SQLITE_BUSY":
            raise UserError(
                f"another watcher is using {directory}; give this one its own --state DIR"
            ) from None
        raise UserError(f"cannot keep the state in {directory}: {error}. See --state") from None


def _connect(path: Path) -> sqlite3.Connection:
    database = sqlite3.connect(path, timeout=0)
    try:
        # A power cut can lose the last commits, but only whole, and their notices then come again.
        for setting in "locking_mode = EXCLUSIVE", "journal_mode = WAL", "synchronous = NORMAL":
            database.execute(f"PRAGMA {setting}")
        if database.execute("PRAGMA user_version").fetchone()[0] > _VERSION:
            raise UserError(f"a newer Saiki wrote {path}; upgrade, or give another --state DIR")
        database.execute(
            "CREATE TABLE IF NOT EXISTS items (kind TEXT, key TEXT, value TEXT, UNIQUE (kind, key))"
        )
        database.execute(f"PRAGMA user_version = {_VERSION}")
        database.execute("SELECT count(value) FROM items").fetchone()
    except BaseException:
        database.close()
        raise
    return database
