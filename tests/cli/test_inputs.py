import argparse
import gzip
import os
import pty
import resource
import select
import sys
import tracemalloc

import pytest

from streams import clock
from streams.cli.inputs import Recording, add_input_arguments, progress
from tests.receivers.samples import DATA, LOG, PIECES, SENTENCES, at
from tests.support.command import replay, saiki
from tests.support.shared import CAPTURES, capture

# From the captures' README.
FRAME_COUNTS = {
    "four_sats_20230919.ubx": 148,
    "prn186_20230919.prn32": 37,
    "three_sats_20260531_journal.log": 55,
    "one_sat_0628_continuous.hex": 64,
    "typhoon_20261109.csv": 6,
    "noto_20240101.csv": 104,
    "mixed_20260924.nmea": 72,
    "drill_0307_nankai.nmea": 98,
    "dcx_drill_20240604.nmea": 259,
    "dcx_drill_20260917_part.nmea": 48,
    "dcx_drill_2024_64digit.hex": 29,
    "singles_2019_2022.csv": 20,
    "singles_from_bug_reports.csv": 7,
}
TERRESTRIAL = [
    "emergency-descriptor.hex",
    "ews-end-2026-09-01-synth.wav",
    "ews-end-damaged.bits",
    "ews-start1-2011-03-11.bits",
    "ews-start1-2029-12-31-synth.wav",
    "ews-start2-2011-03-11.bits",
    "ews-start2-2022-01-16.bits",
    "ews-start2-2025-07-30-synth.wav",
    "isdbt-ac-computed.csv",
]


def options(*arguments):
    parser = argparse.ArgumentParser(exit_on_error=False)
    add_input_arguments(parser)
    return parser.parse_args(arguments)


@pytest.fixture
def recording(tmp_path):
    def make(data, *arguments):
        path = tmp_path / "roof.log"
        path.write_bytes(data)
        return Recording(str(path), options(*arguments))

    return make


def times(recording):
    return [frame.heard_at for frame in recording]


@pytest.mark.parametrize("name", CAPTURES)
def test_every_capture_is_read_whole_with_no_format_flag(name):
    recording = Recording(str(capture(name)), options("--time", CAPTURES[name]))
    assert len(times(recording)) == recording.frames == FRAME_COUNTS[name]
    assert not recording.damage
    assert recording.problem() is None


def test_every_capture_replays_with_no_format_flag():
    paths = [capture(name) for name in CAPTURES]
    paths += [capture(f"terrestrial/{name}") for name in TERRESTRIAL]
    result = saiki("replay", *paths, "--time", "2026-09-24T05:00Z")
    for path in paths:
        assert f"{path.name}: " in result.stderr
    assert ": 0 frames" not in result.stderr


def test_an_untidy_file_gives_the_same_alerts(tmp_path):
    clean = capture("noto_20240101.csv")
    untidy = tmp_path / clean.name
    text = "能登半島地震\n\n" + clean.read_text().replace(",", ";").lower()
    untidy.write_bytes(gzip.compress(text.replace("\n", "\r\n").encode("utf-16")))
    expected = [(event["alert_id"], event["first_heard_at"]) for event in replay(clean)]
    assert expected
    assert [(event["alert_id"], event["first_heard_at"]) for event in replay(untidy)] == expected


@pytest.mark.parametrize("arguments", [(), ("--time", "2020-01-01")])
def test_frames_before_the_first_fix_take_its_time(arguments):
    recording = Recording(str(capture("four_sats_20230919.ubx")), options(*arguments))
    assert times(recording)[:8] == [at("2023-09-19T11:44:23Z")] * 8
    assert recording.dated


def test_a_piped_recording_is_dated_like_a_file():
    events = replay("-", stdin=capture("four_sats_20230919.ubx").read_bytes())
    assert {event["first_heard_at"][:16] for event in events} == {"2023-09-19T11:44"}


def test_the_noto_log_is_dated_by_reception():
    recording = Recording(str(capture("noto_20240101.csv")), options())
    assert times(recording)[0] == at("2024-01-01T16:06:23+09:00")


@pytest.mark.parametrize("zone", ["JST", "+09:00", "Asia/Tokyo"])
def test_the_journal_is_dated_by_its_zone_and_the_reference_year(zone):
    path = str(capture("three_sats_20260531_journal.log"))
    recording = Recording(path, options("--timezone", zone, "--time", "2026-06-01"))
    assert set(times(recording)) == {at("2026-05-31T10:44:21Z")}
    assert "as --timezone says" in recording.summary()


@pytest.mark.parametrize("zone", ["Mars/Olympus", "+25:00", "../x", "", "Asia"])
def test_an_unknown_zone_is_refused(zone):
    with pytest.raises(argparse.ArgumentError, match="not a time zone"):
        options("--timezone", zone)


def test_undated_files_share_one_now(tmp_path, monkeypatch):
    ticks = iter(range(1000, 2000))
    monkeypatch.setattr(clock, "now", lambda: next(ticks))
    (tmp_path / "log").write_bytes(LOG)
    shared_options = options()
    first, second = (Recording(str(tmp_path / "log"), shared_options) for _ in range(2))
    assert set(times(first) + times(second)) == {1000}
    assert not first.dated
    assert "taken as heard now" in first.summary()


def test_the_time_option_dates_only_frames_that_have_no_time(recording):
    joined = recording(LOG + PIECES["csv"][0] + LOG, "--time", "2026-01-01")
    given = [at("2026-01-01T00:00Z")] * 3
    assert times(joined) == [*given, at("2026-09-17T00:00Z"), *given]


def test_a_first_row_without_a_time_takes_that_of_the_next(recording):
    table = b'time,sentence\nn/a,"%b"\n%b' % (SENTENCES[0], PIECES["csv"][1])
    assert times(recording(table, "--time", "2020-01-01")) == [at("2026-09-17T00:00Z")] * 2


def test_the_summary_counts_damage_by_reason(recording):
    bad = SENTENCES[0][:-1] + b"0\n"
    untidy = recording(LOG + bad + bad + b"2024-01-01 10:00:00 " + LOG + SENTENCES[0][:30])
    list(untidy)
    assert untidy.damage == {"bad_checksum": 2, "bad_sentence": 1}
    assert untidy.problem() is None
    assert untidy.summary().endswith(
        "roof.log: 6 frames (nmea); damaged: 2 bad_checksum (first at line 4), "
        "1 bad_sentence (at line 9); times without a zone assumed to be UTC (see --timezone)"
    )


@pytest.mark.parametrize(("name", "cause"), [("missing\x1b", "No such file"), (".", "directory")])
def test_a_file_that_cannot_be_opened_is_a_problem(tmp_path, name, cause):
    recording = Recording(str(tmp_path / name), options())
    assert list(recording) == []
    assert cause in recording.problem()
    assert recording.summary().isprintable()


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "no frames: it is empty"),
        (gzip.compress(LOG)[:-4], "cut short"),
        (LOG + b"01/02/2024 10:00 " + LOG, "line 4: a date such as"),
    ],
)
def test_problems(recording, data, cause):
    troubled = recording(data)
    list(troubled)
    assert cause in troubled.problem()


@pytest.mark.timeout(60)
def test_a_live_pipe_gives_each_frame_while_it_is_still_open():
    reading, writing = os.pipe()
    frames = iter(Recording(f"/dev/fd/{reading}", options()))
    for piece, data in zip(PIECES["nmea"], DATA, strict=True):
        os.write(writing, piece)
        assert next(frames).data == data
    os.close(writing)
    assert list(frames) == []
    os.close(reading)


def test_more_files_than_the_soft_limit_can_be_open_at_once(tmp_path):
    (tmp_path / "log").write_bytes(PIECES["csv"][0])
    shared_options = options()
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (128, limits[1]))
    try:
        streams = [iter(Recording(str(tmp_path / "log"), shared_options)) for _ in range(200)]
        assert [next(stream).data for stream in streams] == DATA[:1] * 200
        for stream in streams:
            stream.close()
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)


def test_memory_does_not_grow_with_the_file(recording):
    def peak(repeats):
        long = recording(LOG * repeats)
        tracemalloc.start()
        assert sum(1 for _ in long) == 3 * repeats
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(30_000) < 1.5 * peak(8000)


def test_progress_shows_on_a_terminal_and_is_wiped(recording, monkeypatch):
    screen, terminal = pty.openpty()
    log = recording(LOG)
    list(log)
    with os.fdopen(terminal, "w") as stderr:
        monkeypatch.setattr(sys, "stderr", stderr)
        with progress([log]):
            assert select.select([screen], [], [], 30)[0]
        shown = b""
        while not shown.endswith(b"\r\x1b[K"):
            assert select.select([screen], [], [], 30)[0]
            shown += os.read(screen, 1000)
    os.close(screen)
    assert b"100%, 0.0 MB, 3 frames" in shown


def test_progress_is_silent_elsewhere(recording, capsys, monkeypatch):
    monkeypatch.setattr("streams.cli.inputs._REDRAW_SECONDS", 0)
    log = recording(LOG * 5000)
    with progress([log]):
        list(log)
    assert capsys.readouterr().err == ""
