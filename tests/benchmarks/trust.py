"""Liars that a fleet withstands, and how soon it confirms true news at 30 % loss.

The worker's stages run with twelve partitions and no broker. Times are those of the broadcast, so
the results do not depend on the machine.
"""

from bisect import bisect_left
from random import Random

from streams import Frame
from tests.support.air import FOUR, NULL, fleet, j_alert, level, tsunami
from tests.support.partitions import Cluster

SIZES = (2, 3, 5, 10, 30, 100, 1000)
LOSS = 0.3
DCX_SATELLITES = (185, 186)
SLOT_SECONDS = 4


class Sky:
    def __init__(self, size, seed=0):
        self.cluster, self.names, self._dice = Cluster(12), fleet(size), Random(seed)
        for _ in range(5):
            self.send(NULL)
            self.cluster.wait(2)

    def send(self, data, names=None, satellites=FOUR, loss=LOSS):
        for name in self.names if names is None else names:
            heard = [Frame("QZSS", data, prn) for prn in satellites if self._dice.random() >= loss]
            self.cluster.send(name, heard)

    def levels_after(self, data, seconds, **how):
        """Of the events from sending this until so many seconds later."""
        known = len(self.cluster.events)
        self.send(data, **how)
        self.cluster.wait(seconds)
        return {level(each) for each in self.cluster.events[known:]}


def lie(size, liars):
    """Whether their cancellation beats a confirmed warning, and the seconds to its dispute."""
    sky = Sky(size)
    assert "CONFIRMED" in sky.levels_after(tsunami(360), 2, loss=0)
    cancellation = tsunami(360, minute=1, cancel=True)
    levels = sky.levels_after(cancellation, 2, names=sky.names[:liars], loss=0)
    for seconds in range(4, 16, 2):
        if "CONFIRMED" in levels or not sky.cluster.active:
            return True, None
        if "DISPUTED" in (levels := sky.levels_after(NULL, 2)):
            return False, seconds
    return False, None


def shares_confirmed(size, runs):
    reports = missiles = 0
    for seed in range(runs):
        sky = Sky(size, seed)
        reports += "CONFIRMED" in sky.levels_after(tsunami(360), 1)
        first = sky.levels_after(j_alert(13), SLOT_SECONDS, satellites=DCX_SATELLITES)
        second = sky.levels_after(j_alert(13), 1, satellites=DCX_SATELLITES)
        missiles += "CONFIRMED" in first | second
    return reports / runs, missiles / runs


def run(tiny):
    print("  sites  liars withstood  one liar disputed  DC Report in 1 s  DCX by 2nd sending  runs")
    for size in SIZES[2:3] if tiny else SIZES:
        withstood = bisect_left(range(1, size + 1), True, key=lambda n, size=size: lie(size, n)[0])
        disputed = lie(size, 1)[1]
        runs = 2 if tiny else max(10, min(500, 10_000 // size))
        report, missile = shares_confirmed(size, runs)
        print(
            f"  {size:5} {withstood:16} {f'in {disputed} s' if disputed else 'no':>18}"
            f" {report:17.1%} {missile:19.1%} {runs:5}",
            flush=True,
        )
