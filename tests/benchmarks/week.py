"""A week of 1,000 receivers through twelve sifters and the tracker, with no broker.

The traffic is thinned about 150 times: a slot every 30 s, heard by a tenth of the fleet in turn.
What makes state is not: all 150 messages a day are sent, and every receiver is heard all day.
"""

import gc
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import islice
from multiprocessing import get_context

from streams import Frame, Settings, clock
from streams.pipeline.sift.sifter import Sifter
from streams.pipeline.tracker import Tracker
from streams.signals.qzss import l1s
from streams.worker import checkpoint
from tests.benchmarks.measure import peak_megabytes, show
from tests.benchmarks.traffic import carousel, check_alerts
from tests.support.air import T0

SLOT = 30 * clock.SECOND
TURNS = 10
PARTITIONS = 12
LIFETIME_DAYS = 20
"""Of a receiver's name, so that 5 % of the fleet is new each day."""


def simulate(receivers, days, slots_a_day):
    """For each day: peak MB, allocations, alerts remembered, subjects in force, checkpoint size."""
    settings = Settings(new_message_limit=2000)
    sifters = [Sifter(partition, settings) for partition in range(PARTITIONS)]
    tracker, slots, rows = Tracker(settings), enumerate(carousel(T0, SLOT)), []
    # Kept small, as they are in the memory that is measured.
    sent, frames = set(), set()
    for day in range(days):
        names = [f"r{n}-{(day + n) // LIFETIME_DAYS}" for n in range(receivers)]
        for number, (now, data) in islice(slots, slots_a_day):
            heard = [Frame("QZSS", data, prn, now) for prn in l1s.LIVE_SATELLITES]
            for n in range(number // 2 % TURNS, receivers, TURNS):
                sifter = sifters[n // TURNS % PARTITIONS]
                assert not sifter.take(sifter.receiver(names[n], now), heard, now)
            for sifter in sifters:
                if number % 10 == 0:
                    sifter.expire(now)
                output = tracker.step(sifter.report(now), now)
                assert not output.failures
                frames.update(frame for event in output.events for frame in event["frames"])
            sent.add(l1s.seal(l1s.to_word(data)))
        size = len(checkpoint.pack(tracker.state, checkpoint.Position()))
        known = sum(len(sifter.health()) for sifter in sifters)
        gc.collect()
        memory = peak_megabytes(os.getpid()), sys.getallocatedblocks()
        rows.append((*memory, known, len(tracker.state.alerts.by_id), len(tracker.active), size))
    check_alerts([{"frames": frames}], sent)
    return rows


def run(tiny):
    size = (24, 7, 10) if tiny else (1000, 7, clock.DAY // SLOT)
    # A process of its own, so that the memory is this benchmark's alone.
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        rows = process.submit(simulate, *size).result()
    line = "{:.1f} MB, {:,} allocations, {:,} receivers, {} alerts, {} active, checkpoint {:,} B"
    for day, row in enumerate(rows, 1):
        show(f"day {day}", line.format(*row))
    memory, table = (rows[-1][column] / rows[2][column] - 1 for column in (0, -1))
    figure = f"memory {memory:+.1%}, checkpoint {table:+.1%}"
    show("day 7 against day 3", figure, "flat, within 10%", max(memory, table) <= 0.1)
