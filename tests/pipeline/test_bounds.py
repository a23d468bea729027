"""Floods, long runs, and bugs of our own."""

import pytest

from streams import clock
from streams.alerts import dcr
from streams.avro import codec
from streams.pipeline import tracker
from streams.pipeline.events import render_in_force
from tests.support.air import Air, codes, fleet, intensity, level, nankai, report, tsunami


def distinct(count):
    return [
        report(2, origin_time=(4, 2, 0), depth=n % 500, epicenter=n // 500) for n in range(count)
    ]


def unfinished_texts(count):
    return [nankai("あ" * 12, minute=-n)[0] for n in range(count)]


@pytest.mark.parametrize("flood", [distinct, unfinished_texts])
def test_a_flood_meets_its_limit_and_evicts_nothing(flood):
    air = Air([*fleet(5), "liar"], new_message_limit=50)
    air.wait(4)
    real, pages = air.send(tsunami(360))[0], nankai("い" * 12, minute=1)
    air.send(pages[0])
    for frame in flood(80):
        air.send(frame, ["liar"], [184])
    assert air.pipeline.outcomes["flood"] == 30
    air.send(pages[1])
    air.wait(12)
    assert air.active["tsunami/360"]["alert_id"] == real["alert_id"]
    assert air.active["nankai_trough/advisory"]["assembly"]["state"] == "COMPLETE"
    assert len(air.active) == 2
    # Over its limit, a receiver can still vouch for what others have heard.
    assert "liar" in air.active["nankai_trough/advisory"]["verification"]["receivers"]


def test_the_limit_recovers_with_time():
    air = Air(new_message_limit=24)
    for frame in distinct(30):
        air.send(frame, ["a"], [184])
    air.wait(3600)
    assert air.send(tsunami(360), ["a"], [184])


def test_a_flood_of_parts_cannot_make_an_event_too_large_or_push_out_the_real_ones():
    air = Air()
    air.send(tsunami(360), fleet(3))
    for first in range(0, 1010, 4):
        air.send(tsunami(*range(first, first + 5), warning=1), ["liar"], [184])
    assert max(len(codec("alert_event").encode(each)) for each in air.finish()) < 500_000
    assert air.active["tsunami/360"]["severity"] == "SEVERE"


def test_everything_is_forgotten_in_time():
    air = Air([*fleet(5), "liar"])
    air.wait(4)
    for frame in (tsunami(360), tsunami(360, minute=1), *nankai("あ" * 12)):
        air.send(frame)
    air.send(tsunami(100), ["liar"])
    air.wait(12)
    air.listeners = []
    for _ in range(9 * 24):
        air.wait(3600)
    state = air.pipeline._tracker.state
    assert (list(state.alerts.by_id), list(state.reach), air.pipeline.receivers()) == ([], [], [])


def test_alerts_that_wait_for_an_older_one_are_forgotten_with_it():
    air = Air()
    firsts = [air.send(tsunami(360, minute=-n), ["a"], [184])[-1] for n in range(60)]
    for _ in range(3 * 24 + 3):
        air.wait(3600)
    assert not any(map(air.pipeline.remembers, firsts))


def test_a_bug_costs_only_the_message_that_runs_into_it(monkeypatch, caplog):
    describe = dcr.describe

    def faulty(parts, *arguments):
        if any(entry["area"] in (13, 100) for part in parts for entry in part.fields["entries"]):
            raise ZeroDivisionError
        return describe(parts, *arguments)

    monkeypatch.setattr(dcr, "describe", faulty)
    air = Air()
    for frame in (tsunami(360), tsunami(100), intensity({13: 3}), tsunami(340)):
        air.send(frame, ["a", "b"])
    (alert,) = air.finish()
    assert (codes(alert), level(alert)) == ([340, 360], "CONFIRMED")
    assert air.pipeline.outcomes["internal_error"] >= 2
    assert "ZeroDivisionError" in caplog.text
    air.wait(4 * clock.DAY // 1000)
    assert not air.pipeline._tracker.state.alerts.by_id


def test_a_bug_in_showing_one_alert_in_force_costs_no_other(monkeypatch):
    def faulty(alert, revision, subjects):
        assert "tsunami/100" not in subjects
        return render_in_force(alert, revision, subjects)

    air = Air()
    air.send(tsunami(100, 340), ["a"], [184])
    monkeypatch.setattr(tracker, "render_in_force", faulty)
    (event,) = air.send(tsunami(340, warning=4, minute=1), ["a"], [184])
    assert air.pipeline._tracker.active["tsunami/340"]["event_id"] == event["event_id"]
    assert "tsunami/100" in air.pipeline._tracker.active
    assert air.pipeline.outcomes["internal_error"] == 1
