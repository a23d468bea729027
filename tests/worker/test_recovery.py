"""One thing goes wrong, and the worker's answer to it is followed closely."""

import signal
import time

import pytest
from aiokafka.admin import NewTopic

from streams import Settings, clock
from streams.kafka import topics
from streams.pipeline.reports import Report
from streams.worker.checkpoint_table import KEY
from streams.worker.report_codec import encode_report
from tests.faults.rig import Rig, running_rig, tolerant
from tests.faults.single import TEST, announced, send, warn, warning_frame
from tests.support.command import saiki
from tests.support.kafka import create_topics, free_port, kafka_flags, produce, read_all, wait_until
from tests.support.partitions import sift
from tests.support.worker import read_active, read_topic

SAPPORO, CHIYODA = 1101, 13101


@pytest.fixture
def rig(kafka, connection):
    with running_rig(kafka, connection) as rig:
        yield rig
        print(rig.logs())  # pytest shows it if the test fails


def in_force(rig):
    return sorted(int(each["areas"][0]["code"]) for each in read_active(rig.connection).values())


def delete(rig, topic):
    rig.admin(lambda admin: admin.delete_topics([rig.name(topic)]))
    # What a topic takes in its last moment goes with it.
    wait_until(tolerant(lambda: not read_all(rig.connection, rig.name(topic))))


def test_sigterm_drains_and_a_restart_announces_nothing_again(rig, connection):
    frame = warning_frame(SAPPORO)
    worker = rig.heal(1)
    send(connection, frame)
    wait_until(lambda: announced(connection))
    assert rig.retire(worker, signal.SIGTERM) == 0
    send(connection, frame)
    rig.heal(1)
    warn(connection, CHIYODA)
    assert announced(connection) == [SAPPORO, CHIYODA]


@pytest.mark.long
def test_an_unreadable_checkpoint_is_rebuilt_from_the_reports(rig, connection):
    worker = rig.heal(1)
    warn(connection, SAPPORO)
    rig.retire(worker, signal.SIGTERM)
    produce(connection, rig.name(topics.STATE), [(KEY, b"not a checkpoint")])
    worker = rig.heal(1)
    warn(connection, CHIYODA)

    first, again, _ = read_topic(connection, "alerts")
    assert first == again
    wait_until(lambda: in_force(rig) == [SAPPORO, CHIYODA])
    assert all(record.value for record in read_all(connection, rig.name(topics.ACTIVE)))
    assert "cannot read the checkpoint" in worker.log
    assert worker.metric("saiki_rejects_total", reason="internal_error") == 1


@pytest.mark.long
def test_a_long_rebuild_holds_up_no_new_alert(rig, connection):
    worker = rig.heal(1)
    warn(connection, SAPPORO)
    rig.retire(worker, signal.SIGTERM)
    produce(connection, rig.name(topics.STATE), [(KEY, b"not a checkpoint")])
    tick = next(encode_report(Report()))
    produce(connection, rig.name(topics.SIGHTINGS), [("QZSS", tick)] * 21_000)
    worker = rig.add_worker(armed=["slow_rebuild"])
    warn(connection, CHIYODA)
    assert worker.get("/readyz")[0] == 503

    worker.disarm("slow_rebuild")
    wait_until(lambda: in_force(rig) == [SAPPORO, CHIYODA])
    wait_until(lambda: "has been rebuilt" in worker.log)
    early, again = (
        each for each in read_topic(connection, "alerts") if each["areas"][0]["code"] == "13101"
    )
    assert early == again


def test_a_recovery_that_raises_is_tried_again(rig, connection):
    worker = rig.add_worker(armed=["recovery_raises"])
    warn(connection, SAPPORO)
    assert "the Faust app starts again: RuntimeError('sabotage')" in worker.log


def test_a_recovery_that_times_out_is_tried_again_with_one_line(rig, connection):
    worker = rig.add_worker(armed=["recovery_times_out"])
    warn(connection, SAPPORO)
    assert "Kafka did not answer during the table's recovery" in worker.log
    assert "Traceback" not in worker.log


def test_what_the_reader_skips_is_fetched_again(rig, connection):
    worker = rig.heal(1)
    before = worker.metric("saiki_reread_reports_total")
    worker.arm("reader_skips")
    warn(connection, SAPPORO)
    assert worker.metric("saiki_reread_reports_total") > before


def test_a_record_that_kafka_never_takes_is_set_aside(rig, connection):
    rig.configure(topics.DRILLS, {"max.message.bytes": "100"})
    worker = rig.heal(1)
    send(connection, warning_frame(CHIYODA, TEST))
    warn(connection, SAPPORO)
    (rejected,) = wait_until(lambda: read_topic(connection, "rejects", "reject"))
    assert rejected["reason"] == "undeliverable"
    assert worker.metric("saiki_rejects_total", reason="undeliverable") == 1


def test_a_refused_checkpoint_is_counted_and_holds_nothing_up(rig, connection):
    rig.configure(topics.STATE, {"max.message.bytes": "100"})
    worker = rig.heal(1)
    wait_until(lambda: worker.metric("saiki_produce_failures_total", topic="state"))
    warn(connection, SAPPORO)
    assert "a checkpoint was not stored" in worker.log


def test_a_write_to_the_active_topic_that_hangs_holds_up_no_alert(rig, connection):
    worker = rig.add_worker("--stuck-after", 3, armed=["hang_active"]).wait_ready()
    warn(connection, SAPPORO)
    wait_until(lambda: worker.get("/healthz")[1].startswith("the active topic's writer"))
    warn(connection, CHIYODA)
    assert in_force(rig) == []
    worker.disarm("hang_active")
    wait_until(lambda: in_force(rig) == [SAPPORO, CHIYODA])


def test_the_active_topic_is_put_right(rig, connection):
    rig.heal(1)
    warn(connection, SAPPORO)
    ((subject, _),) = wait_until(lambda: read_active(connection)).items()
    (record,) = read_all(connection, rig.name(topics.ACTIVE))
    produce(connection, rig.name(topics.ACTIVE), [(subject, None), ("long over", record.value)])
    wait_until(lambda: list(read_active(connection)) == [subject])


@pytest.mark.parametrize("topic", [topics.SIGHTINGS, topics.ACTIVE], ids=lambda topic: topic.suffix)
def test_a_deleted_topic_is_made_again(rig, connection, topic):
    worker = rig.heal(1)
    warn(connection, SAPPORO)
    # Enough that the new topic's offsets are lower. The next test has the other case.
    wait_until(lambda: in_force(rig) and len(read_all(connection, rig.name(topics.SIGHTINGS))) > 40)
    delete(rig, topic)
    warn(connection, CHIYODA)
    wait_until(lambda: in_force(rig) == [SAPPORO, CHIYODA])
    worker.wait_ready()


def test_a_sightings_topic_that_is_made_anew_and_already_longer_is_read_from_its_start(
    rig, connection
):
    worker, name = rig.heal(1), rig.name(topics.SIGHTINGS)
    warn(connection, SAPPORO)
    worker.process.send_signal(signal.SIGSTOP)
    length = len(read_all(connection, name))
    delete(rig, topics.SIGHTINGS)
    time.sleep(1)
    create_topics(connection)
    (_, news), *_ = sift([(clock.now(), "roof", warning_frame(CHIYODA))], lambda _: 0, Settings())
    tick = next(encode_report(Report()))
    produce(connection, name, [("QZSS", each) for each in [news, *[tick] * (length + 20)]])
    worker.process.send_signal(signal.SIGCONT)
    wait_until(lambda: CHIYODA in announced(connection))


@pytest.mark.parametrize("topic", [topics.SIGHTINGS, topics.ACTIVE], ids=lambda topic: topic.suffix)
def test_a_topic_with_two_partitions_is_refused(kafka, connection, topic):
    name = topic.name(connection.prefix)
    Rig(kafka, connection).admin(lambda admin: admin.create_topics([NewTopic(name, 2, 1)]))
    flags = [*kafka_flags(connection), "--metrics-port", free_port()]
    line = saiki("worker", *flags, status=1).stderr.splitlines()[-1]
    assert f"{name} has 2 partitions, and must have exactly one" in line
