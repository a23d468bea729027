"""Real frames in the layouts of other people's tools, from ../shared/cases/files."""

import shutil
from datetime import UTC, datetime

import pytest

from streams import clock, read_frames
from tests.receivers.samples import at
from tests.support.command import replay, saiki
from tests.support.logs import Run, noto
from tests.support.shared import capture, shared


def case(name):
    return shared(f"cases/files/{name}")


@pytest.mark.parametrize(
    "name", ["array.json", "pretty.json", "japanese-date.log", "euc-jp.csv", "spaced-hex.log"]
)
def test_each_row_has_its_own_time(name):
    assert Run(case(name)).has(noto())


@pytest.mark.parametrize(
    ("name", "precision", "reason"),
    [
        ("zone-in-header.csv", clock.SECOND, "JST, as the file says"),
        ("excel-sjis.csv", clock.MINUTE, "JST, as the frames' report times show"),
        ("teraterm.log", clock.SECOND, "JST, as the frames' report times show"),
    ],
)
def test_local_time_is_found_and_named(name, precision, reason):
    run = Run(case(name))
    assert [time // precision for time in run.times] == [row.at // precision for row in noto()]
    assert reason in run.summary
    assert [frame.heard_at for frame in read_frames(case(name))] == run.times

    in_utc = [time + 9 * clock.HOUR for time in run.times]
    assert Run(case(name), "--timezone", "UTC").times == in_utc
    assert [frame.heard_at for frame in read_frames(case(name), timezone=UTC)] == in_utc


@pytest.mark.parametrize("name", ["date-only.csv", "putty.log"])
def test_a_date_or_a_start_is_enough(name):
    run = Run(case(name))
    for time, row in zip(run.times, noto(), strict=True):
        assert 0 <= row.at - time < 2 * clock.MINUTE
    assert "estimated" in run.summary


def test_a_receiver_column():
    alerts = Run(case("receiver-column.csv")).alerts()
    assert [each["verification"]["receiver_count"] for each in alerts] == [3] * 8


def test_rotated_logs_are_one_receiver(tmp_path):
    paths = [tmp_path / "roof.ubx", tmp_path / "roof.ubx.1"]
    for path in paths:
        shutil.copy(capture("four_sats_20230919.ubx"), path)
    checks = [each["verification"] for each in replay(*paths)]
    assert [(each["receiver_count"], each["level"]) for each in checks] == [(1, "CORROBORATED")] * 2


@pytest.mark.parametrize(
    "name",
    [
        "commented-sentence.log",
        "time-above.log",
        "hex-lines.txt",
        "hex-table.txt",
        "spaced-ubx.txt",
        "week-tow-prn.txt",
    ],
)
def test_one_tsunami_warning(name):
    # This one file has no time in it.
    run = Run(case(name), *["--time", "2022-01-15T22:31:02Z"] * (name == "spaced-ubx.txt"))
    assert run.is_clean
    assert [time // 1000 for time in run.times] == [at("2022-01-15T22:31:02Z") // 1000]
    assert run.satellites == {184}
    (alert,) = run.alerts()
    assert alert["category"] == "tsunami"
    assert alert["issued_at"] == datetime(2022, 1, 16, 7, 30, tzinfo=clock.JST)


@pytest.mark.parametrize(
    "arguments", [("rtklib.sbs",), ("satellite-names.txt", "--time", "2023-09-19T11:45Z")]
)
def test_a_marine_warning_from_four_satellites(arguments):
    run = Run(case(arguments[0]), *arguments[1:])
    (alert,) = run.alerts()
    assert run.is_clean
    assert alert["category"] == "marine"
    assert alert["issued_at"] == datetime(2023, 9, 19, 17, 40, tzinfo=clock.JST)
    assert alert["verification"]["satellites"] == [184, 185, 186, 189]
    assert alert["verification"]["level"] == "CORROBORATED"


def test_the_crc_that_rtklib_dropped_is_the_one_that_was_broadcast():
    assert {frame.data for frame in Run(case("rtklib.sbs")).frames} == {
        frame.data for frame in Run(case("satellite-names.txt")).frames
    }


@pytest.mark.parametrize(
    ("old", "new"), [(" 43 :", " 44 :"), (" : ", " "), ("2280 215079 ", ""), ("80\n", "81\n")]
)
def test_a_frame_with_no_crc_is_read_only_as_rtklib_writes_it(tmp_path, old, new):
    (tmp_path / "log").write_text(case("rtklib.sbs").read_text().replace(old, new))
    run = Run(tmp_path / "log")
    assert run.problem
    assert run.frames == []


def test_sbas_records_are_no_damage():
    run = Run(case("with-sbas.l1s"))
    assert run.is_clean
    assert len(run.frames) == 4
    assert "4 of SBAS" in run.summary


def test_sbas_alone_is_no_qzss_receiver():
    assert "no QZSS frames" in saiki("replay", case("sbas-only.txt"), status=1).stderr


def test_sbas_is_known_by_its_message_types_too(tmp_path):
    frames = [line.split()[-1] for line in case("sbas-only.txt").read_text().splitlines()]
    (tmp_path / "log").write_text("\n".join(frames))
    assert "no QZSS frames, only 3" in Run(tmp_path / "log").problem
