"""The longest that a warning waits when one of two workers is killed or frozen."""

import asyncio
import random
import signal
from contextlib import ExitStack
from itertools import islice
from statistics import median
from threading import Timer

from streams import Frame, clock
from streams.kafka.batches import encode_batch
from streams.signals.qzss import l1s
from tests.benchmarks import rig
from tests.benchmarks.live import in_order
from tests.benchmarks.load import FleetLoad, Request, partition_of, request
from tests.benchmarks.measure import show
from tests.benchmarks.traffic import check_alerts, early_warnings
from tests.support.kafka import wait_until
from tests.support.worker import Worker

_SECONDS = 14
"""The fault comes after 4 to 5 s, and the groups notice it 6 s later."""
_WARNINGS_A_SECOND = 10

# The signal, whether it strikes the leader, and whether a new worker is started at once.
_FAULTS = {
    "leader killed": (signal.SIGKILL, True, False),
    "leader frozen": (signal.SIGSTOP, True, False),
    "standby killed": (signal.SIGKILL, False, False),
    "leader killed, and started again at once": (signal.SIGKILL, True, True),
}


def run(tiny):
    receivers, runs = (200, 1) if tiny else (2000, 3)
    dice = random.Random(1)
    _, duplicates = _play(receivers, dice, None)
    show("no fault", f"{duplicates} duplicated events", "none", not duplicates)
    for name, fault in _FAULTS.items():
        waits = [_play(receivers, dice, fault)[0] for _ in range(runs)]
        figure = f"median {median(waits):.2f} s, worst {max(waits):.2f} s"
        show(name, figure, "1 s", max(waits) <= 1)


def _play(receivers, dice, fault):
    """The longest wait in seconds, and how many events were published twice."""
    with rig.fresh_topics() as connection, ExitStack() as stack:

        def start_worker():
            worker = Worker(connection)
            stack.callback(worker.stop, signal.SIGKILL)
            return worker

        def strike(how, at_leader, is_replaced):
            (leader if at_leader else standby).process.send_signal(how)
            if is_replaced:
                start_worker()

        leader, standby = start_worker().wait_ready(), start_worker().wait_ready()
        wait_until(lambda: standby.metric("saiki_standby_ready"))
        load = FleetLoad(rig.frames_topic(connection), receivers, _SECONDS)
        sent = list(islice(early_warnings(clock.now()), (_SECONDS - 2) * _WARNINGS_A_SECOND))
        warnings = [
            Request(2 + number / _WARNINGS_A_SECOND, _heard(connection, data, receivers, dice), key)
            for number, data in enumerate(sent)
            for key in [l1s.to_hex(data)]
        ]
        if fault:
            Timer(4 + dice.random(), strike, fault).start()
        waits = asyncio.run(rig.send_and_watch(connection, in_order(load.requests + warnings)))
        events = rig.published(connection)
    check_alerts([each for each in events if each["category"] == "earthquake_early_warning"], sent)
    by_id = {each["event_id"]: each for each in events}
    assert all(by_id[each["event_id"]] == each for each in events)
    return max(wait[0] for wait in waits.values()) / 1000, len(events) - len(by_id)


def _heard(connection, data, receivers, dice):
    """By a receiver of each worker: they take the partitions in turn.

    Ten warnings a second from the whole fleet would measure the tracker's speed instead.
    """
    value, records = encode_batch([Frame("QZSS", data, 184)]), {}
    while len(records) < 2:
        key = b"receiver-%06d" % dice.randrange(receivers)
        if (partition := partition_of(key)) < 2:
            records[partition] = [(key, value)]
    return request(rig.frames_topic(connection), records)
