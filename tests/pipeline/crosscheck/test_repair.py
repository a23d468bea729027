import random

import pytest

from streams.signals.qzss import l1s
from tests.support.air import Air, codes, fleet, intensity, tsunami


def damage(data, *bits):
    return l1s.to_bytes(l1s.to_word(data) ^ sum(1 << bit for bit in bits))


def test_three_damaged_copies_are_repaired_by_vote():
    air, frame = Air(), tsunami(360)
    assert air.send(damage(frame, 3, 150), ["a"], [184]) == []
    assert air.send(damage(frame, 151, 200, 249), ["b"], [185]) == []
    (event,) = air.send(damage(frame, 0, 90), ["c"], [184])
    assert (codes(event), event["verification"]["repaired"]) == ([360], True)
    assert air.pipeline.outcomes == {"bad_crc": 3}
    air.send(frame, ["d"])
    assert air.finish()[0]["verification"]["repaired"] is False


@pytest.mark.parametrize(
    "copies",
    [
        [("a", 0, (1,)), ("a", 0, (2,)), ("a", 0, (3,)), ("b", 0, (4,))],
        [("a", 0, (150,)), ("b", 0, (150, 2)), ("c", 0, (3,))],
        [("a", 0, (1,)), ("b", 4, (2,)), ("c", 8, (3,))],
    ],
    ids=["two-receivers", "the-majority-is-wrong", "different-transmissions"],
)
def test_what_a_vote_cannot_prove_is_not_published(copies):
    air = Air()
    for receiver, air.second, bits in copies:
        air.send(damage(tsunami(360), *bits), [receiver], [184])
    assert air.finish() == []


def test_repair_never_invents_a_message():
    dice, air = random.Random(5), Air()
    sent = [intensity({prefecture: 3}, minute=prefecture) for prefecture in range(1, 48)]
    for frame in sent:
        for receiver in fleet(5):
            air.send(damage(frame, *dice.sample(range(250), 6)), [receiver], [184])
        air.wait(4)
    repaired = {digits for each in air.finish() for digits in each["frames"]}
    assert len(repaired) > 40
    assert repaired <= {l1s.to_hex(frame) for frame in sent}
