"""Two workers on a real broker, of which the leader fails."""

import signal

import pytest

from streams.kafka import topics
from tests.faults.rig import running_rig
from tests.faults.single import TEST, announced, send, warning_frame
from tests.support import air
from tests.support.kafka import read_all, wait_until
from tests.support.worker import read_active, read_topic
from tests.worker.test_app import drills


@pytest.fixture
def rig(kafka, connection):
    with running_rig(kafka, connection) as rig:
        yield rig
        print(rig.logs())  # pytest shows it if the test fails


def broadcast(connection, frame):
    """To enough receivers that each worker sifts some."""
    for name in air.fleet(8):
        send(connection, frame, receiver=name)


def test_a_standby_publishes_what_a_stuck_leader_could_not_and_then_gives_way(rig, connection):
    leader, standby = rig.heal(), rig.standby()
    leader.arm("hang_drills")
    send(connection, warning_frame(13101, TEST), warning_frame(1101))
    wait_until(lambda: read_active(connection))

    # It stays in its group, and its ticks go on.
    leader.arm("hang_tracker")
    send(connection, warning_frame(1102))
    wait_until(lambda: 1102 in announced(connection) and len(read_active(connection)) == 2)
    assert standby.metric("saiki_takeovers_total") >= 1
    assert set(wait_until(lambda: drills(connection))) == {13101}
    wait_until(lambda: standby.metric("saiki_alert_latency_seconds_sum") > 0.3)

    leader.disarm("hang_tracker")
    wait_until(lambda: rig.tracker() is leader and announced(connection).count(1102) >= 2)
    by_id = {}
    for event in read_topic(connection, "alerts"):
        assert by_id.setdefault(event["event_id"], event) == event


def test_a_leader_that_thaws_does_not_take_the_active_topic_back(rig, connection):
    leader, _ = rig.heal(), rig.standby()
    leader.arm("hang_tracker")
    broadcast(connection, warning_frame(1101))
    wait_until(lambda: read_active(connection))
    # It holds the first revision, and has yet to write it to the active topic.
    leader.process.send_signal(signal.SIGSTOP)
    leader.disarm("hang_tracker")
    broadcast(connection, warning_frame(1102))
    wait_until(lambda: len(read_active(connection)) == 2)
    leader.process.send_signal(signal.SIGCONT)
    rig.heal()
    broadcast(connection, warning_frame(1103))
    wait_until(lambda: len(read_active(connection)) == 3)

    revisions = {}
    for event in read_topic(connection, "active"):
        assert event["revision"] >= revisions.get(event["alert_id"], 0)
        revisions[event["alert_id"]] = event["revision"]
    assert all(record.value for record in read_all(connection, rig.name(topics.ACTIVE)))


def test_a_standby_with_other_settings_goes_on_from_what_the_leader_published(rig, connection):
    leader = rig.add_worker("--publish-level", "CONFIRMED").wait_ready()
    other = rig.add_worker()
    rig.standby()
    send(connection, warning_frame(1101))
    wait_until(lambda: "the leader makes other events" in other.log)
    assert announced(connection) == []
    assert rig.retire(leader, signal.SIGTERM) == 0
    assert wait_until(lambda: announced(connection)) == [1101]
