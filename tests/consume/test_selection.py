import pytest

from streams.alerts.filter import Filter
from streams.consume import selection
from streams.consume.selection import Selection
from streams.pipeline import Pipeline
from streams.pipeline.play import play
from streams.simulate import Fleet, load_scenario, simulate
from tests.support.air import Air, codes, tsunami
from tests.web.events import area, event


def given(events, **conditions):
    taken = filter(None, map(Selection(Filter(**conditions)).take, events))
    return [(each["event_id"], *each["changes"]) for each in taken]


def recount(alert_id, revision, level, **changes):
    return event(alert_id, revision=revision, level=level, changes=["VERIFICATION"], **changes)


def test_duplicates_and_stale_revisions_are_dropped():
    events = [event(revision=number) for number in (1, 1, 3, 2, 3, 1, 4)]
    assert given(events) == [("a-1", "NEW"), ("a-3", "CONTENT"), ("a-4", "CONTENT")]


def test_a_stale_revision_does_not_pass_where_the_latest_did_not():
    events = [recount("a", 3, "DISPUTED"), recount("a", 2, "CORROBORATED")]
    assert given(events, min_level="CORROBORATED") == []


def test_the_revision_that_reaches_the_level_is_new_and_a_dispute_follows_it():
    events = [
        event(level="UNCONFIRMED"),
        recount("a", 2, "CONFIRMED"),
        recount("a", 3, "CONFIRMED"),
        recount("a", 4, "DISPUTED"),
    ]
    assert given(events, min_level="CONFIRMED") == [
        ("a-2", "NEW"),
        ("a-3", "VERIFICATION"),
        ("a-4", "VERIFICATION"),
    ]
    assert events[1]["changes"] == ["VERIFICATION"]


def test_an_alert_first_met_in_dispute_wakes_nobody_until_that_is_over():
    events = [recount("a", 2, "DISPUTED"), recount("a", 3, "CONFIRMED")]
    assert given(events) == [("a-2", "VERIFICATION"), ("a-3", "NEW")]


def test_a_split_that_is_disputed_or_has_rejoined_wakes_nobody():
    events = [recount("a", 1, "DISPUTED"), recount("a", 2, "CONFIRMED")]
    for each in events:
        each["verification"]["split_from"] = "whole"
        each["expires_at"] = each["first_heard_at"]
    assert given(events) == [("a-1", "VERIFICATION"), ("a-2", "VERIFICATION")]


def test_what_supersedes_a_given_alert_passes_however_mild_and_far():
    far = {"severity": "MINOR", "action": "UPDATE", "areas": [area(prefectures=[1])]}
    events = [event(), event("b", supersedes=["a"], **far), event("c", supersedes=["z"], **far)]
    assert given(events, prefectures=[17], min_severity="SEVERE") == [
        ("a-1", "NEW"),
        ("b-1", "NEW"),
    ]


def test_an_all_clear_waits_for_the_level():
    ending = {"action": "ALL_CLEAR", "severity": "MINOR", "supersedes": ["a"]}
    events = [
        event(),
        event("b", level="UNCONFIRMED", **ending),
        recount("b", 2, "CONFIRMED", **ending),
    ]
    assert given(events, min_level="CONFIRMED") == [("a-1", "NEW"), ("b-2", "NEW")]


def test_a_successor_that_was_held_back_does_not_break_the_chain():
    events = [
        event(),
        event("b", level="UNCONFIRMED", supersedes=["a"]),
        event("c", severity="MINOR", action="UPDATE", supersedes=["b"]),
    ]
    assert given(events, min_level="CONFIRMED", min_severity="SEVERE") == [
        ("a-1", "NEW"),
        ("c-1", "NEW"),
    ]


@pytest.mark.parametrize(("level", "remembered"), [("UNCONFIRMED", True), ("CONFIRMED", False)])
def test_memory_is_bounded_and_a_flood_of_unwanted_alerts_costs_nothing(
    monkeypatch, level, remembered
):
    monkeypatch.setattr(selection, "REMEMBERED_ALERTS", 5)
    flood = [event(f"flood{number}", level=level) for number in range(5)]
    taken = given([event(), *flood, recount("a", 2, "DISPUTED")], min_level="CONFIRMED")
    assert (("a-2", "VERIFICATION") in taken) == remembered


def test_with_a_forger_in_the_fleet_each_confirmed_alert_is_new_exactly_once():
    heard = simulate(load_scenario("noto"), Fleet(receivers=4, forgers=1))
    events = list(play(Pipeline(), ((receiver, frame) for _, receiver, frame in heard)))
    confirmed = {
        each["alert_id"] for each in events if each["verification"]["level"] == "CONFIRMED"
    }
    assert set() < confirmed < {each["alert_id"] for each in events}
    taken = given(events + events, min_level="CONFIRMED")
    assert sorted(name.split("-")[0] for name, *why in taken if why == ["NEW"]) == sorted(confirmed)


def test_words_below_the_wanted_level_are_held_back_and_announced_when_they_reach_it():
    # A single receiver's parts share an event, whose level is that of the weakest.
    air, selection = Air(), Selection(Filter(min_level="CORROBORATED"))
    air.send(tsunami(360), ["a"], [184, 185])
    air.send(tsunami(340), ["a"], [184])
    assert [codes(each) for each in map(selection.take, air.events) if each] == [[360]]
    (given,) = map(selection.take, air.send(tsunami(340), ["a"], [185]))
    assert (codes(given), "CONTENT" in given["changes"]) == ([340, 360], True)
