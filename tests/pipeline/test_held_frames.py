"""A fleet whose feeders hold back repeats and null messages, beside one that sends them at once."""

import random

import pytest

from streams import Frame, limits
from streams.clock import MINUTE, SECOND, to_milliseconds
from streams.pipeline.reports import LONGEST_HELD
from streams.signals.qzss import l1s
from tests.support.air import FOUR, NULL, fleet, j_alert, level, tsunami
from tests.support.partitions import Cluster

FIRST, SECOND_PART = tsunami(360), tsunami(340)


class Sky(Cluster):
    """The same frames are lost whoever holds them."""

    def __init__(self, size, holding, loss=0.0, seed=0, **settings):
        super().__init__(2, **settings)
        self.names, self._loss, self._dice = fleet(size), loss, random.Random(seed)
        dice = random.Random(seed)
        self.give_feeders(dice.sample(self.names, round(size * holding)), dice)
        self.slots(*[NULL] * 10)

    def slots(self, *messages, names=None, seconds=2):
        for data in messages:
            for name in names or self.names:
                prns = [prn for prn in FOUR[:2] if self._dice.random() >= self._loss]
                self.hear(name, [Frame("QZSS", data, prn) for prn in prns])
            self.wait(seconds)

    def seconds_until(self, is_so, *carousel):
        start, times = self.now, []
        self.after_step = lambda: times.append(self.now) if is_so(self.events[-1]) else None
        self.slots(*carousel)
        return (times[0] - start) / SECOND

    def deliveries(self, until):
        counts = {}
        for partition, _, (minute, _, rows) in self.tracker.state.reach:
            for satellites, by_second in rows:
                for second, count in enumerate(by_second, minute * 60):
                    if count and second < until // SECOND:
                        counts[partition, second, satellites] = count
        return counts


@pytest.mark.parametrize("sites", [None, {name: name[:2] for name in fleet(30)}])
def test_held_frames_count_in_the_second_in_which_they_were_heard(sites):
    at_once, mixed = (Sky(30, holding, loss=0.7, sites=sites) for holding in (0, 0.7))
    until = mixed.now
    mixed.wait(limits.HOLD // SECOND + 1)
    assert mixed.deliveries(until) == at_once.deliveries(until) != {}


@pytest.mark.parametrize(
    ("size", "liars", "loss"), [(5, 1, 0), (12, 3, 0), (40, 12, 0), (20, 1, 0.1), (40, 6, 0.3)]
)
@pytest.mark.parametrize("after_slot", [0, 1])
def test_a_forgery_is_disputed_when_its_grace_time_ends(size, liars, loss, after_slot):
    for holding in 0, 0.5, 1:
        sky = Sky(size, holding, loss)
        sky.slots(NULL, seconds=after_slot)
        for name in sky.names[:liars]:
            sky.send(name, [Frame("QZSS", FIRST, prn) for prn in FOUR])
        sky.wait(2 - after_slot)
        waited = sky.seconds_until(lambda event: level(event) == "DISPUTED", *[NULL] * 6)
        assert 2 - after_slot + waited == 10


def test_sites_that_came_up_while_a_repeat_was_held_are_no_witnesses_against_it():
    sky = Sky(1, holding=0)
    sky.slots(FIRST, *[NULL] * 12)
    repeat = Frame("QZSS", FIRST, 184, sky.now)
    sky.wait(2)
    sky.names = fleet(20)
    sky.slots(NULL, NULL)
    sky.send("r00", [repeat], sent_at=sky.now)
    sky.slots(*[NULL] * 30)
    assert "DISPUTED" not in map(level, sky.events)


@pytest.mark.parametrize("size", [1, 20])
def test_a_bulletin_settles_no_more_than_the_hold_later(size):
    def is_settled(event):
        return event["assembly"]["state"] == "SETTLED"

    for seed in range(5):
        sky = Sky(size, holding=1, seed=seed)
        sky.slots(FIRST, NULL, SECOND_PART, NULL)
        assert not any(map(is_settled, sky.events))
        # The sifter reports a repeat within a second.
        assert sky.seconds_until(is_settled, FIRST, *[NULL] * 4) <= limits.HOLD / SECOND + 1


def test_a_repeat_from_before_the_last_part_settles_nothing_however_late_it_comes():
    sky = Sky(3, holding=0)
    sky.slots(FIRST, NULL)
    repeat = Frame("QZSS", FIRST, 184, sky.now)
    sky.wait(2)
    sky.slots(SECOND_PART, NULL, names=sky.names[1:])
    sky.send("r00", [repeat], sent_at=sky.now)
    sky.wait(2)
    assert (sky.events[-1]["assembly"]["parts"], sky.events[-1]["assembly"]["state"]) == (
        2,
        "PARTIAL",
    )


def test_damaged_copies_are_repaired_at_once():
    sky = Sky(3, holding=1)
    for bit, name in enumerate(sky.names, 100):
        sky.hear(name, [Frame("QZSS", l1s.to_bytes(l1s.to_word(FIRST) ^ 1 << bit), 184)])
    sky.wait(1)
    assert sky.events[0]["verification"]["repaired"]


@pytest.mark.parametrize("claimed", [LONGEST_HELD, MINUTE, -LONGEST_HELD])
@pytest.mark.parametrize("ago", [0, MINUTE + SECOND])
def test_a_claim_to_have_held_a_message_moves_none_of_its_first_times(claimed, ago):
    def outcome(held):
        sky = Sky(4, holding=0)
        sky.slots(j_alert(1))
        for data in j_alert(1), j_alert(2), j_alert(2):
            for name in "r00", "stranger":
                frame = Frame("QZSS", data, 186, sky.now - ago)
                sky.send(name, [frame], sent_at=frame.heard_at + held)
            sky.slots(NULL, NULL)
        alerts = sky.tracker.state.alerts.by_id.values()
        parts = [each for alert in alerts for each in alert.evidence.values()]
        assert all(each.first_air <= each.last_air <= sky.now for each in parts)
        firsts = [(e.first_air, e.heard_at, e.late, e.on_air_at) for e in parts]
        return firsts, {to_milliseconds(each["first_heard_at"]) for each in sky.events}

    assert outcome(claimed) == outcome(0)


def test_the_clock_skew_is_not_the_hold():
    sky = Sky(1, holding=0)
    sky.send("r00", [Frame("QZSS", NULL, 184, sky.now - 5000)], 0, sent_at=sky.now + 300)
    (health,) = sky._intakes[0].sifter.health()
    assert health["clock_skew_ms"] == 300
