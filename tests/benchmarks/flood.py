"""How long honest alerts take while one receiver sends 2,000 distinct messages, and without."""

import asyncio
from itertools import islice

from streams import Settings, clock, signals
from streams.feeder.batching import in_batches
from streams.kafka.batches import encode_batch
from streams.signals.qzss import l1s
from tests.benchmarks import rig
from tests.benchmarks.live import in_order, probes, spread
from tests.benchmarks.load import FleetLoad, Request, lone_request, partition_of, request
from tests.benchmarks.measure import peak_megabytes, show
from tests.benchmarks.traffic import SLOT, early_warnings
from tests.support import floods
from tests.support.kafka import produce, wait_until
from tests.support.worker import read_active

_FLOOD_AT = 3
"""Seconds: between two of the fleet's bursts."""
FLOODER = "flooder"
NEIGHBOUR = next(
    name
    for name in map("receiver-{:06}".format, range(1000))
    if partition_of(name.encode()) == partition_of(FLOODER.encode())
)


def _records(name, frames):
    return [(name, encode_batch(batch)) for batch, _ in in_batches(frames)]


def _fill(connection, worker, count):
    """Leave the state as an earlier flood would. Nothing waits, as the two are the fleet."""
    frames = floods.hypocentres(count, clock.now() - 10 * clock.MINUTE)
    records = _records("earlier-1", frames) + _records("earlier-2", frames)
    produce(connection, rig.frames_topic(connection), records)
    wait_until(lambda: len(read_active(connection)) == count)
    wait_until(lambda: worker.metric("saiki_events_total", verification="CORROBORATED") >= count)
    # They came at once, so all are looked at again at once. An earlier flood would be past that.
    settled_at = (clock.now() + Settings().grace_ms) / clock.SECOND
    wait_until(lambda: worker.metric("saiki_tracker_timestamp_seconds") > settled_at)


def measure(flood, receivers, seconds, count, honest):
    """The waits of what the fleet heard, of what one receiver heard, and of one right behind the
    flood, and peak megabytes.
    """
    coming = early_warnings(clock.now())
    behind, *lone = islice(coming, honest + 1)
    news = {slot: next(coming) for slot in range(2, seconds * clock.SECOND // SLOT)}
    heard_by_all = list(map(l1s.to_hex, news.values()))
    forged = flood(count, clock.now()) if flood else []
    with rig.fresh_topics() as connection:
        with rig.started_worker(connection) as worker:
            topic = rig.frames_topic(connection)
            worker.wait_ready()
            if flood:
                _fill(connection, worker, count)
            load = FleetLoad(topic, receivers, seconds, news=news)
            requests = load.requests + probes(connection, lone, _FLOOD_AT, seconds - 4, burst=None)
            for key, value in _records(FLOODER, forged):
                records = {partition_of(key.encode()): [(key.encode(), value)]}
                requests.append(Request(_FLOOD_AT, request(topic, records)))
            right_behind = lone_request(topic, NEIGHBOUR, behind)
            requests.append(Request(_FLOOD_AT + 0.002, right_behind, l1s.to_hex(behind)))
            waits = asyncio.run(
                rig.send_and_watch(connection, in_order(requests), confirmed=heard_by_all)
            )
            megabytes = peak_megabytes(worker.process.pid)
        published = {frame for event in rig.published(connection) for frame in event["frames"]}
    assert not flood or published & set(map(_as_published, forged)), "the flood did not arrive"
    behind, *lone = (waits[l1s.to_hex(each)].from_sending for each in (behind, *lone))
    return [waits[each] for each in heard_by_all], lone, behind, megabytes


def _as_published(frame):
    identity = signals.check(frame.signal, frame.data).identity
    return l1s.to_hex(identity) if frame.signal == "QZSS" else identity.hex().upper()


def run(tiny):
    fleets = {1000: floods.FLOODS, 10_000: floods.FLOODS[:1]}
    seconds, count, honest = 20, 2000, 100
    if tiny:
        fleets, seconds, count, honest = {50: floods.FLOODS[:1]}, 6, 30, 3
    for receivers, kinds in fleets.items():
        for flood in (None, *kinds):
            news, lone, behind, megabytes = measure(flood, receivers, seconds, count, honest)
            show(
                f"{receivers:,} receivers, {flood.__name__ if flood else 'no flood'}",
                f"{spread(lone)}; right behind it {behind:.0f} ms; "
                f"CONFIRMED in {max(each.confirmed for each in news):.0f} ms; {megabytes:.0f} MB",
            )
