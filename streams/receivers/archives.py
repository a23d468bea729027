"""The files in a zip or tar archive, and the sheets of a workbook.

Names in an archive are only ever shown. Nothing is written to disk under them.
"""

import copy
import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO, NamedTuple

from streams.errors import UserError
from streams.receivers.allowance import Allowance
from streams.receivers.unpack import Unpacker, method_of

MAX_MEMBERS = 10_000

_CHUNK_BYTES = 32 * 1024
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, ValueError, OverflowError)


class Member(NamedTuple):
    name: str
    chunks: Iterator[bytes]
    """Raises UserError if this member cannot be read to its end."""
    is_sheet: bool = False


def of_zip(file: IO[bytes], allowance: Allowance) -> Iterator[Member]:
    try:
        archive = zipfile.ZipFile(file)
    except (*_DAMAGE, NotImplementedError, OSError):
        raise UserError("the zip file is damaged or cut short") from None
    entries = [each for each in archive.infolist() if _is_log(each.filename)]
    if len(entries) > MAX_MEMBERS:
        raise _too_many()
    # zipfile yields no more than the stated size, so this check holds for one that lies.
    if refusal := allowance.refusal(_method(entries), sum(each.file_size for each in entries)):
        raise UserError(refusal)
    names = {each.filename for each in entries}
    if "xl/workbook.xml" in names:
        from streams.receivers.workbook import sheets

        for title, rows in sheets(file, entries):
            yield Member(title, _metered(rows, "xlsx", allowance), is_sheet=True)
    elif names & {"[Content_Types].xml", "content.xml"}:
        raise UserError("it is an office document, and not xlsx: save it as xlsx or CSV")
    else:
        for entry in entries:
            chunks = _zip_chunks(archive, entry)
            if entry.compress_type == zipfile.ZIP_BZIP2:
                chunks = _unpacked(chunks, allowance)
            else:
                share = entry.compress_size / max(entry.file_size, entry.compress_size, 1)
                chunks = _metered(chunks, _method([entry]), allowance, share)
            yield Member(_name(entry), chunks)


def of_tar(chunks: Iterator[bytes], allowance: Allowance) -> Iterator[Member]:
    stream = io.BufferedReader(_Stream(_unpacked(chunks, allowance)))
    try:
        with tarfile.open(fileobj=stream, mode="r|", encoding="utf-8", errors="replace") as archive:
            for count, entry in enumerate(archive):
                if count >= MAX_MEMBERS:
                    raise _too_many()
                if entry.isfile() and _is_log(entry.name) and (file := archive.extractfile(entry)):
                    data = _tar_chunks(file)
                    # The holes of a sparse file take no room in the archive.
                    sparse = entry.issparse()
                    yield Member(entry.name, _metered(data, "tar", allowance) if sparse else data)
    except (tarfile.TarError, ValueError, OverflowError, RecursionError):
        raise UserError("the tar archive is damaged or cut short") from None


def _too_many() -> UserError:
    return UserError(f"refused: the archive holds more than {MAX_MEMBERS:,} files")


def _is_log(name: str) -> bool:
    """Not a folder, nor what macOS and Windows add to one."""
    base = name.rpartition("/")[2]
    return not (base in ("", ".DS_Store", "Thumbs.db", "desktop.ini") or base.startswith("._"))


def _method(entries: list[zipfile.ZipInfo]) -> str:
    methods = {each.compress_type for each in entries}
    return (
        "xz" if zipfile.ZIP_LZMA in methods else "bzip2" if zipfile.ZIP_BZIP2 in methods else "zip"
    )


def _name(entry: zipfile.ZipInfo) -> str:
    """Windows in Japan writes names in Shift_JIS, and macOS in UTF-8, and neither says so."""
    for codec in () if entry.flag_bits & 0x800 else ("utf-8", "cp932"):
        try:
            return entry.filename.encode("cp437").decode(codec)
        except UnicodeError:
            continue
    return entry.filename


def _zip_chunks(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Iterator[bytes]:
    if entry.flag_bits & 1:
        raise UserError("it needs a password: unpack it first")
    if entry.compress_type == zipfile.ZIP_BZIP2:
        # zipfile expands bzip2 with no bound on memory. So it is taken out still packed.
        entry = copy.copy(entry)
        entry.compress_type, entry.file_size = zipfile.ZIP_STORED, entry.compress_size
        del entry.CRC
    try:
        with archive.open(entry) as file:
            # For LZMA this is the size before unpacking.
            while chunk := file.read(4096):
                yield chunk
    except NotImplementedError:
        raise UserError("it is packed by a method that is not supported: unpack it first") from None
    except (*_DAMAGE, OSError):
        raise UserError("the zip data is damaged") from None


def _tar_chunks(file: IO[bytes]) -> Iterator[bytes]:
    try:
        yield from iter(lambda: file.read(_CHUNK_BYTES), b"")
    except tarfile.TarError:
        raise UserError("it is cut short") from None


def _metered(
    chunks: Iterator[bytes], method: str, allowance: Allowance, packed_share: float = 0
) -> Iterator[bytes]:
    for chunk in chunks:
        if refusal := allowance.spend(method, round(len(chunk) * packed_share), len(chunk)):
            raise UserError(refusal)
        yield chunk


def _unpacked(chunks: Iterator[bytes], allowance: Allowance) -> Iterator[bytes]:
    head = next(chunks, b"")
    if not method_of(head):
        yield head
        yield from chunks
        return
    unpacker = Unpacker(allowance)
    while head:
        yield from (piece for piece in unpacker.feed(head) if isinstance(piece, bytes))
        if unpacker.failure:
            raise UserError(unpacker.failure)
        head = next(chunks, b"")


class _Stream(io.RawIOBase):
    """Chunks as the file that tarfile wants."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = filter(None, chunks)
        self._rest = b""

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        data = self._rest or next(self._chunks, b"")
        size = min(len(buffer), len(data))
        buffer[:size], self._rest = data[:size], data[size:]
        return size
