import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from streams import clock
from streams.errors import UserError
from streams.feeder import uptime
from streams.feeder.spool import FILE_NAME, VERSION, Spool
from streams.signals.frame import Frame
from streams.signals.qzss import l1s
from tests.support.feeding import numbered, numbers_of

ROOMY = 1 << 20


def opened(directory, size=ROOMY):
    return closing(Spool(directory, size))


def heard(number):
    return numbered(number)._replace(heard_at=uptime.now())


def test_a_spool_of_format_1_opens_whole(tmp_path):
    shutil.copy(Path(__file__).with_name("spool-1") / FILE_NAME, tmp_path)
    tsunami = l1s.from_hex("9AACA8BECF0001E8F67C37FF3348000000000000000000000000001316E6B24")
    null = l1s.from_hex("C6B2E40DE00000000000000000000000000000000000000000000003D1F0734")
    with opened(tmp_path) as spool:
        assert spool.oldest(100)[1] == [
            Frame("QZSS", tsunami, 184, 1_704_092_405_000),
            Frame("QZSS", tsunami, 185, 1_704_092_405_000),
            Frame("QZSS", null, None, 1_704_096_007_000),
        ]


def test_a_newer_format_is_refused_and_left_alone(tmp_path):
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as db:
        db.execute(f"PRAGMA user_version = {VERSION + 1}")
    before = (tmp_path / FILE_NAME).read_bytes()
    with pytest.raises(UserError, match="newer Saiki"):
        Spool(tmp_path, ROOMY)
    assert (tmp_path / FILE_NAME).read_bytes() == before


def test_a_full_spool_drops_the_oldest_and_says_how_many(tmp_path, caplog):
    with opened(tmp_path, 32 * 1024) as spool:
        for number in range(1500):
            spool.add([heard(number)])
        kept = [frame.data for frame in spool.oldest(1500)[1]]
    assert 300 < len(kept) < 600
    assert kept == [numbered(number).data for number in range(1500 - len(kept), 1500)]
    assert (tmp_path / FILE_NAME).stat().st_size <= 36 * 1024
    counts = re.findall(r"FRAMES LOST.*full \(([\d,]+)\)", caplog.text)
    assert len(counts) == 2
    assert sum(int(count.replace(",", "")) for count in counts) == 1500 - len(kept)


def test_frames_heard_in_1970_get_their_date_once_the_clock_is_set(tmp_path, monkeypatch):
    began = clock.now()
    with opened(tmp_path) as spool, monkeypatch.context() as unset:
        unset.setattr(clock, "now", uptime.now)
        spool.add([heard(1)])
        assert spool.oldest(1)[1][0].heard_at < began - 365 * clock.DAY
    monkeypatch.setattr(uptime, "boot_id", lambda: "after a reboot")
    monkeypatch.setattr(uptime, "booted_at", lambda: 0)
    with opened(tmp_path) as spool:
        assert began - 200 <= spool.oldest(1)[1][0].heard_at <= clock.now() + 200


@pytest.mark.parametrize("intact_bytes", [0, 3072])
def test_a_damaged_spool_is_set_aside_and_the_feeder_goes_on(intact_bytes, tmp_path, caplog):
    with opened(tmp_path) as spool:
        for number in range(100):
            spool.add([heard(number)])
    content = (tmp_path / FILE_NAME).read_bytes()
    (tmp_path / FILE_NAME).write_bytes(content[:intact_bytes].ljust(len(content), b"\xff"))
    with opened(tmp_path) as spool:
        spool.add([heard(500)])
        assert [frame.data for frame in spool.oldest(10)[1]] == [numbered(500).data]
    assert "FRAMES LOST" in caplog.text
    assert (tmp_path / "spool.damaged").exists()


def fail_writes(spool, failing=True):
    """`make chaos` fills a real disk, which takes root."""
    spool._db.execute(f"PRAGMA query_only = {failing}")


def take_all(spool):
    taken = []
    while (oldest := spool.oldest(7))[0]:
        spool.remove(oldest[0])
        taken += numbers_of(frame._asdict() for frame in oldest[1])
        assert len(taken) < 1000
    return taken


def test_a_disk_that_takes_no_write_loses_nothing_and_holds_nothing_back(tmp_path, caplog):
    with opened(tmp_path) as spool:
        for number in range(60):
            fail_writes(spool, number >= 30)
            row = spool.add([heard(number)])
            if number in (20, 40):
                fail_writes(spool)
                spool.remove([row])
        assert take_all(spool) == [number for number in range(60) if number not in (20, 40)]
        spool.add([heard(60)])
        fail_writes(spool, False)
    assert "the spool fails" in caplog.text and "FRAMES LOST" not in caplog.text
    with opened(tmp_path) as spool:
        assert take_all(spool) == [60]


def test_frames_that_the_disk_never_takes_are_bounded_and_counted(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr("streams.feeder.spool._MOST_UNWRITTEN_BYTES", 1000)
    with opened(tmp_path) as spool:
        fail_writes(spool)
        for number in range(100):
            spool.add([heard(number)])
        kept = take_all(spool)
        spool.add([heard(100)])
    assert 10 < len(kept) < 30 and kept == list(range(100 - len(kept), 100))
    assert sum(map(int, re.findall(r"FRAMES LOST.*\((\d+)\)", caplog.text))) == 101 - len(kept)


def test_a_feeder_starts_on_a_full_disk(tmp_path, caplog, monkeypatch):
    def connect(path, connect=sqlite3.connect, **options):
        db = connect(path, **options)
        if path != ":memory:":
            db.execute("PRAGMA max_page_count = 1")
        return db

    monkeypatch.setattr(sqlite3, "connect", connect)
    with opened(tmp_path) as spool:
        spool.add([heard(1)])
        assert take_all(spool) == [1]
    assert "is full; this run keeps frames in memory" in caplog.text
