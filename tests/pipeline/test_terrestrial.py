from datetime import timedelta

import pytest

from streams.clock import JST
from streams.signals import ews, isdbt
from tests.support.air import START, Air, level, report, tsunami
from tests.support.terrestrial import ac_data

ISHIKAWA, NATIONWIDE, KANTO = 0x6A6, 0x34D, 0x5A5
AREAS, HYPOCENTRE, CANCELLATION = map(ac_data, ("areas", "hypocenter", "cancellation"))


def broadcast(air, signal, area=ISHIKAWA, receivers=("radio",), sent=START):
    data = ews.encode(ews.Announcement(signal, area, ews.Hour.of(sent.astimezone(JST))))
    return air.send(data, receivers, [None], "EWS")


def tune_in(air, *words, receivers=("tuner",)):
    return [event for word in words for event in air.send(word, receivers, [None], "ISDBT")]


def changed(word, **fields):
    kind, original = isdbt.decode(isdbt.check(word).word)
    return isdbt.encode(kind, original | fields)


def quake(event):
    return event["details"]["earthquake_early_warning"]


def test_the_two_pages_make_the_same_alert_in_either_order():
    finals = []
    for words in ((AREAS, HYPOCENTRE), (HYPOCENTRE, AREAS)):
        air = Air()
        first, second = tune_in(air, *words)
        assert [each["assembly"]["state"] for each in (first, second)] == ["PARTIAL", "COMPLETE"]
        finals.append(second)
    assert finals[0] == finals[1]
    assert (second["prefectures"], quake(second)["latitude"]) == ([15, 16, 17], 37.5)
    assert list(air.active) == ["earthquake_early_warning/isdbt/37"]


def test_two_earthquakes_share_the_areas_and_are_cancelled_apart():
    air = Air()
    other = changed(HYPOCENTRE, warning_id=38, earthquake_index=1, two_earthquakes=1)
    tune_in(air, AREAS, other, changed(HYPOCENTRE, two_earthquakes=1))
    by_id = {quake(each)["warning_id"]: each for each in air.alerts}
    assert {key: each["prefectures"] for key, each in by_id.items()} == {
        37: [15, 16, 17],
        38: [15, 16, 17],
    }
    air.wait(5)
    (cancellation,) = tune_in(air, CANCELLATION)
    assert (cancellation["action"], cancellation["supersedes"]) == (
        "CANCEL",
        [by_id[37]["alert_id"]],
    )
    assert list(air.active) == ["earthquake_early_warning/isdbt/38"]


def test_the_same_areas_ten_minutes_later_are_a_new_warning():
    air = Air()
    tune_in(air, AREAS, HYPOCENTRE)
    air.wait(600)
    assert air.active == {}
    assert tune_in(air, AREAS)[0]["changes"] == ["NEW"]
    assert len(air.active) == 1


def test_a_tuner_that_repeats_a_page_for_ever_does_not_make_the_real_one_expire():
    air = Air()
    for _ in range(300):
        tune_in(air, AREAS, receivers=["stuck"])
        air.wait(2)
    tune_in(air, AREAS, HYPOCENTRE, receivers=["a", "b"])
    assert level(air.active["earthquake_early_warning/isdbt/37"]) == "CONFIRMED"


def test_two_tuners_confirm_a_warning_and_other_stations_contradict_nothing():
    air = Air()
    for _ in range(30):
        tune_in(air, ac_data("idle"), receivers=[f"elsewhere-{n}" for n in range(20)])
        tune_in(air, AREAS, HYPOCENTRE, receivers=["a", "b"])
        air.wait(1)
    assert [level(each) for each in air.finish()] == ["CONFIRMED"]


def test_an_end_signal_ends_the_broadcast_and_not_the_warning():
    air = Air()
    (start,) = broadcast(air, "start2")
    air.wait(600)
    (end,) = broadcast(air, "end", NATIONWIDE)
    assert (end["status"], end["action"]) == ("ACTUAL", "UPDATE")
    assert end["supersedes"] == [start["alert_id"]]
    (in_force,) = air.pipeline.active()
    assert (in_force["severity"], in_force["prefectures"]) == (start["severity"], [17])


@pytest.mark.parametrize("start_area", [None, KANTO])
def test_an_end_signal_with_no_start_for_its_area_is_the_routine_test(start_area):
    air = Air()
    if start_area:
        broadcast(air, "start2", start_area)
    air.send(tsunami(360), ["dish"])
    before = air.active
    (end,) = broadcast(air, "end")
    assert (end["status"], end["supersedes"], air.active) == ("DRILL", [], before)


@pytest.mark.parametrize("days", [-7, 7])
def test_a_misdated_start_does_not_come_into_force(days):
    air = Air()
    (event,) = broadcast(air, "start2", sent=START + timedelta(days=days))
    assert (event["expires_at"] <= event["first_heard_at"], air.active) == (True, {})


def test_the_later_of_two_systems_names_the_earlier():
    air = Air()
    # Region 22 of the early warning is Ishikawa.
    early = report(1, origin_time=(4, 3, 0), epicenter=390, regions=1 << 80 - 22)
    (by_satellite,) = air.send(early, ["dish"], [184])
    air.wait(2)
    (by_television,) = tune_in(air, AREAS)
    (by_radio,) = broadcast(air, "start2")
    air.wait(30)
    (coast,) = air.send(tsunami(360), ["dish"], [184])
    assert (by_satellite["related"], by_television["related"]) == ([], [by_satellite["alert_id"]])
    assert (by_radio["related"], coast["related"]) == ([], [by_radio["alert_id"]])
    assert air.latest(by_satellite)["revision"] == 1


@pytest.mark.parametrize(
    ("signal", "area", "later", "drill"),
    [
        ("start2", KANTO, 0, False),
        ("start1", ISHIKAWA, 0, False),
        ("start2", ISHIKAWA, 3000, False),
        ("start2", ISHIKAWA, 0, True),
    ],
    ids=["elsewhere", "another-hazard", "much-later", "a-drill"],
)
def test_what_is_not_the_same_thing_is_not_related(signal, area, later, drill):
    air = Air()
    air.send(tsunami(360, drill=drill), ["dish"], [184])
    air.wait(later)
    assert broadcast(air, signal, area)[0]["related"] == []


@pytest.mark.parametrize(
    "forged", [{"depth": 600}, {"warning_id": 99}], ids=["rewrites", "borrows"]
)
@pytest.mark.parametrize("liar_first", [False, True])
def test_a_forged_page_is_never_part_of_a_confirmed_warning(forged, liar_first):
    air, page = Air(), changed(HYPOCENTRE, **forged)
    steps = [((AREAS, HYPOCENTRE), ["a", "b"]), ((page,), ["liar"])]
    for words, receivers in (steps[::-1] if liar_first else steps) * 2:
        tune_in(air, *words, receivers=receivers)
        air.wait(6)
    digits = isdbt.check(page).identity.hex().upper()
    confirmed = [each for each in air.events if level(each) == "CONFIRMED"]
    assert not [each for each in confirmed if digits in each["frames"]]
    assert liar_first or len({each["alert_id"] for each in confirmed}) == 1
    true = air.active["earthquake_early_warning/isdbt/37"]
    assert (level(true), true["assembly"]["state"]) == ("CONFIRMED", "COMPLETE")
