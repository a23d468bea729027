"""Timelines of broadcasts, and the notices that a town must get."""

import pytest

from streams.alerts.filter import Filter
from streams.consume.notices.watcher import Watcher
from streams.consume.store import Store
from tests.support.air import intensity, j_alert, l_alert, lifted, nankai, report, tsunami
from tests.support.watching import KAGA, KANAZAWA, NOTO, WAJIMA, Town, changes

FORGER = {"receivers": ["forger"]}
HOUR = 3600


def weather(kind, region=170000, *, state=1, minute=0):
    return report(10, minute, state=state, entries=[{"warning": kind, "area": region}])


def volcano(warning, *towns, minute=0):
    entries = [{"area": int(town) * 100} for town in towns]
    body = {"time_ambiguity": 0, "activity_time": (4, 3, 0), "volcano": 313, "entries": entries}
    return report(8, minute, warning=warning, **body)


@pytest.mark.parametrize("receivers", [1, 2, 6])
def test_a_warning_is_raised_changed_and_lifted_once_each(receivers):
    town = Town(receivers)
    assert town.send(tsunami(NOTO, KAGA)) == ["RAISED"]
    assert town.jump(60) + town.send(tsunami(NOTO, minute=1)) == []
    assert town.jump(60) + town.send(tsunami(NOTO, warning=5, minute=2)) == ["CHANGED"]
    assert town.jump(60) + town.send(tsunami(NOTO, warning=4, minute=3)) == []
    assert town.jump(60) + town.send(lifted(KAGA, minute=4)) == []
    assert town.jump(60) + town.send(lifted(NOTO, KAGA, minute=5)) == ["LIFTED"]
    assert town.send(tsunami(NOTO, KAGA)) + town.wait(30) == []
    assert [each["severity"] for each in town.notices] == ["SEVERE", "EXTREME", "EXTREME"]
    for notice in town.notices:
        assert "能登" in notice["headline"]["ja"]
        assert "加賀" not in notice["headline"]["ja"]
    assert len({each["id"] for each in town.notices}) == 3


def test_a_higher_wave_at_the_same_level_is_a_change():
    town = Town()
    for minute, height, change in (0, 4, "RAISED"), (1, 5, "CHANGED"):
        entries = [{"arrival": (0, 31, 63), "height": height, "area": NOTO}]
        frame = report(5, minute, warning=4, notifications=(121, 0, 0), entries=entries)
        assert town.send(frame) + town.jump(60) == [change]


def test_each_place_gets_its_own_severity():
    town = Town(places=[WAJIMA, KANAZAWA, "富山県", "長野市"])
    town.send(tsunami(NOTO, warning=5), tsunami(KAGA), intensity({16: 3, 17: 7}))
    assert {(n["place"]["code"], n["category"]): n["severity"] for n in town.notices} == {
        (WAJIMA, "tsunami"): "EXTREME",
        (KANAZAWA, "tsunami"): "SEVERE",
        (WAJIMA, "seismic_intensity"): "EXTREME",
        (KANAZAWA, "seismic_intensity"): "EXTREME",
        ("16", "seismic_intensity"): "SEVERE",
    }


def test_a_lowered_warning_is_not_lifted():
    town = Town(min_severity="SEVERE")
    town.send(tsunami(NOTO))
    town.jump(60)
    assert town.send(tsunami(NOTO, warning=2, notices=(123, 0, 0), minute=1)) == ["CHANGED"]
    assert town.notices[-1]["severity"] == "MODERATE"
    assert town.jump(60) + town.send(lifted(NOTO, minute=2)) == ["LIFTED"]


def test_what_was_too_mild_to_tell_is_not_lifted_either():
    town = Town(min_severity="EXTREME")
    assert town.send(tsunami(NOTO)) + town.jump(60) + town.send(lifted(NOTO, minute=1)) == []


def test_a_cancellation_withdraws_and_time_only_expires():
    town = Town()
    town.send(tsunami(NOTO), intensity({17: 5}))
    assert town.jump(60) + town.send(tsunami(NOTO, cancel=True, minute=1)) == ["WITHDRAWN"]
    assert town.jump(3 * HOUR) == ["EXPIRED"]
    assert "not an all-clear" in town.notices[-1]["headline"]["en"]


def test_a_cancelled_upgrade_brings_back_the_warning_which_then_only_expires():
    town = Town()
    town.send(tsunami(NOTO))
    town.jump(60), town.send(tsunami(NOTO, warning=5, minute=1))
    town.jump(60), town.send(tsunami(NOTO, warning=5, cancel=True, minute=2))
    assert [each["severity"] for each in town.notices] == ["SEVERE", "EXTREME", "SEVERE"]
    assert town.jump(60 * 24 * HOUR) == ["EXPIRED"]


def test_an_investigation_that_turns_into_a_warning_is_not_lifted():
    town = Town()
    for minute, serial in (0, 1), (1, 4):
        town.send(report(4, minute, serial=serial, text=0, page=1, pages=1)), town.jump(60)
    assert "EXTREME" in [each["severity"] for each in town.notices]
    assert "LIFTED" not in changes(town.notices)


def test_a_warning_that_comes_back_is_no_duplicate():
    town = Town()
    town.send(tsunami(NOTO))
    town.jump(60), town.send(lifted(NOTO, minute=1))
    town.jump(60), town.send(lifted(NOTO, cancel=True, minute=2))
    assert changes(town.notices) == ["RAISED", "LIFTED", "RAISED"]
    assert town.notices[0]["id"] != town.notices[2]["id"]


def test_two_watchers_agree_on_ids():
    first, second = Town(6), Town(1, places=[KANAZAWA, WAJIMA])
    second.wait(5)
    first.send(tsunami(NOTO)), second.send(tsunami(NOTO))
    assert [each["id"] for each in first.notices] == [second.notices[0]["id"]]


@pytest.mark.parametrize(
    "lie",
    [
        lifted(NOTO, minute=1),
        tsunami(NOTO, cancel=True, minute=1),
        tsunami(NOTO, warning=2, notices=(123, 0, 0), minute=1),
        tsunami(NOTO, warning=5, minute=1),
        tsunami(KAGA),
        tsunami(KAGA, minute=1),
    ],
    ids=["lifting", "cancellation", "lowering", "upgrade", "part", "warning"],
)
def test_a_forger_brings_no_notice(lie):
    town = Town(places=[WAJIMA, KANAZAWA])
    town.send(tsunami(NOTO))
    assert town.wait(60) + town.send(lie, **FORGER) + town.wait(60) == []
    assert town.send(lifted(NOTO, minute=2)) == ["LIFTED"]


def test_a_warning_that_the_fleet_fails_to_confirm_is_told_after_a_wait_and_never_lifted_so():
    town = Town(2)
    assert town.send(tsunami(NOTO), receivers=["r00"]) + town.wait(15) == []
    assert town.wait(8) == ["RAISED"]
    assert town.notices[0]["level"] == "CORROBORATED"
    assert town.wait(40) + town.send(lifted(NOTO, minute=1), **FORGER) + town.wait(60) == []
    assert town.send(lifted(NOTO, minute=1)) == ["LIFTED"]


@pytest.mark.parametrize("min_level", [None, "UNCONFIRMED"])
def test_a_lie_that_was_never_disputed_does_not_turn_an_expiry_into_a_lifting(min_level):
    town = Town(2, min_level=min_level)
    town.send(tsunami(NOTO)), town.wait(60)
    assert town.send(lifted(NOTO, minute=1), **FORGER) + town.wait(30) == []
    town.air.listeners = ["r00"]
    assert town.jump(60 * 24 * HOUR) == ["EXPIRED"]


def test_a_level_that_is_asked_for_is_kept_to():
    town = Town(1, min_level="CONFIRMED")
    assert town.send(tsunami(NOTO)) + town.wait(60) == []


def test_whoever_takes_unconfirmed_news_is_told_of_its_dispute():
    town = Town(min_level="UNCONFIRMED")
    assert town.send(tsunami(NOTO), **FORGER) + town.wait(15) == ["RAISED", "WITHDRAWN"]
    assert town.notices[-1]["level"] == "DISPUTED"


def test_a_drill_comes_only_on_request_is_always_marked_and_ends_nothing_real():
    frames = tsunami(NOTO, drill=True), intensity({17: 5}, drill=True)
    assert Town().send(*frames) == []
    town = Town(drills=True)
    town.send(tsunami(NOTO), *frames)
    town.jump(60), town.send(lifted(NOTO, drill=True, minute=1)), town.jump(3 * HOUR)
    drills = [each for each in town.notices if each["status"] == "DRILL"]
    assert changes(drills) == ["RAISED", "RAISED", "LIFTED", "EXPIRED"]
    assert changes(each for each in town.notices if each not in drills) == ["RAISED"]
    for notice in drills:
        assert notice["headline"]["ja"].startswith("【訓練】")
        assert notice["headline"]["en"].startswith("DRILL")
        assert notice["headline"]["en"].count("DRILL") == 1


def test_a_dcx_test_message_is_a_drill():
    town = Town(places=["千葉市"], drills=True)
    assert town.send(l_alert(alert_type=0)) == ["RAISED"]
    assert town.notices[0]["status"] == "DRILL"


def test_two_warnings_for_one_region_are_told_apart():
    town = Town()
    both = [{"warning": 2, "area": 170000}, {"warning": 22, "area": 170000}]
    town.send(report(10, state=1, entries=both))
    told = {each["severity"]: each["headline"]["ja"] for each in town.notices}
    assert "竜巻" in told["MODERATE"]
    assert "竜巻" not in told["EXTREME"]
    assert town.jump(60) + town.send(weather(2, state=2, minute=1)) == ["LIFTED"]


def test_a_town_that_a_later_bulletin_names_late_or_not_at_all_is_not_lifted():
    town = Town(places=[WAJIMA, KANAZAWA])
    town.send(volcano(13, WAJIMA, KANAZAWA))
    assert town.jump(60) + town.send(volcano(13, "17210", minute=1)) + town.wait(4) == []
    assert town.send(volcano(13, WAJIMA, minute=1)) == []
    assert town.wait(150, step=10) == ["EXPIRED"]
    assert town.notices[-1]["place"]["code"] == KANAZAWA


def test_j_alert_is_lifted_or_withdrawn_as_it_says():
    for ending, change in ({"instruction": 129}, "LIFTED"), ({"alert_type": 3}, "WITHDRAWN"):
        town = Town()
        assert town.send(j_alert(17)) + town.jump(60) == ["RAISED"]
        assert town.send(j_alert(17, minute=1, **ending)) == [change]


def test_the_nankai_text_is_for_everyone_and_a_typhoons_position_for_those_who_ask():
    assert Town(places=["長野市"]).send(*nankai("巨大地震注意。" * 3)) == ["RAISED"]
    position = report(12, number=5, time_type=1, valid_time=(4, 3, 0))
    assert Town().send(position) == []
    assert Town(categories=["typhoon"]).send(position, tsunami(NOTO)) == ["RAISED"]


@pytest.fixture(scope="module")
def story():
    town = Town()
    town.send(tsunami(NOTO))
    warned = town.updates[-1]._replace(events=list(town.air.events))
    town.jump(60), town.send(lifted(NOTO, minute=1))
    return warned, town.updates[-1]._replace(events=town.air.events[len(warned.events) :])


class TestOverKafka:
    """The same updates, with the events and the active set out of step."""

    def watcher(self, store=None):
        return Watcher(Filter(places=[WAJIMA]), store or Store(), patience=10_000)

    def test_the_lifting_may_come_before_or_after_the_tombstone(self, story):
        warned, over = story
        for early in over._replace(events=[]), over._replace(active=warned.active):
            watcher = self.watcher()
            assert changes(watcher.take(warned) + watcher.take(early)) == ["RAISED"]
            rest = [] if early.events else over.events
            assert changes(watcher.take(over._replace(events=rest, now=over.now + 5000))) == [
                "LIFTED"
            ]

    def test_an_event_whose_frames_it_cannot_read_still_warns(self, story):
        event = story[0].active["tsunami/360"] | {"frames": ["of a later release"]}
        update = story[0]._replace(events=[event], active={"tsunami/360": event})
        assert changes(self.watcher().take(update)) == ["RAISED"]

    def test_a_tombstone_alone_is_no_all_clear(self, story):
        warned, over = story
        watcher = self.watcher()
        watcher.take(warned), watcher.take(over._replace(events=[]))
        assert changes(watcher.take(over._replace(events=[], now=over.now + 20_000))) == ["EXPIRED"]

    def test_an_earlier_lifting_does_not_end_a_later_warning(self):
        town = Town()
        town.send(lifted(NOTO)), town.jump(60), town.send(tsunami(NOTO, minute=1))
        gone = town.updates[-1]._replace(active={}, events=[])
        town.watcher.take(gone)
        assert changes(town.watcher.take(gone._replace(now=gone.now + 20_000))) == ["EXPIRED"]

    def test_a_warning_that_a_dead_worker_left_behind_is_not_news(self, story):
        stale = story[0]._replace(
            now=story[0].now + 400 * 24 * HOUR * 1000, hearing="worker_silent"
        )
        assert changes(self.watcher().take(stale)) == ["SIGNAL_LOST"]

    def test_nothing_ends_while_it_cannot_hear(self, story):
        warned, over = story
        watcher, deaf = self.watcher(), over._replace(events=[], hearing="broker_lost")
        watcher.take(warned)
        told = watcher.take(deaf) + watcher.take(deaf._replace(now=deaf.now + 60_000))
        assert changes(told) == ["SIGNAL_LOST"]
        assert changes(watcher.take(warned)) == ["SIGNAL_RESTORED"]

    def test_a_restart_tells_only_what_changed(self, story, tmp_path):
        warned, over = story
        for update, expected in (warned, ["RAISED"]), (warned, []), (over, ["LIFTED"]), (over, []):
            store = Store(tmp_path)
            assert changes(self.watcher(store).take(update)) == expected
            store.commit(), store.close()
