"""What frames cost a worker and a disk, from our feeders and from receivers that hold none back."""

import asyncio
import json
import subprocess
import sys
import time
import uuid
from itertools import islice
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from streams import clock
from streams.kafka import topics
from streams.signals.qzss import l1s
from tests.benchmarks import rig
from tests.benchmarks.baselines import bare_loop
from tests.benchmarks.feeder_load import FeederLoad
from tests.benchmarks.live import in_order, probes, spread
from tests.benchmarks.load import FleetLoad, send
from tests.benchmarks.measure import peak_megabytes, show
from tests.benchmarks.traffic import check_alerts, early_warnings
from tests.support.kafka import wait_until
from tests.support.shared import ROOT

_FRAMES_A_SECOND = 2
"""Of one receiver."""


async def rewind(connection):
    consumer = await connection.consumer(group_id=f"{connection.prefix}.sift")
    consumer.assign(partitions := rig.frames_partitions(connection))
    await consumer.commit(dict.fromkeys(partitions, 0))
    await consumer.stop()


def worker(connection, load):
    """From being given its partitions until its metrics, updated each second, show every frame."""
    rig.delete_topics(connection, [each for each in topics.TOPICS if each is not topics.FRAMES])
    asyncio.run(rewind(connection))
    with rig.started_worker(connection) as process:
        deadline = time.monotonic() + 60
        while "sifting partitions" not in process.log:
            assert time.monotonic() < deadline
            time.sleep(0.002)
        cpu, wall = rig.cpu_seconds(process), time.perf_counter()
        rig.wait_for_frames([process], load.frames)
        cost = rig.cpu_seconds(process) - cpu, time.perf_counter() - wall
        wait_until(lambda: process.get("/readyz")[0] == 200)
    check_alerts(rig.published(connection), load.sent)
    return cost


def obvious(connection, load, frames):
    """Its rate over the first frames only, as all of them would take many minutes."""
    with TemporaryDirectory() as folder:
        arguments = [connection.brokers, connection.prefix, uuid.uuid4().hex, folder]
        command = [sys.executable, "-m", "tests.benchmarks.baselines", *arguments, str(frames)]
        result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=120)
        assert Path(folder, "result").exists(), result.stderr
        rate, announced = json.loads(Path(folder, "result").read_text())
    assert announced and set(announced) <= set(map(l1s.to_hex, load.sent))
    return rate


def held_back(tiny):
    receivers, seconds, runs = (50, 8, 1) if tiny else (10_000, 120, 3)
    with rig.fresh_topics() as connection:
        # The air brings a new message about every ten minutes.
        news = {seconds // 4: next(early_warnings(clock.now()))}
        load = FeederLoad(rig.frames_topic(connection), receivers, seconds, news)
        asyncio.run(send(connection, load.requests))
        stored = rig.bytes_on_disk(rig.frames_topic(connection))
        cpu = median(worker(connection, load)[0] for _ in range(runs))

    show("our feeders", f"{load.frames:,} frames in {load.records:,} records")
    rate = load.frames / cpu
    show("worker", f"{rate:,.0f} frames a CPU second", "400,000", rate >= 400_000)
    gigabytes = stored / receivers / seconds * 10_000 * 3 * clock.DAY / clock.SECOND / 1e9
    figure = f"{gigabytes:.0f} GB, {stored / load.frames:.1f} bytes a frame"
    show("three days of 10,000 receivers", figure, "150 GB", gigabytes <= 150)
    return rate


def large_fleet(tiny, rate):
    """As many as take two thirds of that rate, in real time, for a whole round of their health."""
    carried = max(1, int(rate * 2 / 3 / _FRAMES_A_SECOND / 10_000)) * 10_000
    receivers, seconds = (500, 4) if tiny else (min(100_000, carried), 60)
    with rig.fresh_topics() as connection:
        load = FeederLoad(rig.frames_topic(connection), receivers, seconds)
        warnings = list(islice(early_warnings(clock.now()), seconds))
        requests = in_order(load.requests + probes(connection, warnings, 0, seconds, None))
        with rig.started_worker(connection) as process:
            process.wait_ready()
            cpu, started = rig.cpu_seconds(process), time.perf_counter()
            waits = asyncio.run(rig.send_and_watch(connection, requests))
            rig.wait_for_frames([process], load.frames + len(warnings))
            share = (rig.cpu_seconds(process) - cpu) / (time.perf_counter() - started)
            megabytes = peak_megabytes(process.process.pid)
        check_alerts(rig.published(connection), load.sent + warnings)

    show(f"{receivers:,} of our feeders, live", f"{share:.0%} of a core, {megabytes:.0f} MB")
    show("  alerts, from the ack", spread([waits[l1s.to_hex(each)][1] for each in warnings]))


def sent_at_once(tiny):
    receivers, seconds, runs = (50, 2, 1) if tiny else (10_000, 48, 3)
    with rig.fresh_topics() as connection:
        load = FleetLoad(rig.frames_topic(connection), receivers, seconds)
        # At the fleet's own pace, because the broker's timestamps decide what the worker has to do.
        asyncio.run(send(connection, load.requests))
        partitions = rig.frames_partitions(connection)
        ours, bare, naive = [], [], []
        for _ in range(runs):
            bare.append(asyncio.run(bare_loop(connection, partitions, load.frames)))
            ours.append(worker(connection, load))
            naive.append(obvious(connection, load, min(load.frames // 2, 16_000)))

    show("sent at once", f"{load.frames:,} frames in {load.records:,} records")
    rates = {}
    for name, costs in (("worker", ours), ("bare loop", bare)):
        rates[name], by_clock = (load.frames / median(each) for each in zip(*costs, strict=True))
        show(name, f"{rates[name]:,.0f} frames a CPU second, {by_clock:,.0f} by the clock")
    show("obvious design", f"{median(naive):,.0f} frames a CPU second")
    ratio = rates["worker"] / rates["bare loop"]
    enough = ratio >= 2 / 3 and rates["worker"] >= 100_000
    show("worker to bare loop", f"{ratio:.2f}", "two thirds, and 100,000 a second", enough)
    ratio = rates["worker"] / median(naive)
    show("worker to obvious design", f"{ratio:.0f} times", "25 times", ratio >= 25)


def run(tiny):
    large_fleet(tiny, held_back(tiny))
    sent_at_once(tiny)
