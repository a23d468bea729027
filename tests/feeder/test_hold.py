"""What a feeder takes for news."""

import pytest

from streams import Frame, limits
from streams.clock import HOUR, MINUTE
from streams.feeder.hold import Hold
from streams.signals.qzss import l1s
from tests.support.air import NULL, tsunami
from tests.support.feeding import numbered

WARNING = Frame("QZSS", tsunami(360), 184)
REPEAT = WARNING._replace(data=l1s.seal(l1s.to_word(WARNING.data), l1s.PREAMBLES[1], 5))
DAMAGED = WARNING._replace(data=l1s.to_bytes(l1s.to_word(NULL) ^ 1 << 100))
IDLE = Frame("QZSS", NULL, 184)


@pytest.mark.parametrize(
    ("earlier", "pause", "later", "waits"),
    [
        (WARNING, HOUR, [REPEAT], True),
        (WARNING, 2 * HOUR, [REPEAT], False),
        (WARNING, 0, [WARNING._replace(satellite=185)], False),
        (WARNING, 0, [REPEAT, WARNING._replace(data=tsunami(340))], False),
        (IDLE, 12_000, [IDLE], True),
        (IDLE, MINUTE, [IDLE], False),
        (DAMAGED, 0, [DAMAGED], False),
        (Frame("EWS", b"abc"), 0, [Frame("EWS", b"abc")], False),
    ],
)
def test_only_what_the_same_satellite_has_brought_lately_waits(earlier, pause, later, waits):
    hold = Hold(phase=1000)
    assert hold.due([earlier], 0) == 0
    assert hold.due(later, pause) == pause + 1000 * waits


def test_feeders_spread_over_the_whole_hold():
    holds = [Hold() for _ in range(500)]
    assert {each.due([IDLE], 0) for each in holds} == {0}
    assert {each.due([IDLE], 0) * 6 // limits.HOLD for each in holds} == set(range(6))


def test_a_flood_is_forgotten_before_what_is_still_on_the_air():
    hold = Hold(phase=1000)
    for number in range(0, 11_000, 500):
        hold.due([WARNING, *map(numbered, range(number, number + 500))], 0)
    assert (hold.due([REPEAT], 0), hold.due([numbered(0)], 0)) == (1000, 0)
