"""`saiki simulate` into a real Kafka."""

import subprocess
from collections import Counter

import pytest

from streams import clock
from streams.signals.frame import Frame
from tests.simulate.playing import alerts, written
from tests.simulate.test_fleet import FLOOD, FRAMES_EACH
from tests.simulate.test_sky import is_marked
from tests.support.command import SAIKI, saiki
from tests.support.kafka import kafka_flags, read_all, wait_until
from tests.support.worker import read_active, read_avro, read_topic, running_worker


def batches(connection):
    records = read_all(connection, f"{connection.prefix}.frames")
    return [(record, read_avro(record.value, "frame_batch")) for record in records]


def test_one_record_for_each_receiver_and_instant_and_none_before_its_time(connection, tmp_path):
    flags = ["--receivers", 3, "--speed", 200, *kafka_flags(connection)]
    saiki("simulate", written(tmp_path, FLOOD), *flags)
    found = batches(connection)
    assert Counter(record.key for record, _ in found) == dict.fromkeys(
        [b"sim-001", b"sim-002", b"sim-003"], FRAMES_EACH // 4
    )
    for record, batch in found:
        frames = [Frame(**frame) for frame in batch["frames"]]
        assert [frame.satellite for frame in frames] == [184, 185, 186, 189]
        assert all(map(is_marked, frames))
        assert 0 <= record.timestamp - frames[0].heard_at < 5 * clock.MINUTE
        assert not batch["recording"]


def test_only_real_raises_real_alerts(connection, tmp_path):
    with running_worker(connection):
        flags = ["--speed", 5000, *kafka_flags(connection)]
        noisy = ["--receivers", 1, "--forgers", 1, "--bit-errors", 0.0002]
        assert "EWS is left out" in saiki("simulate", "noto", *noisy, *flags).stderr
        # The same receiver, and so behind the rehearsal on the same partition.
        saiki("simulate", written(tmp_path, FLOOD), "--real", "--receivers", 1, *flags)

        def is_through():
            drills = read_topic(connection, "drills")
            cancelled = any(event["action"] == "CANCEL" for event in drills)
            return cancelled and read_active(connection) and drills

        drills = wait_until(is_through)
        assert {event["system"] for event in drills} == {"QZSS_DCR", "ISDBT_AC"}
        assert {event["category"] for event in read_topic(connection, "alerts")} == {"flood"}
        assert {event["category"] for event in read_active(connection).values()} == {"flood"}


@pytest.mark.long
def test_with_a_start_it_is_a_recording_that_keeps_its_dates(connection):
    expected = {alert["alert_id"] for alert in alerts("noto", drill=True)}
    with running_worker(connection):
        flags = ["--receivers", 2, "--speed", 5000, "--start", "2024-01-01T07:06Z"]
        saiki("simulate", "noto", *flags, *kafka_flags(connection))
        wait_until(lambda: {e["alert_id"] for e in read_topic(connection, "drills")} >= expected)
    assert [record.key for record, batch in batches(connection) if batch["last"]].count(
        b"sim-001"
    ) == 1


def test_a_loop_outlasts_the_scenario_and_stops_on_sigterm(connection, tmp_path):
    scenario = written(tmp_path, FLOOD, head='length = "8s"\n')
    flags = ["--receivers", "1", "--loop", "--speed", "100", *kafka_flags(connection)]
    as_a_background_job = ["bash", "-c", 'trap "" INT; exec "$@"', "bash"]
    with subprocess.Popen([*as_a_background_job, *SAIKI, "simulate", scenario, *flags]) as process:
        try:
            wait_until(lambda: len(batches(connection)) > 20)
            process.terminate()
            assert process.wait(30) == 130
        finally:
            process.kill()
