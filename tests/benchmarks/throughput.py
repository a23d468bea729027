"""One worker, a bare loop and the obvious design, all reading the same records from Kafka."""

import asyncio
import json
import subprocess
import sys
import time
import uuid
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from streams.kafka import topics
from streams.signals.qzss import l1s
from tests.benchmarks import rig
from tests.benchmarks.baselines import bare_loop
from tests.benchmarks.load import FleetLoad, send
from tests.benchmarks.measure import show
from tests.benchmarks.traffic import check_alerts
from tests.support.kafka import wait_until
from tests.support.shared import ROOT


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


def run(tiny):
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

    show("work", f"{load.frames:,} frames in {load.records:,} records of {receivers:,} receivers")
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
