"""News at the head of a backlog goes first, and the backlog still ends as if read in order."""

import signal

import pytest

from streams import Frame, clock
from streams.kafka import topics
from streams.kafka.batches import encode_batch
from streams.signals import ews
from streams.worker.head import BEHIND_BYTES
from tests.faults.rig import running_rig
from tests.faults.single import announced, send, warn, warning_frame
from tests.support.air import FOUR, NULL, START, codes, fleet, l_alert, level, lifted, tsunami
from tests.support.kafka import produce, wait_until
from tests.support.partitions import Cluster
from tests.support.worker import read_topic

WARNING, LIFTING = tsunami(360), lifted(360, minute=1)
FEW, MANY = fleet(3), fleet(30)


class Outage(Cluster):
    def __init__(self, names, before=NULL):
        """Those receivers hear `before`, and then the workers stop."""
        super().__init__(2)
        for data in NULL, before:
            self.sky(data, names)
        self.stalled = {0, 1}

    def sky(self, data, names, seconds=2):
        for _ in range(0, seconds, 2):
            for name in names:
                self.send(name, [Frame("QZSS", data, prn) for prn in FOUR[:2]])
            self.wait(2)

    def start_workers(self):
        self.read_heads(since=self.now - 4000)

    def levels(self, coast):
        return [level(each) for each in self.events if codes(each) == [coast]]


def test_news_at_the_head_is_confirmed_first_and_an_older_lifting_does_not_end_it():
    outage = Outage(MANY, WARNING)
    outage.sky(LIFTING, MANY)
    outage.sky(NULL, MANY, 120)
    outage.sky(tsunami(360, warning=4, minute=2), MANY)
    outage.start_workers()

    def the_new_warning_stands():
        event = outage.active["tsunami/360"]
        assert (event["severity"], level(event)) == ("EXTREME", "CONFIRMED")

    the_new_warning_stands()
    assert "ALL_CLEAR" not in [each["action"] for each in outage.events]
    outage.after_step = the_new_warning_stands
    outage.read_backlog()
    assert "ALL_CLEAR" in [each["action"] for each in outage.events]


def test_a_warning_in_the_backlog_that_the_head_has_lifted_is_published_and_never_in_force():
    outage = Outage(MANY)
    outage.sky(WARNING, MANY)
    outage.sky(NULL, MANY, 60)
    outage.sky(LIFTING, MANY)
    outage.start_workers()
    in_force = []
    outage.after_step = lambda: in_force.extend(outage.active)
    outage.read_backlog()
    assert not in_force and "ISSUE" in [each["action"] for each in outage.events]


def test_a_lifting_in_the_backlog_is_not_measured_against_sites_that_came_up_later():
    outage = Outage(FEW, WARNING)
    outage.sky(LIFTING, FEW)
    outage.sky(NULL, FEW, 180)
    outage.sky(NULL, MANY, 4)
    outage.start_workers()
    assert level(outage.active["tsunami/360"]) == "CONFIRMED"
    outage.read_backlog()
    assert not outage.active


def test_an_end_signal_at_the_head_closes_a_start_in_the_backlog():
    outage, hour = Outage(FEW), ews.Hour.of(START.astimezone(clock.JST))
    for kind, seconds in ("start2", 60), ("end", 2):
        for name in "ab":
            outage.send(name, [Frame("EWS", ews.encode(ews.Announcement(kind, 0x6A6, hour)))])
        outage.sky(NULL, FEW, seconds)
    outage.start_workers()
    outage.read_backlog()
    start = next(each for each in outage.events if each["status"] == "ACTUAL")
    (in_force,) = outage.active.values()
    assert (in_force["action"], in_force["supersedes"]) == ("UPDATE", [start["alert_id"]])


@pytest.mark.parametrize(("before", "after"), [(FEW, MANY), (MANY, FEW)], ids=["grown", "shrunk"])
def test_liars_at_the_head_or_in_the_backlog_meet_the_fleet_of_their_time(before, after):
    outage, liars = Outage(before, WARNING), ["x", "y", "z"]
    if before is MANY:
        outage.sky(LIFTING, liars)
    outage.sky(NULL, before, 180)
    outage.sky(NULL, after, 2)
    if after is MANY:
        for name in liars:
            outage.send(name, [Frame("QZSS", LIFTING, prn) for prn in FOUR], partition=0)

    def the_warning_stands():
        assert level(outage.active["tsunami/360"]) == "CONFIRMED"

    outage.after_step = the_warning_stands
    outage.start_workers()
    outage.restart_tracker()
    outage.sky(NULL, after, 70)
    outage.read_backlog()
    outage.sky(NULL, after, 10)
    assert [level(each) for each in outage.events if each["action"] == "ALL_CLEAR"][
        -1
    ] == "DISPUTED"


def test_half_a_transmission_at_the_start_of_the_head_is_not_disputed():
    outage = Outage(MANY)
    outage.sky(NULL, MANY, 60)
    for name in MANY:
        outage.now += 1
        outage.send(name, [Frame("QZSS", l_alert(), 184)])
    outage.read_heads(since=outage.now - 1)
    outage.sky(NULL, MANY, 30)
    assert outage.levels(12100)[-1] == "CORROBORATED"
    outage.read_backlog()
    assert "DISPUTED" not in outage.levels(12100) and outage.levels(12100)[-1] == "CONFIRMED"


def test_a_head_that_never_learns_its_listeners_takes_no_confirmation_back():
    outage = Outage(MANY, WARNING)
    outage.sky(WARNING, MANY)
    outage.read_heads(since=outage.now - 4000, is_cut_short=True)
    outage.read_backlog()
    outage.sky(WARNING, MANY, 20)
    levels = outage.levels(360)
    assert set(levels[levels.index("CONFIRMED") :]) == {"CONFIRMED"}


def test_the_tracker_knows_of_the_backlog_until_it_has_been_read():
    outage = Outage(FEW)
    outage.sky(NULL, FEW, 60)
    outage.start_workers()
    outage.wait(60)
    outage.restart_tracker()
    assert outage.tracker.state.fleet.is_behind(outage.now)
    outage.read_backlog()
    outage.wait(10)
    assert not outage.tracker.state.fleet.is_behind(outage.now)


@pytest.mark.long
def test_a_worker_reads_the_head_first_and_vouches_for_nothing_until_the_rest_is_read(
    kafka, connection
):
    nulls = encode_batch([Frame("QZSS", NULL, 184)] * 1000)
    filling = [("roof", nulls)] * (BEHIND_BYTES // len(nulls) + 10)
    with running_rig(kafka, connection) as rig:
        # Past the first megabyte of each of the two readers.
        produce(connection, rig.name(topics.FRAMES), filling[:70])
        send(connection, warning_frame(1101))
        produce(connection, rig.name(topics.FRAMES), [*filling[20:], ("roof", b"unreadable")])
        send(connection, warning_frame(1102))

        worker = rig.add_worker(armed=["stall_in_backlog"])
        wait_until(lambda: announced(connection))
        warn(connection, 1103)
        tracked_at = wait_until(lambda: worker.metric("saiki_tracker_timestamp_seconds"))
        # Long enough for a heartbeat.
        wait_until(lambda: worker.metric("saiki_tracker_timestamp_seconds") > tracked_at + 2.5)
        assert worker.get("/readyz") == (503, "reading a backlog\n")
        assert not any(
            each["receivers"] for each in read_topic(connection, "heartbeat", "heartbeat")
        )
        assert rig.retire(worker, signal.SIGTERM) == 0

        rig.heal(1)
        wait_until(lambda: announced(connection) == [1102, 1103, 1101])
        assert len(wait_until(lambda: read_topic(connection, "rejects", "reject"))) == 1
