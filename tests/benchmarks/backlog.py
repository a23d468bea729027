"""How long a new early warning waits for a worker that starts, with and without a backlog."""

import asyncio
from contextlib import ExitStack
from statistics import median
from time import perf_counter

from streams import clock
from streams.signals.qzss import l1s
from tests.benchmarks import rig
from tests.benchmarks.load import FleetLoad, Request, lone_request, send
from tests.benchmarks.measure import peak_megabytes, show
from tests.benchmarks.traffic import check_alerts, early_warnings


def start_behind(connection, receivers, warning):
    """The whole fleet hears the warning, and then a worker is started. It stops once confirmed."""
    load = FleetLoad(rig.frames_topic(connection), receivers, 2, news={0: warning})
    label = l1s.to_hex(warning)
    with ExitStack() as stack:

        def start():
            stack.enter_context(rig.started_worker(connection))

        watching = rig.send_and_watch(
            connection, load.requests, paced=False, meanwhile=start, confirmed=[label]
        )
        return asyncio.run(watching)[label]


def run(tiny):
    receivers, seconds, steps, runs = (50, 2, (0, 1), 1) if tiny else (10_000, 30, (0, 5, 15), 5)
    warnings, sent, frames, waits = early_warnings(clock.now()), [], 0, {}
    with rig.fresh_topics() as connection:
        topic = rig.frames_topic(connection)
        load = FleetLoad(topic, receivers, seconds, per_batch=20)
        # The first start is not counted: it has no checkpoint, and knows no fleet.
        sent.append(next(warnings))
        start_behind(connection, receivers, sent[-1])
        for rounds in steps:
            for _ in range(rounds):
                # One that is sent only once, so that no repeat hides a loss.
                sent.append(next(warnings))
                once = Request(0, lone_request(topic, "probe", sent[-1]))
                asyncio.run(send(connection, [once, *load.requests], paced=False))
            frames += rounds * load.frames
            for _ in range(runs):
                sent.append(next(warnings))
                waits.setdefault(frames, []).append(start_behind(connection, receivers, sent[-1]))
        with rig.started_worker(connection) as worker:
            started = perf_counter()
            worker.wait_ready(600)
            took, read = perf_counter() - started, worker.metric("saiki_frames_total")
            megabytes = peak_megabytes(worker.process.pid)
        check_alerts(rig.published(connection), load.sent + sent)

    without = median(each.from_sending for each in waits[0]) / 1000
    for frames, some in waits.items():
        first = [each.from_sending / 1000 for each in some]
        confirmed = median(each.confirmed for each in some) / 1000
        figure = f"{median(first):.2f} s, worst {max(first):.2f} s; CONFIRMED {confirmed:.2f} s"
        target = frames and "1 s later at most"
        show(f"behind {frames:,} frames", figure, target, median(first) - without <= 1)
    show("the rest of the backlog", f"{read:,.0f} frames in {took:.0f} s, {megabytes:.0f} MB")
