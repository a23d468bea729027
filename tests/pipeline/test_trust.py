"""A third of the fleet or less confirms nothing and ends nothing, and honest news does not pay."""

import random
from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, given, seed, settings
from hypothesis import strategies as st

from streams import Frame, Settings, clock
from streams.signals import ews
from streams.signals.qzss import l1s
from tests.support.air import (
    FOUR,
    NULL,
    START,
    T0,
    Air,
    codes,
    fleet,
    j_alert,
    l_alert,
    level,
    lifted,
    tsunami,
)
from tests.support.partitions import Cluster

WARNING, UPGRADE = tsunami(360), tsunami(360, warning=4, minute=2)
LIES = {
    "cancellation": tsunami(360, minute=1, cancel=True),
    "all-clear": lifted(360, minute=1),
    "lowering": tsunami(360, warning=2, notices=(123, 0, 0), minute=1),
    "false part": tsunami(100),
    "false lifting as a part": lifted(360),
    "warning": tsunami(100, minute=1),
    "missile": j_alert(13),
}
UNHEARD_SATELLITE = 189
HOLDING = st.sampled_from([0, 0.5, 1])
"""The share of the fleet that holds frames back as our feeder does. The rest send at once."""


def hexes(*messages):
    return {l1s.to_hex(l1s.check(each).identity) for each in messages}


@dataclass
class Liars:
    count: int
    lie: str
    satellites: tuple
    stamp_ms: int | None
    recording: bool
    last: bool
    every_partition: bool
    relay: bool
    damaged: bool
    held_ms: int


@st.composite
def situations(draw):
    size = draw(st.integers(3, 60))
    liars = Liars(
        count=draw(st.just(size // 3) | st.integers(1, size // 3)),
        lie=draw(st.sampled_from(sorted(LIES))),
        satellites=draw(st.sampled_from([FOUR, (UNHEARD_SATELLITE,), (None,), (190, 191)])),
        stamp_ms=draw(st.sampled_from([0, None, -50_000, 50_000, -clock.HOUR, -8 * clock.DAY])),
        recording=draw(st.booleans()),
        last=draw(st.booleans()),
        every_partition=draw(st.booleans()),
        relay=draw(st.booleans()),
        damaged=draw(st.booleans()),
        held_ms=draw(st.sampled_from([0, 7000, -7000, clock.HOUR])),
    )
    loss = draw(st.sampled_from([0, 0.3, 0.5]))
    return size, liars, loss, draw(st.booleans()), random.Random(draw(st.integers(0, 1000)))


@seed(17)
@settings(max_examples=40, deadline=None, database=None, suppress_health_check=list(HealthCheck))
@given(situations(), HOLDING)
def test_a_third_of_the_fleet_confirms_nothing_and_ends_nothing(situation, holding):
    size, liars, loss, sifters_die, dice = situation
    cluster, names = Cluster(4), fleet(size)
    lying, honest = names[: liars.count], names[liars.count :]
    cluster.give_feeders(dice.sample(names, round(size * holding)), dice)

    def sky(data):
        for name in names if liars.relay or data == NULL else honest:
            heard = [Frame("QZSS", data, prn) for prn in FOUR[:3] if dice.random() >= loss]
            cluster.hear(name, heard)
        cluster.wait(2)

    for data in [NULL] * 3 + [WARNING] * 5:
        sky(data)
    real = cluster.active["tsunami/360"]
    assert level(real) == "CONFIRMED"

    def the_warning_stands():
        event = cluster.active["tsunami/360"]
        assert (event["alert_id"], level(event), codes(event)) == (
            real["alert_id"],
            "CONFIRMED",
            [360],
        )
        assert (event["severity"], event["action"]) == (real["severity"], "ISSUE")

    cluster.after_step = the_warning_stands
    # The liars write to the one partition that is still read, for over a minute.
    cluster.stalled = {1, 2, 3} if sifters_die else set()
    for slot in range(40 if sifters_die else 8):
        sky(NULL)
        for number, name in enumerate(lying if slot % 7 == 0 else ()):
            data = l1s.to_bytes(l1s.to_word(LIES[liars.lie]) ^ liars.damaged << number)
            stamp = None if liars.stamp_ms is None else cluster.now + liars.stamp_ms
            frames = [Frame("QZSS", data, prn, stamp) for prn in liars.satellites]
            batch = {"recording": liars.recording, "last": liars.last}
            batch["sent_at"] = stamp and stamp + liars.held_ms
            for partition in range(4) if liars.every_partition else [0]:
                cluster.send(name, frames, partition, **batch)
    cluster.stalled = set()
    sky(NULL)
    forged = [each for each in cluster.events if hexes(LIES[liars.lie]) & set(each["frames"])]
    assert forged or liars.damaged or "part" in liars.lie
    assert "CONFIRMED" not in map(level, forged)
    assert not [each for each in forged if real["alert_id"] in each["supersedes"]]

    cluster.after_step = lambda: None
    for _ in range(5):
        sky(UPGRADE)
    event = cluster.active["tsunami/360"]
    assert (event["severity"], level(event)) == ("EXTREME", "CONFIRMED")


@seed(17)
@settings(max_examples=40, deadline=None, database=None, suppress_health_check=list(HealthCheck))
@given(
    st.integers(1, 60), st.sampled_from(["calm", "halved", "limit"]), st.integers(0, 1000), HOLDING
)
def test_no_honest_message_is_disputed_at_half_loss(size, trouble, number, holding):
    dice, names = random.Random(number), fleet(size)
    cluster = Cluster(4, new_message_limit=3 if trouble == "limit" else 0)
    cluster.give_feeders(dice.sample(names, round(size * holding)), dice)
    if trouble == "limit":
        for n, name in enumerate(names[: size * 4 // 5]):
            own = [Frame("QZSS", l_alert(minute=-1 - 3 * n - k), 184) for k in range(3)]
            cluster.send(name, own)
    news = [tsunami(360), l_alert(), j_alert(1)]
    for data in [NULL] * 6 + news + [NULL] * 10:
        if data == news[0] and trouble == "halved":
            cluster.cut_off(names[1::2])
            names = names[::2]
        for name in names:
            heard = [Frame("QZSS", data, prn) for prn in FOUR[:2] if dice.random() >= 0.5]
            cluster.hear(name, heard if data == news[0] or data == NULL else heard[:1])
        cluster.wait(2)
    honest = [each for each in cluster.events if hexes(*news) & set(each["frames"])]
    assert "DISPUTED" not in map(level, honest)
    assert honest or size < 10


def listening(size=100, satellites=FOUR[:3], **options):
    air = Air(**options)

    def sky(data=NULL, names=None, seconds=2):
        for _ in range(0, seconds, 2):
            air.second += 2
            air.send(data, fleet(size) if names is None else names, satellites)

    sky(seconds=10)
    return air, sky


def test_the_first_event_leaves_at_the_first_frame_and_the_share_confirms_at_once():
    air, _ = listening()
    assert level(*air.send(WARNING, ["r00"], [184])) == "UNCONFIRMED"
    assert "CONFIRMED" not in map(level, air.send(WARNING, fleet(33)))
    assert level(*air.send(WARNING, ["r33"])) == "CONFIRMED"


def test_the_share_is_a_setting():
    air, _ = listening(quorum_share=0.5)
    assert "CONFIRMED" not in map(level, air.send(WARNING, fleet(50)))
    assert level(*air.send(WARNING, ["r50"])) == "CONFIRMED"


@pytest.mark.parametrize("all_along", [False, True])
def test_a_satellite_that_nobody_else_hears_is_no_hiding_place(all_along):
    air, sky = listening()
    for slot in range(12):
        if slot == 5 or all_along:
            air.send(LIES["missile"] if slot == 5 else NULL, ["x", "y"], [UNHEARD_SATELLITE])
        sky()
    assert "CONFIRMED" not in map(level, air.events)
    assert (level(air.alerts[0]), air.active) == ("DISPUTED", {})


def test_a_transmitter_that_reaches_30_of_100_is_disputed():
    air, sky = listening()
    sky(WARNING)
    sky(LIES["cancellation"], fleet(30))
    air.send(WARNING, fleet(100)[30:])
    sky(seconds=12)
    assert [level(each) for each in air.alerts] == ["CONFIRMED", "DISPUTED"]
    assert list(air.active) == ["tsunami/360"]


def test_survivors_confirm_once_the_others_have_been_silent_for_a_minute():
    air, sky = listening()
    sky(WARNING, fleet(10))
    sky(NULL, fleet(10), seconds=54)
    assert level(air.alerts[0]) == "CORROBORATED"
    sky(NULL, fleet(10), seconds=10)
    assert level(air.alerts[0]) == "CONFIRMED"


def test_logs_that_hold_only_the_news_do_not_make_two_liars_the_fleet():
    air = Air()
    air.send(WARNING, fleet(100))
    air.wait(240)
    assert "CONFIRMED" not in map(level, air.send(LIES["cancellation"], ["x", "y"]))
    assert list(air.active) == ["tsunami/360"]


def test_nothing_is_confirmed_at_a_first_start_until_every_partition_has_been_heard_from():
    cluster = Cluster(4)
    cluster.stalled = {3}
    for name in fleet(30):
        cluster.send(name, [Frame("QZSS", WARNING, prn) for prn in FOUR], 3)
    for name in ("x", "y"):
        cluster.send(name, [Frame("QZSS", LIES["warning"], prn) for prn in FOUR], 0)
    cluster.wait(4)
    cluster.stalled = set()
    cluster.wait(2)
    assert {codes(each)[0] for each in cluster.events if level(each) == "CONFIRMED"} == {360}


def test_receivers_of_one_site_count_as_one():
    air = Air(sites=dict.fromkeys(fleet(50), "farm"))
    air.send(NULL, [*fleet(50), "a", "b", "c"])
    assert {level(each) for each in air.send(WARNING, fleet(50), [184])} == {"UNCONFIRMED"}
    (event,) = air.send(WARNING, ["a"], [185])
    assert (level(event), event["verification"]["receiver_count"]) == ("CONFIRMED", 51)


def test_a_site_counts_once_over_all_partitions_and_the_map_outranks_the_gateway():
    cluster = Cluster(4, sites={"m0": "owner", "m1": "owner"})
    cluster.wait(2)
    frames = [Frame("QZSS", WARNING, prn) for prn in FOUR]
    for partition in range(4):
        cluster.send(f"t{partition}", frames, partition, site="owner")
        cluster.send(f"m{partition % 2}", frames, partition, site=f"chosen-{partition}")
    cluster.wait(2)
    assert cluster.tracker.sites_by_part(cluster.events[-1]) == [(1, 1)]
    assert "CONFIRMED" not in map(level, cluster.events)


@pytest.mark.parametrize("liar_first", [False, True])
def test_a_false_part_stays_out_of_a_true_lifting(liar_first):
    air, sky = listening(4)
    sky(tsunami(210, 220))
    steps = [(lifted(220, minute=1), fleet(3)), (lifted(210, minute=1), ["r03"])]
    for data, names in steps[::-1] if liar_first else steps:
        sky(data, names)
    sky(seconds=20)
    confirmed = [e for e in air.events if level(e) == "CONFIRMED" and e["action"] == "ALL_CLEAR"]
    assert {tuple(codes(each)) for each in confirmed} == {(220,)}
    assert list(air.active) == ["tsunami/210"]


def test_an_honest_split_bulletin_is_one_alert_whose_level_never_falls():
    air, sky = listening()
    for coast in (340, 350, 360):
        sky(tsunami(coast))
    (alert,) = air.finish()
    assert codes(alert) == [340, 350, 360]
    levels = [level(each) for each in air.events]
    assert set(levels[levels.index("CONFIRMED") :]) == {"CONFIRMED"}


def test_a_part_that_one_of_two_has_missed_is_published_apart_and_then_returns():
    air, sky = listening(2)
    sky(tsunami(360))
    sky(tsunami(340), ["r00"])
    sky(seconds=10)
    alert, apart = air.alerts
    assert (codes(alert), codes(apart), apart["changes"]) == ([360], [340], ["NEW"])
    assert {key: level(each) for key, each in air.active.items()} == {
        "tsunami/360": "CONFIRMED",
        "tsunami/340": "CORROBORATED",
    }
    air.on_frame = lambda: air.active["tsunami/340"]
    sky(tsunami(340))
    assert {each["alert_id"] for each in air.active.values()} == {alert["alert_id"]}
    assert air.latest(apart)["expires_at"] <= apart["first_heard_at"]


def test_a_part_that_has_warned_people_stays_in_force_when_another_outranks_it():
    air, sky = listening(2)
    sky(tsunami(340), ["r00"])
    sky()
    air.on_frame = lambda: air.active["tsunami/340"]
    sky(tsunami(360))
    assert [codes(each) for each in air.alerts] == [[360], [340]]


def test_a_part_that_is_outranked_in_its_first_second_is_back_within_three():
    air, sky = listening(4)
    air.send(tsunami(340), ["r00"])
    air.send(tsunami(360), fleet(4))
    sky(seconds=4)
    assert sorted(air.active) == ["tsunami/340", "tsunami/360"]


def test_a_true_end_signal_does_not_confirm_a_forged_start():
    air, hour = Air(), ews.Hour.of(START.astimezone(clock.JST))
    air.send(ews.encode(ews.Announcement("start2", 0x6A6, hour)), ["liar"], [None], "EWS")
    air.wait(60)
    air.send(ews.encode(ews.Announcement("end", 0x6A6, hour)), ["a", "b"], [None], "EWS")
    assert {level(each) for each in air.finish()} == {"UNCONFIRMED"}


def test_an_undated_start_is_one_alert_across_the_hour():
    cluster, start = Cluster(2), ews.encode(ews.Announcement("start2", 0x6A6, None))
    cluster.now = T0 - 1000
    for partition in (0, 1):
        cluster.send(f"tuner-{partition}", [Frame("EWS", start)], partition)
        cluster.wait(2)
    assert len({each["alert_id"] for each in cluster.events}) == 1
    assert level(cluster.events[-1]) == "CONFIRMED"


def test_default_settings_can_still_be_hashed():
    assert hash(Settings()) == hash(Settings())
