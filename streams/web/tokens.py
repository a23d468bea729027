"""Receivers' tokens for the gateway: a file of JSON lines that holds only their hashes.

A token has 256 random bits, so a plain SHA-256 cannot be searched. The file is changed in place,
by appending a line or by turning one into a comment: it is never seen half rewritten, and a
container that mounts this one file sees the change.
"""

import fcntl
import hashlib
import json
import logging
import os
import re
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, NamedTuple

from streams import clock, limits
from streams.errors import UserError, printable

log = logging.getLogger(__name__)


class Entry(NamedTuple):
    receiver: str
    sha256: str
    issued_at: str
    offset: int
    """Of its line, in bytes."""
    site: str | None = None


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def _entries(content: bytes, path: Path) -> Iterator[Entry]:
    offset = 0
    for number, line in enumerate(content.splitlines(keepends=True), 1):
        if line.strip() and not line.lstrip().startswith(b"#"):
            if entry := _entry(line, offset):
                yield entry
            else:
                log.warning("%s: line %d is not a token's entry", printable(str(path)), number)
        offset += len(line)


def _entry(line: bytes, offset: int) -> Entry | None:
    try:
        match json.loads(line):
            case {"receiver": str(name), "sha256": str(digest), **rest}:
                site = str(rest["site"]) if rest.get("site") else None
                are_names = limits.is_receiver_name(name) and limits.is_receiver_name(site or name)
                if are_names and re.fullmatch("[0-9a-f]{64}", digest):
                    return Entry(name, digest, str(rest.get("issued_at", "")), offset, site)
    except ValueError:
        pass
    return None


@contextmanager
def _locked(path: Path, mode: str) -> Iterator[tuple[BinaryIO, bytes]]:
    file: BinaryIO
    try:
        with path.open(mode) as file:  # type: ignore[assignment]
            fcntl.flock(file, fcntl.LOCK_EX if file.writable() else fcntl.LOCK_SH)
            file.seek(0)
            yield file, file.read()
            if file.writable():
                file.flush()
                os.fsync(file.fileno())
    except OSError as error:
        raise UserError(f"cannot use {path}: {error.strerror}") from None


def issued(path: Path) -> list[Entry]:
    with _locked(path, "rb") as (_, content):
        return list(_entries(content, path))


def issue(path: Path, receiver: str, site: str | None = None) -> str:
    token = f"saiki_{secrets.token_urlsafe(32)}"
    now = clock.iso(clock.to_datetime(clock.now()).replace(microsecond=0))
    entry = {"receiver": receiver, "sha256": _digest(token), "issued_at": now}
    if site:
        entry["site"] = site
    with _locked(path, "a+b") as (file, content):
        if any(each.receiver == receiver for each in _entries(content, path)):
            raise UserError(f"{receiver} already has a token; revoke it first")
        line_end = "\n" if content and not content.endswith(b"\n") else ""
        file.write(f"{line_end}{json.dumps(entry, ensure_ascii=False)}\n".encode())
    return token


def revoke(path: Path, receiver: str) -> None:
    with _locked(path, "r+b") as (file, content):
        entries = [entry for entry in _entries(content, path) if entry.receiver == receiver]
        if not entries:
            raise UserError(f"{receiver} has no token in {path}")
        for entry in entries:
            file.seek(entry.offset)
            file.write(b"#")


class Tokens:
    """The file as it is now. One that is missing or unreadable admits nobody."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._seen: object = None
        self._content: bytes | None = None
        self._entries: dict[str, Entry] = {}
        self._refresh()

    def are_configured(self) -> bool:
        self._refresh()
        return bool(self._entries)

    def entry_of(self, token: str) -> Entry | None:
        self._refresh()
        # The time that this takes depends on the hash alone, which tells nothing about a token.
        return self._entries.get(_digest(token))

    def _refresh(self) -> None:
        trouble = "holds no token"
        try:
            # Through symbolic links, which is how Kubernetes swaps a Secret. Two changes can share
            # a timestamp, so the content is also compared once a second.
            status = self._path.stat()
            seen = (status.st_ino, status.st_size, status.st_ctime_ns, int(time.monotonic()))
            if seen == self._seen:
                return
            content, self._seen = self._path.read_bytes(), seen
        except OSError as error:
            content, self._seen, trouble = b"", None, f"cannot be read ({error.strerror})"
        if content != self._content:
            self._content = content
            self._entries = {entry.sha256: entry for entry in _entries(content, self._path)}
            if self._entries:
                log.info("the gateway is on; tokens: %d", len(self._entries))
            else:
                log.warning("the gateway is off: %s %s", self._path, trouble)
