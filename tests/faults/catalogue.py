"""The faults. Each begins with two ready workers, and returns the moment at which it struck.

Those that take a worker take the one that runs the tracker, which is the worse case.
"""

import signal
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from streams import clock
from streams.kafka import topics
from streams.kafka.batches import encode_batch
from streams.kafka.group import SESSION_SECONDS
from streams.signals.frame import Frame
from streams.signals.qzss import dcx, l1s
from tests.faults.rig import tolerant
from tests.support.kafka import produce, read_all, wait_until
from tests.support.worker import read_topic

STEPS = (
    "before_report",
    "before_commit",
    "after_commit",
    "before_alert",
    "before_active",
    "before_table_write",
    "before_changelog",
    "after_changelog",
)
BUG_PLACES = ("sift", "report", "step", "decode")


def kill(rig, random):
    victim = rig.tracker()
    time.sleep(random.random())
    rig.retire(victim)
    return clock.now()


def crash(step, rig, random):
    victim = rig.tracker()
    victim.crash_at(step)
    rig.retire(victim)
    return clock.now()


def clean_stop(rig, random):
    victim, struck_at = rig.tracker(), clock.now()
    assert rig.retire(victim, signal.SIGTERM) == 0, victim.log
    return struck_at


def freeze(rig, random):
    """The worker wakes with a state, queues and unsent records from before it was replaced."""
    victim = rig.tracker()
    time.sleep(random.random())
    victim.process.send_signal(signal.SIGSTOP)
    struck_at = clock.now()
    time.sleep(SESSION_SECONDS)
    others = [worker for worker in rig.workers if worker is not victim]
    wait_until(lambda: any(worker.metric("saiki_tracker_running") for worker in others))
    time.sleep(1 + 2 * random.random())
    victim.process.send_signal(signal.SIGCONT)
    return struck_at


def pause(rig, random):
    """Long enough for the standby to take over, and too short for the group to notice."""
    victim = rig.tracker()
    victim.process.send_signal(signal.SIGSTOP)
    struck_at = clock.now()
    time.sleep(0.4 + 3 * random.random())
    victim.process.send_signal(signal.SIGCONT)
    return struck_at


def stuck(rig, random):
    """The leader's ticks go on, while its alerts never reach Kafka."""
    victim, struck_at = rig.tracker(), clock.now()
    victim.arm("hang_tracker")
    rig.wait_for_alert(struck_at + 2 * clock.SECOND)
    victim.disarm("hang_tracker")
    return struck_at


def kill_standby(rig, random):
    rig.retire(rig.standby())
    return clock.now()


def join_and_leave(rig, random):
    """A third and a fourth come, and two leave while the group is still rebalancing."""
    struck_at, first = clock.now(), rig.tracker()
    newcomers = [rig.add_worker(), rig.add_worker()]
    wait_until(lambda: all(worker.get("/healthz")[0] for worker in newcomers))
    for worker in first, random.choice(newcomers):
        time.sleep(random.random() / 2)
        assert rig.retire(worker, signal.SIGTERM) == 0, worker.log
    return struck_at


def rebuild(rig, random):
    """No worker is left, so no state is either, and the changelog has been compacted."""
    rig.configure(topics.STATE, {"segment.ms": "500", "min.cleanable.dirty.ratio": "0.01"})
    name = rig.name(topics.STATE)
    oldest = wait_until(lambda: read_all(rig.connection, name))[0].offset
    wait_until(lambda: read_all(rig.connection, name)[0].offset > oldest)
    rig.configure(topics.STATE, {})
    for worker in list(rig.workers):
        rig.retire(worker)
    struck_at = clock.now()
    rig.heal(1)
    return struck_at


def outage(rig, random, seconds=None):
    for node in range(rig.nodes):
        rig.cluster.kill(node)
    struck_at = clock.now()
    time.sleep(seconds or 5 * random.random())
    with ThreadPoolExecutor() as threads:
        list(threads.map(rig.cluster.restart, range(rig.nodes)))
    wait_for_replicas(rig)
    return struck_at


def long_outage(rig, random):
    """Afterwards the fleet sends all that it heard meanwhile, oldest first."""
    struck_at = outage(rig, random, seconds=600)
    rig.wait_for_alert(clock.now(), timeout=600)
    return struck_at


def lose_leader(rig, random):
    topic = random.choice([topics.SIGHTINGS, topics.ALERTS, topics.STATE])
    leader = rig.partition(topic)["leader"]
    rig.cluster.kill(leader)
    struck_at = clock.now()
    # Alerts must flow again while the node is still down.
    rig.wait_for_alert(struck_at + clock.SECOND)
    rig.cluster.restart(leader)
    wait_for_replicas(rig)
    return struck_at


def wait_for_replicas(rig):
    def in_sync():
        described = rig.admin(lambda admin: admin.describe_topics())
        return all(len(p["isr"]) == rig.nodes for each in described for p in each["partitions"])

    wait_until(tolerant(in_sync), 120)


def refusal(rig, random):
    """The broker answers with an error that no producer retries, until the topic is put right."""
    tracker = rig.tracker()
    failures = partial(tracker.metric, "saiki_produce_failures_total", topic="alerts")
    before = failures()
    strict = {"message.timestamp.type": "CreateTime", "message.timestamp.before.max.ms": "0"}
    rig.configure(topics.ALERTS, strict)
    struck_at = clock.now()
    wait_until(lambda: failures() >= before + 2)
    rig.configure(topics.ALERTS, {})
    return struck_at


def bugs(rig, random):
    """A frame for each place where our code can raise. No alert may come of them."""

    def set_aside():
        rejects = read_topic(rig.connection, "rejects", "reject")
        ours = [each for each in rejects if each["rejected_at"] >= clock.to_datetime(struck_at)]
        assert {each["reason"] for each in ours} <= {"internal_error"}
        return all(any(place in each["detail"] for each in ours) for place in BUG_PLACES)

    struck_at, records = clock.now(), []
    for place in BUG_PLACES:
        fields = {"alert_type": 1, "country": dcx.JAPAN, "provider": 1, "hazard": 100}
        fields |= {"version": 1, "municipality": random.randrange(1, 1 << 16)}
        frame = Frame("QZSS", dcx.encode(fields, l1s.PREAMBLES[0], 0), 184)
        records.append((f"bug-in-{place}", encode_batch([frame])))
    produce(rig.connection, rig.name(topics.FRAMES), records)
    wait_until(set_aside)
    return struck_at


def reader_skips(rig, random):
    tracker, struck_at = rig.tracker(), clock.now()
    before = tracker.metric("saiki_reread_reports_total")
    tracker.arm("reader_skips")
    wait_until(lambda: tracker.metric("saiki_reread_reports_total") > before + 50)
    tracker.disarm("reader_skips")
    return struck_at


FAULTS = {
    "kill": kill,
    **{f"crash_{step}": partial(crash, step) for step in STEPS},
    **{
        fault.__name__: fault
        for fault in (
            clean_stop,
            freeze,
            pause,
            stuck,
            kill_standby,
            join_and_leave,
            rebuild,
            outage,
            lose_leader,
            refusal,
            bugs,
            reader_skips,
        )
    },
}
