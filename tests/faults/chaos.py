"""Play a fleet into real Kafka, inject faults, heal, drain, and audit what was published.

python -m tests.faults.chaos --faults 50 --seed 1
"""

import argparse
import logging
import os
import sys
import time
from collections import defaultdict
from itertools import pairwise
from pathlib import Path
from random import Random
from statistics import median

from streams import clock
from tests.faults import surroundings
from tests.faults.audit import Audit
from tests.faults.catalogue import FAULTS, long_outage
from tests.faults.large_fleet import LargeFleet
from tests.faults.traffic import Traffic
from tests.support.kafka import wait_until

USUAL = FAULTS | surroundings.FAULTS
EVERY = USUAL | {"long_outage": long_outage}

TAKEOVER_SECONDS = {
    name: 3
    for name in FAULTS
    if name.startswith(("kill", "crash_", "clean_stop", "freeze", "pause", "stuck"))
}
"""Well short of the group's timeout. The benchmark `takeover` has the finer figure."""


def play(
    rig,
    faults,
    seed,
    crowd=0,
    receivers=0,
    drained=lambda found: not found.lost and not found.wrong,
):
    """`faults` are (name, function) pairs. Return the findings, and when each fault struck."""
    random, strikes = Random(seed), []
    if crowd:
        # It would use up the receivers' allowance, and what follows would be refused as a flood.
        rig.common_flags = "--new-message-limit", "1000000"
    rig.heal()
    if receivers:
        traffic = LargeFleet(rig.connection, seed, receivers)
    else:
        traffic = Traffic(rig.connection, seed, crowd)
    try:
        if crowd:
            wait_until(lambda: _has_taken_in(rig.tracker(), crowd), 300)
        rig.wait_for_alert(clock.now() + clock.SECOND)
        for name, fault in faults:
            rig.standby()
            strikes.append((name, fault(rig, random)))
            # The survivors must take over by themselves, before any replacement is started.
            rig.wait_for_alert(clock.now())
            rig.heal()
    finally:
        traffic.stop()
    audit, deadline = Audit(rig.connection, traffic.sent, bool(receivers)), time.monotonic() + 60
    while not drained(found := audit.findings()) and time.monotonic() < deadline:
        time.sleep(1)
    rig.heal()
    return found, strikes


def _has_taken_in(worker, alerts):
    return (
        worker.metric("saiki_remembered_alerts") >= alerts
        and not worker.metric("saiki_waiting_messages")
        and worker.metric("saiki_tracker_timestamp_seconds") > time.time() - 1
    )


def schedule(names, count, seed):
    """Every fault once, in a random order, and then again."""
    random, chosen = Random(seed), []
    while len(chosen) < count:
        chosen += random.sample(names, len(names))
    return chosen[:count]


def timings(found, strikes):
    """For each kind of fault: seconds to the first later alert, and the longest that one waited."""
    measured = defaultdict(list)
    for (name, struck_at), (_, until) in pairwise([*strikes, (None, clock.now())]):
        first = min(out for heard, out in found.delays if heard >= struck_at) - struck_at
        waits = [
            out - heard for heard, out in found.delays if struck_at <= out and heard < until - 1000
        ]
        measured[name].append((first / clock.SECOND, max(waits, default=0) / clock.SECOND))
    return measured


def report(found, strikes, targets):
    """Print the results, and return whether every target was met."""
    print(f"\n{'fault':26}{'times':>6}{'first alert, median':>21}{'worst':>8}{'longest wait':>14}")
    slow = []
    for name, pairs in sorted(timings(found, strikes).items()):
        firsts, waits = zip(*pairs, strict=True)
        print(
            f"{name:26}{len(pairs):6}{median(firsts):19.1f} s"
            f"{max(firsts):6.1f} s{max(waits):12.1f} s"
        )
        if max(*firsts, *waits) > targets.get(name, float("inf")):
            slow.append(f"{name} took over {targets[name]} s")
    print(
        f"\n{len(strikes)} faults, {found.alerts} alerts in {found.events} events: "
        f"{len(found.lost)} lost, {len(found.wrong)} wrong, {found.duplicates} duplicated events"
    )
    for kind, problems in ("lost", found.lost), ("wrong", found.wrong), ("slow", slow):
        for problem in problems[:20]:
            print(f"{kind}: {problem}")
    return not (found.lost or found.wrong or slow)


def announced(names):
    for number, name in enumerate(names, 1):
        print(f"{number}/{len(names)} {name} (load {os.getloadavg()[0]:.1f})", flush=True)
        yield name, EVERY[name]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=50, help="how many (default: 50)")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--brokers", type=int, choices=(1, 3), default=3)
    parser.add_argument("--only", nargs="+", choices=EVERY, metavar="FAULT", help=" ".join(EVERY))
    load = parser.add_mutually_exclusive_group()
    load.add_argument("--crowd", type=int, default=0, help="alerts in force from the start")
    load.add_argument("--receivers", type=int, default=0, help="a large fleet, such as 10000")
    parser.add_argument("--log", type=Path, help="a file for the workers' logs")
    options = parser.parse_args()
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
    with surroundings.rig_and_missing_faults(options.brokers) as (rig, missing):
        names = [name for name in options.only or USUAL if name not in missing]
        if not names:
            parser.error("none of those faults can be made here")
        faults = announced(schedule(names, options.faults, options.seed))
        played = play(rig, faults, options.seed, options.crowd, options.receivers)
        # What one receiver alone hears has to wait for its partition's next worker.
        met = report(*played, targets={} if options.receivers else TAKEOVER_SECONDS)
        if options.log:
            options.log.write_text(rig.logs())
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
