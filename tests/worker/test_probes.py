"""What an operator and an orchestrator see of a worker."""

import json
import signal
import subprocess

import psutil
import pytest

from tests.faults.rig import running_rig
from tests.faults.single import announced, send, warn, warning_frame
from tests.support.command import SAIKI, saiki
from tests.support.kafka import (
    free_port,
    fresh_connection,
    kafka_flags,
    running_cluster,
    wait_until,
)


def test_a_wrong_address_gives_one_line():
    address = f"127.0.0.1:{free_port()}"
    result = saiki("worker", "--broker", address, status=1)
    (line,) = result.stderr.splitlines()
    assert line.startswith(f"saiki: cannot connect to Kafka at {address}")
    assert not result.stdout


@pytest.mark.long
def test_three_workers_become_ready_log_cleanly_and_listen_on_one_port(kafka, connection):
    with running_rig(kafka, connection) as rig:
        # The first group of a new broker is told to wait for its coordinator, which is logged.
        rig.retire(rig.heal(1), signal.SIGTERM)
        workers = [rig.add_worker("--log-format", "json") for _ in range(3)]
        rig.heal(3)
        warn(connection, 1101)
        for worker in workers:
            assert worker.get("/healthz") == (200, "ok\n")
            assert worker.get("/table/")[0] == 404
            sockets = psutil.Process(worker.process.pid).net_connections()
            listening = [each.laddr for each in sockets if each.status == psutil.CONN_LISTEN]
            assert listening == [("127.0.0.1", worker.port)]
        for worker in workers:
            rig.heal(0)
            assert rig.retire(worker, signal.SIGTERM) == 0
            assert {json.loads(line)["level"] for line in worker.log.splitlines()} == {"info"}


def test_standard_output_stays_empty(connection):
    command = [*SAIKI, "worker", *kafka_flags(connection), "--metrics-port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            assert any(b"ready" in line for line in process.stderr)
        finally:
            process.terminate()
        assert process.communicate()[0] == b"" and process.returncode == 0


def test_a_worker_that_cannot_recover_is_neither_ready_nor_healthy(kafka, connection):
    with running_rig(kafka, connection) as rig:
        worker = rig.add_worker("--stuck-after", 3, armed=["recovery_hangs"])

        def stuck():
            assert worker.get("/readyz")[0] != 200
            return "the tracker has made no progress" in worker.get("/healthz")[1]

        wait_until(stuck)


@pytest.mark.parametrize(
    ("fault", "stage"), [("hang_sift", "the sift loop"), ("hang_tracker", "the tracker")]
)
def test_a_stuck_stage_fails_healthz(kafka, connection, fault, stage):
    with running_rig(kafka, connection) as rig:
        worker = rig.add_worker("--stuck-after", 3, armed=[fault]).wait_ready()
        wait_until(lambda: worker.get("/healthz")[0] == 200)
        send(connection, warning_frame(1101))
        wait_until(lambda: worker.get("/healthz")[1].startswith(f"{stage} has made no progress"))
        assert worker.get("/healthz")[0] == 503 and not announced(connection)


@pytest.mark.long
def test_an_outage_fails_readyz_only_and_is_ridden_out():
    with running_cluster() as cluster, running_rig(cluster, fresh_connection(cluster)) as rig:
        staying, leaving = (rig.add_worker("--stuck-after", 8) for _ in range(2))
        rig.heal()
        cluster.kill()
        wait_until(lambda: staying.get("/readyz") == (503, "Kafka is not answering\n"))
        assert rig.retire(leaving, signal.SIGTERM) == 0

        def has_failed_often():
            assert staying.get("/healthz")[0] == 200
            # A timeout, and then an attempt every half second: well past --stuck-after.
            return staying.metric("saiki_produce_failures_total", topic="sightings") > 12

        wait_until(has_failed_often)
        cluster.restart()
        staying.wait_ready()
        warn(rig.connection, 1101)
        assert "Traceback" not in staying.log + leaving.log
