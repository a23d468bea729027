"""Fleets of three sizes in real time, and two workers that share one."""

from tests.benchmarks.live import live, spread
from tests.benchmarks.measure import show


def run(tiny):
    sizes, seconds = ((5, 50, 500), 4) if tiny else ((1000, 10_000, 100_000), 20)
    results = [live(receivers, seconds, warnings=0) for receivers in sizes]
    for receivers, result in zip(sizes, results, strict=True):
        cost = f"{result.cores[0]:.0%} of a core, {result.megabytes[0]:.0f} MB"
        show(f"{receivers:,} receivers", cost)
        show("  first event", spread([each.from_sending for each in result.news]))
        show("  CONFIRMED", spread([each.confirmed for each in result.news]))
        rates = len(result.reports) / seconds, sum(result.reports) / seconds / 1000
        show("  sightings", "{:.0f} records and {:.1f} kB a second".format(*rates))

    _, small, large = results
    cpu, memory = large.cores[0] / small.cores[0], large.megabytes[0] / small.megabytes[0]
    figure = f"{cpu:.1f} times the CPU, {memory:.1f} times the memory"
    show("ten times the fleet", figure, "10 times at most", max(cpu, memory) <= 10)
    growth = sum(large.reports) / sum(small.reports)
    # A new message's sightings name the sites that heard it.
    show("", f"{growth:.1f} times the bytes of sightings", "10 times at most", growth <= 10)

    pair = live(sizes[1], seconds // 2 + 2, warnings=0, workers=2)
    shares = [frames / sum(pair.frames) for frames in pair.frames]
    figure = "{:.1%} and {:.1%} of the frames".format(*shares)
    show("two workers", figure, "even, within 5 points", max(shares) <= 0.55)
    show("", "{:.0%} and {:.0%} of a core".format(*pair.cores))
