"""Which receiver heard a frame, and from which satellite."""

import json

import pytest

from streams.errors import UserError
from streams.receivers import ordering
from tests.support.logs import Run, noto, run_on

STATIONS = ["sendai", "kobe", "naha"]


def rows_of(write, head=""):
    return lambda: head + "".join(f"{write(row, name)}\n" for name in STATIONS for row in noto())


def frames():
    return [{"time": row.iso, "hex": row.hex} for row in noto()]


FLEETS = {
    "station_id": rows_of(lambda r, name: f"{name};{r.iso};{r.hex}", "Station ID;Time;Hex\n"),
    "受信局": rows_of(lambda r, name: f"{r.iso}\t{r.hex}\t{name}", "受信日時\t電文\t受信局名\n"),
    "no time": rows_of(lambda r, name: f"{name},{r.sentence}", "receiver,nmea\n"),
    "before a host": rows_of(lambda r, n: f"{r.iso},pi,{n},{r.hex}", "time,host,site,hex\n"),
    "merged cells": rows_of(
        lambda r, name: f"{name * (r == noto()[0])},{r.iso},{r.hex}", "receiver,time,hex\n"
    ),
    "rx": rows_of(lambda r, name: f"{r.iso},{name},{r.hex}", "time,rx,hex\n"),
    "spaces": rows_of(lambda r, name: f"{r.time:%F %X}  {name:8}{r.hex}", "time  receiver  hex\n"),
    "logfmt": rows_of(lambda r, name: f"{r.iso} station={name} {r.sentence}"),
    "XML": rows_of(lambda r, name: f'<f at="{r.iso}" receiver="{name}">{r.hex}</f>'),
    "nested": rows_of(lambda r, name: json.dumps({"station": {"id": name}, "t": r.at, "m": r.hex})),
    "named last": lambda: json.dumps(
        [{"frames": frames(), "receiver": n} for n in STATIONS], indent=1
    ),
    "a list": lambda: json.dumps({"stations": [{"name": n, "log": frames()} for n in STATIONS]}),
    "keys": lambda: json.dumps({"receivers": dict.fromkeys(STATIONS, frames())}, indent=1),
}


@pytest.mark.parametrize("name", FLEETS)
def test_receivers_named_in_the_file(tmp_path, name):
    run = run_on(tmp_path, FLEETS[name]())
    assert run.receivers == set(STATIONS)
    assert run.times == sorted(run.times)
    assert len(run.frames) == 24
    assert "3 receivers: sendai, kobe, naha" in run.summary


@pytest.mark.parametrize(
    "values", [("Roof", "roof "), ("/dev/ttyACM0", "/dev/ttyACM1"), ("roof", ""), ("roof", "n/a")]
)
def test_cells_that_differ_but_are_one_receiver(tmp_path, values):
    rows = "".join(f"{value},{noto()[0].hex}\n" for value in values)
    assert len(run_on(tmp_path, "device,hex\n" + rows).receivers) == 1


def test_receivers_under_an_unknown_name_are_one_and_the_doubt_is_said(tmp_path):
    run = run_on(tmp_path, rows_of(lambda r, name: f"{r.iso},{name},{r.hex}", "time,x,hex\n")())
    assert run.receivers == {"roof"}
    assert "if there are several" in run.summary


def test_a_long_file_with_one_receiver_after_another_is_merged(tmp_path, monkeypatch):
    monkeypatch.setattr("streams.cli.inputs._OPENING_FRAMES", 2)
    monkeypatch.setattr("streams.cli.inputs._CHUNK_BYTES", 200)
    monkeypatch.setattr(ordering, "_RUN", 5)
    run = run_on(tmp_path, FLEETS["station_id"]())
    assert [(name, f.heard_at) for name, f in run.heard] == [
        (name, row.at) for row in noto() for name in STATIONS
    ]


def files(tmp_path, names):
    for name in names.split("|"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(noto()[0].sentence)
        yield tmp_path / name


@pytest.mark.parametrize(
    "names",
    [
        "roof.log|roof.log.1|roof.log.2.gz|roof.1.log|roof.log.old|roof.log~",
        "roof.log|roof.log-20240101|roof.log.2024-01-01_16|roof.log-20240102.xz",
        "roof_20240101.ubx|roof_20240102_0000.ubx|2024-01-03-roof.ubx|roof-1704092783.ubx",
        "roof/20240101.nmea|roof/20240102.nmea",
        "2023/12/31/roof.log|2024/01/01/roof.log|old/roof.log|2024-01-02/roof.log",
        "roof.csv|roof (1).csv|roof - コピー.csv|roof.json",
        "roof_240101_070623.ubx|roof_240102_000000.ubx",
    ],
)
def test_files_of_one_receiver(tmp_path, names):
    run = Run(*files(tmp_path, names))
    assert run.receivers == {"roof"}
    assert run.summary.count("taken as one receiver, roof (see --heard-by)") == 1


@pytest.mark.parametrize(
    "names",
    [
        "roof-1.ubx|roof-2.ubx|roof3.ubx",
        "1.hex|2.hex",
        "kobe/gnss.log|naha/gnss.log",
        "gnss.kobe.log|gnss.naha.log",
        "kobe_20240101.log|naha_20240101.log",
        "192.0.2.1.log|192.0.2.2.log",
        "01/a.log|02/a.log",
    ],
)
def test_files_of_different_receivers(tmp_path, names):
    assert len(Run(*files(tmp_path, names)).receivers) == names.count("|") + 1


def test_the_option_assigns_files_outright(tmp_path):
    paths = list(files(tmp_path, "a.log|b.log|rx.1|rx.2|kobe/x.log"))
    assigned = ["--heard-by=one=?.log", "--heard-by=two=rx.1", "--heard-by", f"three={paths[3]}"]
    run = Run(*paths, "--heard-by=kobe=kobe/", *assigned)
    assert [name for name, _ in run.heard] == ["one", "one", "two", "three", "kobe"]
    assert run_on(tmp_path, FLEETS["logfmt"](), "--heard-by", "all").receivers == {"all"}
    with pytest.raises(UserError, match="matches none"):
        Run(*paths, "--heard-by=one=c.log")


# QZS-3 is J07, PRN 189, number 61 in a sentence and 7 to u-blox. Its ranging signal is PRN 199.
@pytest.mark.parametrize(
    "layout",
    [
        "J07 {}",
        "{} QZS-3",
        "みちびき3号機 {}",
        "PRN189: {}",
        "sat=61 hex={}",
        "2024-01-01T07:07Z,189,{}",
        "2295 112001 189 {}",
        "Satellite,hex\nQZS3,{}",
        "衛星番号,電文\n199,{}",
        "prn,hex\n1.89E+02,{}",
        "gnssId,svId,hex\n5,7,{}",
        "time,from,hex\n2024-01-01T07:07Z,J07,{}",
        '{{"satellite": {{"prn": 189}}, "hex": "{}"}}',
        '{{"J07": ["{}"]}}',
    ],
)
def test_satellites(tmp_path, layout):
    assert run_on(tmp_path, layout.format(noto()[0].hex)).satellites == {189}


def test_a_row_number_is_no_satellite(tmp_path):
    text = "".join(f"{number},{noto()[0].hex}\n" for number in range(200))
    assert run_on(tmp_path, text).satellites == {None}


@pytest.mark.parametrize(
    "other",
    [
        "2024-01-01T07:07Z,G05," + "22c1" * 20,
        "2024-01-01T07:07Z,E11," + "53" * 29,
        "2024-01-01T07:07Z,137," + "53fc" + "0" * 60,
    ],
)
def test_rows_of_other_systems_are_no_damage(tmp_path, other):
    row = noto()[0]
    run = run_on(tmp_path, f"time,sat,hex\n{other}\n{row.iso},J02,{row.hex}\n{other}")
    assert run.has([row])
    assert "2 of SBAS or other systems" in run.summary


def test_a_word_like_another_systems_satellite_costs_no_warning(tmp_path):
    text = "".join(f"{row.iso} room E01 {row.hex}\n" for row in noto())
    assert run_on(tmp_path, text).has(noto())
