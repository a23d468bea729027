"""Times that a log leaves in doubt."""

from datetime import timedelta, timezone

import pytest

from streams import clock
from tests.receivers.samples import at, sentence
from tests.support.logs import Run, noto, run_on
from tests.support.shared import capture

# A marine warning of 2023-09-19 08:40 UTC. It is repeated for up to 24 hours.
MARINE = "9AADF4CD140002C474588FCB1F6963F250460A184D45002A1F90001393BE728"


def local_log(hours, rows):
    zone = timezone(timedelta(hours=hours))
    return "".join(f"{row.time.astimezone(zone):%F %X} {row.hex}\n" for row in rows)


@pytest.mark.parametrize(
    ("hours", "name"), [(0, "UTC,"), (9, "JST"), (8, "UTC+08"), (-5, "UTC-05")]
)
def test_the_zone_that_the_reports_show(tmp_path, hours, name):
    run = run_on(tmp_path, local_log(hours, noto(104)))
    assert run.has(noto(104))
    assert f"read as {name}" in run.summary


def test_a_real_journal_is_in_jst():
    run = Run(capture("three_sats_20260531_journal.log"), "--time", "2026-06-01")
    assert set(run.times) == {at("2026-05-31T10:44:21Z")}


@pytest.mark.parametrize(
    ("stated", "taken", "words"),
    [
        ("11:44", "11:44", "read as UTC"),
        ("17:41", "08:41", "UTC is possible"),
        ("20:44", "20:44", "JST suits the frames' report times as well"),
    ],
)
def test_two_possible_zones_are_both_named(tmp_path, stated, taken, words):
    run = run_on(tmp_path, f"2023-09-19 {stated} {MARINE}")
    assert run.times == [at(f"2023-09-19T{taken}Z")]
    assert words in run.summary


def test_one_odd_report_does_not_outvote_the_rest(tmp_path):
    odd = f"2024-01-01 07:07:00 {noto()[0].hex}\n"
    assert run_on(tmp_path, odd + local_log(9, noto()[1:])).times[1:] == [r.at for r in noto()[1:]]


def test_times_of_day_run_past_midnight(tmp_path):
    run = run_on(tmp_path, f"Log of 2023-09-19 (JST)\n23:59:59 {MARINE}\n00:00:03 {MARINE}")
    assert run.times == [at("2023-09-19T23:59:59+09:00"), at("2023-09-20T00:00:03+09:00")]


def test_times_of_day_need_a_date(tmp_path):
    text = "".join(f"{row.time:%X} {row.hex}\n" for row in noto())
    assert "no date is given" in run_on(tmp_path, text).summary
    assert run_on(tmp_path, text, "--time", "2024-01-01").has(noto())


def test_a_title_yields_to_the_option_and_to_the_receivers_clock(tmp_path):
    title = "Saved 2023-09-21 10:00\n"
    run = run_on(tmp_path, title + MARINE, "--time", "2023-09-19T11:44Z")
    assert run.times == [at("2023-09-19T11:44Z")]
    ubx = capture("four_sats_20230919.ubx")
    assert run_on(tmp_path, title.encode() + ubx.read_bytes()).times == Run(ubx).times


def test_a_date_far_from_the_reports_is_not_when_they_were_heard(tmp_path, monkeypatch):
    monkeypatch.setattr(clock, "now", lambda: at("2023-09-19T11:44Z"))
    run = run_on(tmp_path, f"Firmware built Mar 12 2019 10:00:00\n{MARINE}")
    assert run.times == [at("2023-09-19T11:44Z")]
    assert "2019-03-12 not used" in run.summary


def test_a_span_in_a_title_is_no_offset():
    # Its title says 09:57-13:22 JST, and its README 00:57 to 04:22 UTC.
    times = Run(capture("mixed_20260924.nmea")).times
    assert times[0] == at("2026-09-24T00:57Z")
    assert times[-1] <= at("2026-09-24T04:25Z")


def test_the_report_time_stands_in_only_with_a_word(tmp_path):
    run = run_on(tmp_path, f"report_time,hex\n2023-09-19T08:40Z,{MARINE}")
    assert run.times == [at("2023-09-19T08:40Z")]
    assert "no column has the reception time" in run.summary


def test_a_sentence_that_is_commented_out_is_named_as_the_cause(tmp_path):
    assert "commented out" in run_on(tmp_path, f"# {noto()[0].sentence}").problem


def test_a_clock_may_run_long_before_any_frame(tmp_path):
    fix = sentence(b"GNRMC,114423.00,A,,,,,0.004,,190923,,,D,V")
    assert "NMEA without $QZQSM" in run_on(tmp_path, fix).problem
    assert run_on(tmp_path, fix * 1000 + MARINE.encode()).times == [at("2023-09-19T11:44:23Z")]


def test_a_zone_that_suits_more_reports_than_jst_is_named(tmp_path):
    assert "UTC+10:00" in run_on(tmp_path, local_log(10, noto(30))).summary


def test_seconds_of_a_titles_week_run_into_the_next(tmp_path):
    run = run_on(tmp_path, f"# week 2280\ntow,hex\n604799,{MARINE}\n3,{MARINE}")
    assert run.times == [at("2023-09-23T23:59:41Z"), at("2023-09-23T23:59:45Z")]
