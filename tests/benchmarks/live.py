"""A fleet in real time, with early warnings among its frames, and what that costs the workers."""

import asyncio
import random
from contextlib import ExitStack
from itertools import islice
from time import perf_counter
from typing import NamedTuple

from streams import clock
from streams.kafka import topics
from streams.signals.qzss import l1s
from tests.benchmarks import rig
from tests.benchmarks.load import BURST, FleetLoad, Request, lone_request, request
from tests.benchmarks.measure import peak_megabytes, percentile
from tests.benchmarks.traffic import SLOT, check_alerts, early_warnings
from tests.support.kafka import read_all, wait_until


class Result(NamedTuple):
    news: list[rig.Wait]
    """For each early warning that the whole fleet heard, from its first frame."""
    lone: list[rig.Wait]
    """For each that one receiver heard."""
    hops: list[rig.Wait]
    cores: list[float]
    """This and the next two have one value for each worker."""
    megabytes: list[float]
    frames: list[float]
    reports: list[int]
    """The size of each record of the sightings topic."""


def probes(connection, warnings, start, seconds, burst=BURST):
    """Each warning from another of the receivers, and as many bare hops.

    They are sent at random moments while the fleet is delivering.
    """
    moments, hops = random.Random(1), topics.REJECTS.name(connection.prefix)
    requests = []
    for number, data in enumerate(warnings):
        key = b"hop-%d" % number
        frame = lone_request(rig.frames_topic(connection), f"receiver-{number:06}", data)
        hop = request(hops, {0: [(key, data)]})
        for each, label in ((frame, l1s.to_hex(data)), (hop, key)):
            due = moments.randrange(0, seconds * clock.SECOND, SLOT)
            due += moments.uniform(0, burst or SLOT)
            requests.append(Request(start + due / clock.SECOND, each, label))
    return requests


def in_order(requests):
    return sorted(requests, key=lambda each: each.due)


def spread(milliseconds):
    p50, p99 = (percentile(milliseconds, share) for share in (0.5, 0.99))
    return f"p50 {p50:.1f} ms, p99 {p99:.1f} ms, worst {max(milliseconds):.1f} ms"


def live(receivers, seconds, warnings, workers=1, burst=BURST):
    """After the first slot, the whole fleet hears a new early warning in each. `warnings` more are
    heard by one receiver each.
    """
    with rig.fresh_topics() as connection, ExitStack() as stack:
        running = [stack.enter_context(rig.started_worker(connection)) for _ in range(workers)]
        # One broker beside the worker cannot take 80,000 batches a second.
        per_batch = max(1, receivers // 10_000)
        coming = early_warnings(clock.now())
        news = {slot: next(coming) for slot in range(1, seconds * clock.SECOND // SLOT)}
        load = FleetLoad(rig.frames_topic(connection), receivers, seconds, per_batch, burst, news)
        sent, heard_by_all = list(islice(coming, warnings)), list(map(l1s.to_hex, news.values()))
        requests = in_order(load.requests + probes(connection, sent, 2, seconds - 2, burst))
        for worker in running:
            worker.wait_ready()
        wait_until(lambda: sum(map(_partitions, running)) == topics.FRAMES.partitions)

        cpu, started = [rig.cpu_seconds(worker) for worker in running], perf_counter()
        started_at = clock.now()
        waits = asyncio.run(rig.send_and_watch(connection, requests, confirmed=heard_by_all))
        cores = [
            (rig.cpu_seconds(worker) - before) / (perf_counter() - started)
            for worker, before in zip(running, cpu, strict=True)
        ]
        rig.wait_for_frames(running, load.frames + warnings)
        reports = read_all(connection, topics.SIGHTINGS.name(connection.prefix))
        result = Result(
            [waits[each] for each in heard_by_all],
            [waits[l1s.to_hex(each)] for each in sent],
            [wait for label, wait in waits.items() if isinstance(label, bytes)],
            cores,
            [peak_megabytes(worker.process.pid) for worker in running],
            [worker.metric("saiki_frames_total") for worker in running],
            [len(report.value) for report in reports if report.timestamp >= started_at],
        )
        stack.close()
        events = rig.published(connection)
    check_alerts(events, load.sent + sent)
    assert max(event["verification"]["receiver_count"] for event in events) <= receivers
    assert not any(each.confirmed for each in result.lone)
    return result


def _partitions(worker):
    """How many it was last given."""
    return worker.log.rpartition("sifting partitions")[2].partition("]")[0].count(",") + 1
