"""Notices while the parts of one bulletin are not all trusted alike.

Among four receivers, a part that one alone hears is neither confirmed nor disputed.
"""

import pytest

from tests.consume.notices.test_watcher import FORGER, HOUR, volcano
from tests.support.air import intensity, lifted, tsunami
from tests.support.watching import KAGA, KANAZAWA, NOTO, WAJIMA, Town, changes

ONE = {"receivers": ["r00"]}
LEVELS = [None, "UNCONFIRMED", "CONFIRMED"]


def told(town, place):
    return [each for each in town.notices if each["place"]["code"] == place]


def splits(town):
    return [each for each in town.air.events if each["verification"]["split_from"]]


@pytest.mark.parametrize("drill", [False, True])
@pytest.mark.parametrize("comes_first", [False, True])
@pytest.mark.parametrize("min_level", LEVELS)
def test_a_part_that_is_split_off_and_rejoins_is_raised_once(min_level, comes_first, drill):
    town = Town(4, places=[WAJIMA, KANAZAWA], min_level=min_level, drills=drill)
    strong, weak = tsunami(NOTO, drill=drill), tsunami(KAGA, drill=drill)
    if comes_first:
        town.send(weak, **ONE), town.wait(4)
    town.send(strong), town.send(weak, **ONE), town.wait(40)
    assert splits(town)
    assert len(told(town, KANAZAWA)) == (min_level != "CONFIRMED")
    town.send(weak), town.wait(60)
    assert changes(told(town, WAJIMA)) == changes(told(town, KANAZAWA)) == ["RAISED"]
    assert town.send(lifted(NOTO, KAGA, minute=2, drill=drill)) == ["LIFTED", "LIFTED"]


def test_a_part_that_is_overtaken_within_its_second_does_not_expire():
    town = Town(4, places=[KANAZAWA], min_level="UNCONFIRMED")
    town.air.send(tsunami(KAGA), **ONE), town.look()
    town.send(tsunami(NOTO)), town.wait(30), town.send(tsunami(KAGA)), town.wait(30)
    assert changes(town.notices) == ["RAISED"]


def test_the_wait_and_the_id_are_those_of_the_bulletin():
    patient, strict = (Town(4, places=[KANAZAWA], min_level=each) for each in (None, "CONFIRMED"))
    for town in patient, strict:
        town.send(tsunami(KAGA), **ONE), town.wait(14), town.send(tsunami(NOTO)), town.wait(8)
    assert (changes(patient.notices), strict.send(tsunami(KAGA))) == (["RAISED"], ["RAISED"])
    assert patient.notices[0]["id"] == strict.notices[0]["id"]


@pytest.mark.parametrize("min_level", LEVELS)
def test_a_town_that_only_a_weaker_part_still_names_stays_warned(min_level):
    town = Town(4, places=[KANAZAWA], min_level=min_level)
    town.send(volcano(13, WAJIMA, KANAZAWA)), town.jump(60)
    for _ in range(8):
        town.send(volcano(13, WAJIMA, minute=1)), town.wait(3)
        town.send(volcano(13, KANAZAWA, minute=1), **ONE), town.wait(3)
    town.send(volcano(13, KANAZAWA, minute=1)), town.wait(30)
    assert splits(town)
    assert changes(town.notices) == ["RAISED"]


@pytest.mark.parametrize("min_level", LEVELS)
def test_a_weaker_part_of_a_drill_does_not_displace_the_rest(min_level):
    town = Town(4, min_level=min_level, drills=True)
    town.send(intensity({17: 5}, drill=True))
    town.send(intensity({16: 7}, drill=True), **ONE), town.wait(200, step=10)
    assert changes(town.notices) == ["RAISED"]


@pytest.mark.parametrize("receivers", [3, 6], ids=["undisputed", "disputed"])
@pytest.mark.parametrize("comes_first", [False, True])
def test_a_confirmed_watcher_gets_no_word_of_a_weaker_part(receivers, comes_first):
    town, alone = (Town(receivers, places=["石川県"], min_level="CONFIRMED") for _ in range(2))
    true, forged = (tsunami(NOTO), intensity({17: 3})), (tsunami(KAGA), intensity({17: 7}))
    if comes_first:
        town.send(*forged, **FORGER)
    town.send(*true), town.send(*forged, **FORGER), town.wait(60), alone.send(*true)
    assert len(splits(town)) >= len(alone.notices) == 2
    assert [each | {"at": None} for each in town.notices] == [
        each | {"at": None} for each in alone.notices
    ]


@pytest.mark.parametrize("receivers", [3, 6], ids=["undisputed", "disputed"])
@pytest.mark.parametrize("comes_first", [False, True])
@pytest.mark.parametrize("min_level", LEVELS)
def test_a_part_forged_onto_a_true_lifting_lifts_nothing(min_level, comes_first, receivers):
    town = Town(receivers, places=[WAJIMA, KANAZAWA], min_level=min_level)
    town.send(tsunami(NOTO, KAGA)), town.jump(60)
    if comes_first:
        town.send(lifted(NOTO, minute=1), **FORGER)
    town.send(lifted(KAGA, minute=1)), town.send(lifted(NOTO, minute=1), **FORGER), town.wait(40)
    assert changes(told(town, WAJIMA)) == ["RAISED"]
    assert changes(told(town, KANAZAWA)) == ["RAISED", "LIFTED"]
    assert "能登" not in town.notices[-1]["headline"]["ja"]
    assert town.jump(60 * 24 * HOUR) == ["EXPIRED"]


def test_a_weaker_part_of_a_lifting_lifts_once_it_is_confirmed():
    town = Town(4)
    town.send(tsunami(NOTO, KAGA)), town.jump(60), town.send(lifted(KAGA, minute=1))
    assert town.send(lifted(NOTO, minute=1), **ONE) + town.wait(40) == []
    assert town.send(lifted(NOTO, minute=1)) + town.wait(30) == ["LIFTED"]


def test_a_forged_part_that_was_told_is_withdrawn_and_the_rest_stays():
    town = Town(places=[WAJIMA, KANAZAWA], min_level="UNCONFIRMED")
    town.send(volcano(13, KANAZAWA), **FORGER), town.send(volcano(13, WAJIMA)), town.wait(30)
    assert changes(told(town, KANAZAWA)) == ["RAISED", "WITHDRAWN"]
    assert changes(told(town, WAJIMA)) == ["RAISED"]


def test_a_lifting_whose_confirmation_was_taken_back_does_not_end_the_warning_later():
    town = Town(4)
    town.send(tsunami(NOTO)), town.jump(60)
    before, seen = town.updates[-1], len(town.air.events)
    town.air.send(lifted(NOTO, minute=1))
    lifting = town.air.events[seen:][-1]
    doubted = lifting | {
        "revision": lifting["revision"] + 1,
        "verification": lifting["verification"] | {"level": "CORROBORATED"},
    }
    assert town.watcher.take(before._replace(events=[lifting, doubted])) == []
    over = before._replace(now=before.now + 60 * 24 * HOUR * 1000, events=[], active={})
    assert changes(town.watcher.take(over)) == ["EXPIRED"]
