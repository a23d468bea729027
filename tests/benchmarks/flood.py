"""How long honest alerts take while one receiver sends 2,000 distinct messages, and without."""

import asyncio
from itertools import islice

from streams import clock, signals
from streams.feeder.batching import in_batches
from streams.kafka.batches import encode_batch
from streams.signals.qzss import l1s
from tests.benchmarks import rig
from tests.benchmarks.live import in_order, probes, spread
from tests.benchmarks.load import FleetLoad, Request, lone_request, partition_of, request
from tests.benchmarks.measure import peak_megabytes, show
from tests.benchmarks.traffic import early_warnings
from tests.support import floods
from tests.support.kafka import produce, wait_until
from tests.support.worker import read_active

FLOODER = "flooder"
NEIGHBOUR = next(
    name
    for name in map("receiver-{:06}".format, range(1000))
    if partition_of(name.encode()) == partition_of(FLOODER.encode())
)


def _records(name, frames):
    return [(name, encode_batch(batch)) for batch, _ in in_batches(frames)]


def _fill(connection, worker, count):
    """Leave the state as an earlier flood would. What two receivers have heard waits no turn."""
    frames = floods.hypocentres(count, clock.now() - 10 * clock.MINUTE)
    records = _records("earlier-1", frames) + _records("earlier-2", frames)
    produce(connection, rig.frames_topic(connection), records)
    wait_until(lambda: len(read_active(connection)) == count)
    wait_until(lambda: worker.metric("saiki_events_total", verification="CORROBORATED") >= count)


def measure(flood, receivers, seconds, count, honest):
    """Milliseconds for each honest alert, for one right behind the flood, and peak megabytes."""
    behind, *real = islice(early_warnings(clock.now()), honest + 1)
    forged = flood(count, clock.now()) if flood else []
    with rig.fresh_topics() as connection:
        with rig.started_worker(connection) as worker:
            topic = rig.frames_topic(connection)
            worker.wait_ready()
            if flood:
                _fill(connection, worker, count)
            load = FleetLoad(topic, receivers, seconds)
            requests = load.requests + probes(connection, real, 2, seconds - 2)
            for key, value in _records(FLOODER, forged):
                records = {partition_of(key.encode()): [(key.encode(), value)]}
                requests.append(Request(2, request(topic, records)))
            requests.append(
                Request(2.002, lone_request(topic, NEIGHBOUR, behind), l1s.to_hex(behind))
            )
            waits = asyncio.run(rig.send_and_watch(connection, in_order(requests)))
            megabytes = peak_megabytes(worker.process.pid)
        published = {frame for event in rig.published(connection) for frame in event["frames"]}
    assert not flood or published & set(map(_as_published, forged)), "the flood did not arrive"
    return [waits[l1s.to_hex(each)][1] for each in real], waits[l1s.to_hex(behind)][1], megabytes


def _as_published(frame):
    identity = signals.check(frame.signal, frame.data).identity
    return l1s.to_hex(identity) if frame.signal == "QZSS" else identity.hex().upper()


def run(tiny):
    fleets = {1000: floods.FLOODS, 10_000: floods.FLOODS[:1]}
    seconds, count, honest, rounds = 20, 2000, 100, 2
    if tiny:
        fleets, seconds, count, honest, rounds = {50: floods.FLOODS[:1]}, 4, 30, 3, 1
    for receivers, kinds in fleets.items():
        results = {flood: [] for flood in (None, *kinds)}
        for flood in [*results] * rounds:
            results[flood].append(measure(flood, receivers, seconds, count, honest))
        for flood, runs in results.items():
            waits, behind, megabytes = zip(*runs, strict=True)
            show(
                f"{receivers:,} receivers, {flood.__name__ if flood else 'no flood'}",
                f"{spread([wait for each in waits for wait in each])}; "
                f"right behind it {max(behind):.0f} ms; {max(megabytes):.0f} MB",
            )
