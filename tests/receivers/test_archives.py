import bz2
import gzip
import io
import lzma
import random
import sys
import tarfile
import tracemalloc
import zipfile
import zlib

import openpyxl
import pytest

from streams import DecodeError, read_frames
from streams.receivers import archives
from tests.receivers.samples import FRAMES, LOG, both_ways, finished, frames, read
from tests.support.command import replay
from tests.support.logs import noto, run_on

MIB = 2**20


def zipped(files, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def tarred(files, mode="w"):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode=mode) as archive:
        for name, data in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return buffer.getvalue()


def workbook(*sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def log(rows):
    return "".join(f"{row.iso} {row.sentence}\n" for row in rows).encode()


ARCHIVES = {
    "zip": zipped,
    "stored zip": lambda files: zipped(files, zipfile.ZIP_STORED),
    "zip with bzip2": lambda files: zipped(files, zipfile.ZIP_BZIP2),
    "zip with LZMA": lambda files: zipped(files, zipfile.ZIP_LZMA),
    "tar": tarred,
    "tar.gz": lambda files: tarred(files, "w:gz"),
    "tar.xz": lambda files: tarred(files, "w:xz"),
    "tar.bz2": lambda files: tarred(files, "w:bz2"),
}


@pytest.mark.parametrize("pack", [bz2.compress, lzma.compress])
def test_xz_and_bzip2_are_read_as_streams(pack):
    assert both_ways(pack(LOG[:100]) + pack(LOG[100:]) + LOG) == FRAMES * 2
    assert "cut short" in finished(pack(LOG)[:-4]).failure
    assert "damaged" in finished(pack(LOG)[:20] + bytes(200)).failure


@pytest.mark.parametrize("pack", [bz2.compress, lambda data: lzma.compress(data, preset=1)])
def test_a_true_log_that_packs_very_tightly_is_no_bomb(pack):
    packed = pack(LOG * 6000)
    assert len(LOG) * 6000 > 400 * len(packed)
    assert len(frames(read(packed))) == 18_000


@pytest.mark.parametrize("kind", ARCHIVES)
def test_each_file_of_an_archive_is_a_log(tmp_path, kind):
    files = {
        "logs/kobe.log": log(noto()[4:]),
        "logs/kobe.log.1.gz": gzip.compress(log(noto()[:4])),
        "logs/仙台.csv": log(noto()).decode().encode("utf-16"),
        "logs/README": b"Two stations",
        "__MACOSX/logs/._kobe.log": b"\0\5\26\7",
    }
    run = run_on(tmp_path, ARCHIVES[kind](files))
    assert run.has([row for row in noto() for _ in range(2)])
    assert run.receivers == {"kobe", "仙台"}
    assert "README: no frames" in run.summary


def test_a_zip_file_on_standard_input_and_in_the_library(tmp_path):
    data = zipped({"a.log": log(noto())})
    assert len(replay("-", stdin=data)) == 8
    (tmp_path / "a.zip").write_bytes(data)
    assert [frame.heard_at for frame in read_frames(tmp_path / "a.zip")] == [r.at for r in noto()]
    (tmp_path / "a.zip").write_bytes(data[:-30])
    with pytest.raises(DecodeError, match="cut short"):
        list(read_frames(tmp_path / "a.zip"))


def test_a_damaged_member_costs_only_itself(tmp_path):
    data = zipped({"a": b"x" * 50, "b": log(noto())}, zipfile.ZIP_STORED)
    run = run_on(tmp_path, data.replace(b"xxx", b"xyx", 1))
    assert run.problem == "a: the zip data is damaged"
    assert len(run.frames) == 8


def test_a_workbook(tmp_path):
    rows = [[row.time.replace(tzinfo=None), "能登\n地震", row.sentence] for row in noto()]
    head = [["受信記録"], [], ["受信日時", "種別", "電文"]]
    run = run_on(tmp_path, workbook([["About"]], head + rows[4:], head + rows[:4]))
    assert run.has(noto())
    assert run.receivers == {"roof"}


def test_a_workbooks_date_is_not_its_midnight(tmp_path):
    rows = [["date", "hex"], *([row.time.date(), row.hex] for row in noto())]
    assert run_on(tmp_path, workbook(rows)).times[0] == noto()[0].at - 23_000


def test_a_workbook_without_the_extra_says_what_to_install(tmp_path, monkeypatch):
    data = workbook([[LOG.decode()]])
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert "pip install '.[xlsx]'" in run_on(tmp_path, data).problem


def with_password(data):
    flags = data.index(b"PK\1\2") + 8
    return data[:flags] + b"\1" + data[flags + 1 :]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (zipped({}), "the archive is empty"),
        (zipped({"a.png": b"\x89PNG"}), "a.png: no frames: it is an image"),
        (zipped({"in.zip": zipped({"a": LOG})}), "unpack it first"),
        (zipped({"[Content_Types].xml": b"", "word/document.xml": LOG}), "not xlsx"),
        (zipped({"xl/workbook.xml": b"<"}), "the workbook is damaged"),
        (with_password(zipped({"a": LOG})), "password"),
        (tarred({"a": LOG})[:520], "cut short"),
        (zipped({"a": bytes(4 * MIB)}), "400 times"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_its_cause(tmp_path, data, cause):
    assert cause in run_on(tmp_path, data).problem


@pytest.mark.parametrize("kind", ["zip", "tar.gz"])
def test_too_many_members(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(archives, "MAX_MEMBERS", 3)
    data = ARCHIVES[kind](dict.fromkeys("abcd", LOG))
    assert "more than 3 files" in run_on(tmp_path, data).problem


def filler(lead=b""):
    """A MiB of zeros, with enough noise to pack a little less than 400 to 1."""
    rng = random.Random(1)
    return lead + b"".join(rng.randbytes(120) + bytes(MIB // 16) for _ in range(16))


@pytest.mark.parametrize("lead", [b"", b"\n" + LOG], ids=["no frames", "a few frames"])
def test_a_gibibyte_of_zeros_just_under_the_ratio_is_refused_early(lead):
    packer = zlib.compressobj(wbits=31)
    start, more = (packer.compress(filler(lead)) + packer.flush(zlib.Z_FULL_FLUSH) for _ in "12")
    assert 250 < MIB / len(more) < 400
    items = read(start + more * 1023)
    assert items[-1].reason == "too_large"
    assert int(items[-1].where.split()[1]) < 6 * MIB


@pytest.mark.parametrize("kind", ["zip", "tar.gz"])
def test_short_lines_of_filler_are_refused_before_their_bytes_add_up(tmp_path, kind):
    noise = random.Random(1).randbytes(10_000).hex().encode()
    data = ARCHIVES[kind]({"a": b"x\n" * MIB + noise})
    assert "next to no frames" in run_on(tmp_path, data).problem


@pytest.mark.parametrize(
    "pack",
    [
        bz2.compress,
        lambda data: lzma.compress(data, preset=0),
        lambda data: zipped({"a": data}, zipfile.ZIP_BZIP2),
        lambda data: zipped({"a": gzip.compress(data)}),
        lambda data: tarred({"a": data}, "w:gz"),
    ],
    ids=["bzip2", "xz", "zip with bzip2", "gzip in zip", "tar.gz"],
)
def test_other_bombs_are_refused_in_little_memory(tmp_path, pack):
    bomb = pack(bytes(16 * MIB))
    tracemalloc.start()
    problem = run_on(tmp_path, bomb).problem
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "refused" in problem
    assert peak < 8 * MIB
