from collections import Counter, defaultdict
from itertools import groupby, islice, pairwise

import pytest

from streams import signals
from streams.pipeline import Pipeline
from streams.pipeline.play import play
from streams.signals.frame import BadFrame
from streams.signals.qzss import dcr, l1s
from streams.simulate import Fleet, load_scenario, simulate
from tests.simulate.playing import alerts, messages, on_air, written

FLOOD = """
[[message]]
kind = "flood"
at = "0s"
entries = [{ level = "danger", areas = 830303020300 }]
"""
FRAMES_EACH = 4 * (75 + 70)
"""Five minutes from four satellites: 15 MT43 and 14 MT44 a minute."""


@pytest.fixture
def hear(tmp_path):
    scenario = load_scenario(written(tmp_path, FLOOD))
    return lambda **options: list(simulate(scenario, Fleet(**options)))


def test_the_seed_decides_everything(hear):
    faults = {"loss": 0.2, "bit_errors": 1e-3, "delay": 9000, "skew": 900, "outages": 0.2}
    assert hear(seed=1, forgers=1, **faults) == hear(seed=1, forgers=1, **faults)
    assert hear(seed=1, **faults) != hear(seed=2, **faults)


@pytest.mark.parametrize("loss", [0, 0.3, 1])
def test_loss_is_the_share_of_frames_missed(hear, loss):
    assert len(hear(receivers=20, loss=loss)) / 20 / FRAMES_EACH == pytest.approx(
        1 - loss, rel=0.02
    )


def test_bit_errors_flip_that_share_of_the_250_bits(hear):
    pairs = zip(hear(), hear(bit_errors=0.01), strict=True)
    flips = [int.from_bytes(sent[2].data) ^ int.from_bytes(heard[2].data) for sent, heard in pairs]
    assert sum(map(int.bit_count, flips)) / len(flips) == pytest.approx(2.5, rel=0.05)
    assert not any(each & 0x3F for each in flips)
    assert all(any(each >> bit & 1 for each in flips) for bit in range(6, 256))


def test_damage_never_passes_for_another_message(tmp_path):
    # EWS has no checksum, so here one wrong bit is usually enough for that.
    body = '[[message]]\nkind = "ews"\nat = "0s"\nsignal = "end"\narea = "Ishikawa"'
    scenario = load_scenario(written(tmp_path, body, head='length = "1s"\n'))
    heard = Counter()
    for _, _, frame in simulate(scenario, Fleet(receivers=500, bit_errors=0.02), start=0):
        try:
            heard[signals.check(frame.signal, frame.data).identity] += 1
        except BadFrame:
            heard["refused"] += 1
    assert len(heard) == 2
    assert heard["refused"] > 100


def test_each_receiver_has_its_own_delay_and_arrivals_stay_in_order(hear):
    receptions = hear(receivers=20, delay=9000)
    assert len(receptions) == 20 * FRAMES_EACH
    assert all(earlier[0] <= later[0] for earlier, later in pairwise(receptions))
    delays = {(name, arrival - frame.heard_at) for arrival, name, frame in receptions}
    assert len(delays) == 20
    assert 0 <= min(d for _, d in delays) < 2000 < 7000 < max(d for _, d in delays) <= 9000
    assert {len(list(batch)) for _, batch in groupby(receptions, lambda each: each[:2])} == {4}


def test_each_receiver_has_its_own_clock(hear):
    skews = {(name, frame.heard_at - at) for at, name, frame in hear(receivers=20, skew=5000)}
    assert len(skews) == 20
    assert -5000 <= min(s for _, s in skews) < -2000 < 2000 < max(s for _, s in skews) <= 5000


def test_outages_are_long_silences(hear):
    times = defaultdict(list)
    for arrival, name, _ in hear(receivers=200, outages=0.25):
        times[name].append(arrival)
    assert sum(map(len, times.values())) / 200 / FRAMES_EACH == pytest.approx(0.75, abs=0.05)
    gaps = [b - a for each in times.values() for a, b in pairwise(each) if b - a > 4000]
    assert 30_000 < sum(gaps) / len(gaps) < 90_000
    assert hear(outages=1) == []


def test_a_large_endless_fleet_is_lazy():
    receptions = simulate(load_scenario("heavy-day"), Fleet(receivers=10_000), loop=True)
    assert len({name for _, name, _ in islice(receptions, 40_000)}) == 10_000


def test_a_forger_relays_the_truth_and_adds_three_lies_from_four_satellites():
    heard = [
        frame for _, _, frame in simulate(load_scenario("noto"), Fleet(receivers=0, forgers=1))
    ]
    truth = on_air("noto")
    lies = set(heard) - set(truth)
    assert set(truth) < set(heard)
    assert set(Counter(frame.satellite for frame in lies)) == {184, 185, 186, 189}
    warning, part, cancellation = sorted(
        map(dcr.decode, messages(lies, l1s.DC_REPORT)), key=lambda fields: fields["report_time"]
    )
    real = dcr.decode(
        l1s.from_hex("C6ACA884E60001E8F67C320035A5FFCD547FF3555FFCD5E7FF35A0115F70CF0")
    )
    assert (warning["category"], warning["warning"], warning["classification"]) == (5, 4, 1)
    assert part | {"entries": real["entries"]} == real
    assert part["entries"][0]["area"] not in [entry["area"] for entry in real["entries"]]
    assert cancellation == real | {"information_type": 2, "report_time": (1, 1, 7, 14)}


def test_the_fleet_disputes_the_lies_and_nothing_else():
    found = alerts("noto", Fleet(receivers=5, forgers=1))
    disputed = [alert for alert in found if alert["verification"]["level"] == "DISPUTED"]
    assert [alert["verification"]["receivers"] for alert in disputed] == [["sim-forger-1"]] * 3


@pytest.mark.parametrize(
    "lying", [{"receivers": 14, "forgers": 6}, {"receivers": 20, "captured": 0.3}]
)
def test_forgers_together_or_a_transmitter_reach_their_share_and_confirm_nothing(lying):
    scenario = load_scenario("noto")
    events = list(play(Pipeline(), ((n, f) for _, n, f in simulate(scenario, Fleet(**lying)))))
    truth = {l1s.to_hex(each) for each in messages(on_air("noto"), l1s.DC_REPORT)}
    lies = [e for e in events if e["category"] == "tsunami" and not truth.issuperset(e["frames"])]
    assert len({each["alert_id"] for each in lies}) == 3
    assert max(each["verification"]["receiver_count"] for each in lies) == 6
    assert "CONFIRMED" not in {each["verification"]["level"] for each in lies}


def test_a_share_above_one_is_refused():
    with pytest.raises(ValueError, match="from 0 to 1"):
        Fleet(loss=30)
