"""The agents of the Faust app, on a real broker: what one's trouble does to the others."""

import signal

import pytest

from streams.kafka import topics
from streams.worker.checkpoint import unpack
from tests.faults.rig import running_rig
from tests.faults.single import TEST, announced, send, warn, warning_frame
from tests.support.kafka import read_all, wait_until
from tests.support.worker import read_active, read_topic, running_worker

# The broker then answers with an error that no producer retries.
REFUSING = {"message.timestamp.type": "CreateTime", "message.timestamp.before.max.ms": "0"}


@pytest.fixture
def rig(kafka, connection):
    with running_rig(kafka, connection) as rig:
        yield rig
        print(rig.logs())  # pytest shows it if the test fails


def drills(connection):
    events = read_topic(connection, "drills")
    return [int(event["areas"][0]["code"]) for event in events if "NEW" in event["changes"]]


def alerts_in_checkpoint(rig):
    stored = read_all(rig.connection, rig.name(topics.STATE))
    return len(unpack(stored[-1].value)[0].alerts.by_id) if stored else 0


def test_refused_drills_hold_up_no_alert_and_come_later_though_they_did_not_fit(rig, connection):
    rig.configure(topics.DRILLS, REFUSING)
    worker = rig.add_worker("--stuck-after", 3, armed=["little_room_for_drills"]).wait_ready()
    for ward in range(1, 5):
        send(connection, warning_frame(13100 + ward, TEST))
        warn(connection, 1100 + ward)
    wait_until(lambda: len(read_active(connection)) == 4)
    # At two attempts a second, this outlasts --stuck-after and the wait for a checkpoint.
    wait_until(lambda: worker.metric("saiki_produce_failures_total", topic="drills") > 8)
    assert worker.get("/healthz")[0] == worker.get("/readyz")[0] == 200
    assert (drills(connection), alerts_in_checkpoint(rig)) == ([], 0)

    rig.configure(topics.DRILLS, {})
    wait_until(lambda: alerts_in_checkpoint(rig) == 8)
    assert drills(connection) == [13101, 13102, 13103, 13104]
    assert announced(connection) == [1101, 1102, 1103, 1104]
    assert "making them again" in worker.log


def test_a_drill_that_is_still_refused_at_a_stop_is_left_to_the_next_worker(rig, connection):
    rig.configure(topics.DRILLS, REFUSING)
    worker = rig.heal(1)
    send(connection, warning_frame(13101, TEST))
    warn(connection, 1101)
    assert rig.retire(worker, signal.SIGTERM) == 0
    assert "Traceback" not in worker.log
    rig.configure(topics.DRILLS, {})
    rig.add_worker()
    assert wait_until(lambda: drills(connection)) == [13101]


def test_an_agent_that_raises_loses_nothing(rig, connection):
    worker = rig.add_worker(armed=["publisher_raises"])
    warn(connection, 1101)
    assert "the Faust app starts again: RuntimeError('sabotage')" in worker.log
    assert worker.metric("saiki_rejects_total", reason="internal_error") == 1


def test_a_killed_worker_leaves_nothing_on_disk(connection, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with running_worker(connection, env={"TMPDIR": str(tmp_path)}):
        pass
    assert list(tmp_path.iterdir()) == []
