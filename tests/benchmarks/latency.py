"""From a frame on Kafka to a readable alert, while 10,000 receivers send 20,000 frames a second."""

from statistics import median

from tests.benchmarks.live import live, spread
from tests.benchmarks.load import BURST
from tests.benchmarks.measure import percentile, show


def run(tiny):
    large, seconds, warnings, runs = (50, 4, 3, 1) if tiny else (10_000, 30, 150, 3)
    # The last shows what is left when the machine has time to spare.
    for receivers, burst in (large, BURST), (large, None), (large // 5, None):
        # In bursts there is a tenth of the time to send them in.
        count = warnings // 3 if burst else warnings
        results = [live(receivers, seconds, count, burst=burst) for _ in range(runs)]
        show(f"{receivers:,} receivers", f"within {burst} ms of each slot" if burst else "evenly")
        show_waits(results, burst)
        show("  worker's CPU", f"{median(each.cores[0] for each in results):.0%} of a core")
        megabytes = max(each.megabytes[0] for each in results)
        show("  worker's peak memory", f"{megabytes:.0f} MB", "250 MB", megabytes <= 250)


def show_waits(results, burst):
    hops = [wait.from_sending for each in results for wait in each.hops]
    news = [wait for each in results for wait in each.news]
    lone = [wait for each in results for wait in each.lone]
    show("  a bare hop", spread(hops))
    limit = 2 * percentile(hops, 0.99) if burst else 50
    for heard_by, waits in ("the fleet", news), ("one receiver", lone):
        times = [each.from_sending for each in waits]
        met = percentile(times, 0.99) <= limit
        show(
            f"  first event, {len(times)} heard by {heard_by}",
            spread(times),
            f"p99 {limit:.0f} ms",
            met,
        )
    confirmed = [each.confirmed for each in news]
    show("  CONFIRMED", spread(confirmed), burst and "1 s", max(confirmed) <= 1000)
