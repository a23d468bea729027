"""Seeded: what must not depend on duplicates, partitions, order or restarts."""

import itertools
import random

import pytest

from streams import Frame, Pipeline, Settings, clock, read_frames
from streams.cli.values import moment
from streams.pipeline.play import last_revisions, play
from streams.simulate import Fleet, load_scenario, simulate
from tests.support import air
from tests.support.partitions import sift, track
from tests.support.shared import CAPTURES, capture

SEEDS = range(4)


def final(events, *ignored):
    ignored = {"event_id", "revision", "changes", *ignored}
    return {
        event["alert_id"]: {name: value for name, value in event.items() if name not in ignored}
        for event in events
    }


def an_eventful_ten_minutes(seed):
    """20 lossy receivers and a liar, with bulletins that are split, updated, lifted and forged."""
    dice = random.Random(seed)
    real = [
        air.tsunami(360, 361),
        air.tsunami(340, warning=4),
        air.tsunami(360, 361, 340, minute=2),
        air.lifted(361, minute=4),
        air.intensity({17: 7, 15: 5}),
        air.intensity({16: 4}),
        air.l_alert(),
        air.l_alert(alert_type=3, minute=3),
        air.j_alert(1, 2),
        *air.nankai("今後の情報に注意してください。"),
    ]
    forged = [air.tsunami(100), air.tsunami(101, minute=1), air.lifted(360, minute=5)]
    slots = dice.sample(real * 2 + forged + [air.NULL] * 10, len(real) * 2 + 13)
    receptions = []
    for slot, data in enumerate([air.NULL, *slots, *[air.NULL] * 4]):
        now = air.T0 + 5 * clock.MINUTE + slot * 4000
        for name, satellite in itertools.product([*air.fleet(20), "liar"], (184, 185)):
            heard = air.NULL if data in forged and name != "liar" else data
            if name == "liar" or dice.random() > 0.3:
                receptions.append((now, name, Frame("QZSS", heard, satellite, now)))
    return receptions


@pytest.mark.parametrize("seed", SEEDS)
def test_duplicates_and_the_choice_of_partition_never_change_the_final_alerts(seed):
    dice, receptions = random.Random(seed), an_eventful_ten_minutes(seed)
    pipeline = Pipeline()
    expected = final(play(pipeline, [(name, frame) for _, name, frame in receptions]))
    assert sum(each["verification"]["level"] == "DISPUTED" for each in expected.values()) == 3

    doubled = [each for each in receptions for _ in range(dice.choice((1, 1, 2, 3)))]
    homes = {name: dice.randrange(6) for name in [*air.fleet(20), "liar"]}
    log = sift(doubled, homes.get, Settings())
    # A retried produce repeats a record, perhaps after later ones.
    for index in sorted(dice.sample(range(len(log)), 50), reverse=True):
        later = min(index + dice.randrange(1, 20), len(log) - 1)
        log.insert(later, (log[later][0], log[index][1]))
    events, active = track(log, Settings())
    assert final(events) == expected
    assert final(active.values()) == final(pipeline.active())


@pytest.mark.parametrize("seed", SEEDS)
def test_a_restart_from_a_checkpoint_changes_no_event(seed):
    dice = random.Random(seed)
    log = sift(
        an_eventful_ten_minutes(seed), lambda name: len(name) + ord(name[-1]) % 3, Settings()
    )
    # Two days on, everything has expired and most has been forgotten.
    log += [(log[-1][0] + hours * clock.HOUR, log[-1][1]) for hours in range(1, 48)]
    restarts = set(dice.sample(range(len(log)), 60))
    assert track(log, Settings(), restarts) == track(log, Settings())


def test_a_restart_changes_no_event_with_terrestrial_signals_and_damaged_frames():
    fleet = Fleet(receivers=5, loss=0.2, bit_errors=0.004, forgers=1, seed=1)
    receptions = itertools.takewhile(
        lambda each: each[0] < moment("2024-01-01T07:14Z"), simulate(load_scenario("noto"), fleet)
    )
    log = sift(receptions, lambda name: ord(name[-1]) % 2, Settings())
    events, active = track(log, Settings())
    assert {event["system"] for event in events} == {"QZSS_DCR", "EWS", "ISDBT_AC"}
    assert track(log, Settings(), set(range(0, len(log), 97))) == (events, active)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", ["noto_20240101.csv", "singles_2019_2022.csv"])
def test_the_order_of_dated_frames_never_changes_the_final_alerts(name, seed):
    frames = [("a", frame) for frame in read_frames(capture(name))]
    shuffled = random.Random(seed).sample(frames * 2, 2 * len(frames))
    assert final(play(Pipeline(), shuffled)) == final(play(Pipeline(), frames))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_drill_is_the_same_shuffled_repeated_or_dealt_out(seed):
    name, dice = "drill_0307_nankai.nmea", random.Random(seed)
    heard_at = clock.to_datetime(moment(CAPTURES[name]))
    frames = list(read_frames(capture(name), received_at=heard_at))

    def content(receptions):
        pipeline = Pipeline()
        return final(last_revisions(pipeline, play(pipeline, receptions)), "verification")

    expected = content(("a", frame) for frame in frames)
    shuffled = dice.sample(frames, len(frames))
    assert content(("a", frame) for frame in shuffled * 3) == expected
    # What one of three alone has heard may be published apart, but nothing is lost.
    dealt = content((dice.choice("abc"), frame) for frame in shuffled)
    assert dealt.keys() >= expected.keys()
    assert {each for alert in dealt.values() for each in alert["frames"]} == {
        each for alert in expected.values() for each in alert["frames"]
    }


@pytest.mark.parametrize("scenario", ["dcr-drill", "dcx-test"])
def test_with_30_percent_loss_and_no_forger_nothing_ends_disputed(scenario):
    fleet = Fleet(receivers=20, loss=0.3, seed=3)
    receptions = itertools.islice(simulate(load_scenario(scenario), fleet), 60_000)
    alerts = final(play(Pipeline(), ((name, frame) for _, name, frame in receptions)))
    assert len(alerts) > 3
    assert {each["verification"]["level"] for each in alerts.values()} == {"CONFIRMED"}
