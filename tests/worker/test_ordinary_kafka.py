"""The worker on brokers, topics and producers that other people have set up."""

import json

import pytest
from aiokafka.admin import NewPartitions
from confluent_kafka import Producer

from deploy.kafka.local_kafka import Cluster, MissingTool
from streams import Frame, clock
from streams.kafka import topics
from streams.kafka.batches import encode_batch
from tests.faults.single import announced, send, warn, warning_frame
from tests.support import air
from tests.support.command import replay, saiki
from tests.support.kafka import (
    ask_admin,
    configure,
    create_as_an_operator,
    create_topics,
    delete_records,
    fresh_connection,
    kafka_flags,
    kcat,
    read_all,
    wait_until,
)
from tests.support.shared import capture, unavailable
from tests.support.worker import Worker, highest_revisions, read_active, read_topic, running_worker
from tests.web.serving import command


def contents(events):
    fields = ("status", "category", "action", "severity", "headline", "areas", "details")
    latest = highest_revisions(events)
    return {key: {name: event[name] for name in fields} for key, event in latest.items()}


@pytest.mark.long
def test_recordings_through_kcat_and_a_late_broker_with_kafkas_defaults_and_zstd():
    recordings = [capture(name) for name in ("drill_0307_nankai.nmea", "dcx_drill_20240604.nmea")]
    cluster = Cluster(quick=False, properties={"compression.type": "zstd"})
    connection = fresh_connection(cluster)
    worker, impatient = (Worker(connection, "--wait-for-kafka") for _ in range(2))
    try:
        with command("serve", "--wait-for-kafka", *kafka_flags(connection)) as server:
            for log in (lambda: worker.log), (lambda: impatient.log), server.log:
                wait_until(lambda log=log: "waiting for Kafka" in log())
            assert worker.get("/healthz")[0] == server.status("/healthz") == 200
            assert worker.get("/readyz")[0] == server.status("/readyz") == 503
            assert impatient.stop() == 0

            cluster.start()
            worker.wait_ready()
            assert f"sifting partitions {list(range(12))}" in worker.log
            for path, codec in zip(recordings, ("snappy", "lz4"), strict=True):
                kcat(connection, topics.FRAMES, path.read_bytes(), "-k", path.stem, "-z", codec)
            expected = contents(replay(*recordings))
            assert len(expected) > 10

            def printed():
                flags = "--drills", "--until-end", "--format", "json", *kafka_flags(connection)
                return contents(map(json.loads, saiki("tail", *flags).stdout.splitlines()))

            wait_until(lambda: len(contents(read_topic(connection, "drills"))) >= len(expected))
            wait_until(lambda: printed() == expected)
            wait_until(lambda: server.json("/v1/status")["problems"] == [])
    except MissingTool as error:
        unavailable(str(error))
    finally:
        print(worker.log)
        worker.stop(), impatient.stop(), cluster.stop()


def test_nothing_on_the_frames_topic_blocks_it_or_vanishes_in_silence(connection):
    create_topics(connection, frame_partitions=1)
    frames = topics.FRAMES.name(connection.prefix)
    for municipality in 1101, 1102, 1103:
        send(connection, warning_frame(municipality))
    delete_records(connection, topics.FRAMES, before=2)
    kcat(connection, topics.FRAMES, b"a header's name must be UTF-8\n", "-H", b"\xff=1")
    producer = Producer({"bootstrap.servers": connection.brokers, "transactional.id": frames})
    producer.init_transactions(60)

    with running_worker(connection) as worker:
        assert wait_until(lambda: announced(connection)) == [1103]
        assert worker.metric("saiki_lost_records_total") == 2
        assert f"2 records of {frames}-0 (offsets 0 to 1) were deleted" in worker.log
        (rejected,) = wait_until(lambda: read_topic(connection, "rejects", "reject"))
        assert (rejected["reason"], rejected["offset"]) == ("bad_batch", 3)
        assert worker.metric("saiki_rejects_total", reason="bad_batch") == 1

        producer.begin_transaction()
        producer.produce(frames, encode_batch([Frame("QZSS", air.NULL, 184)]), "bridge")
        producer.flush(60)
        warn(connection, 1104)
        producer.commit_transaction(60)
        # Offsets 4 and 5 are those two records, and 6 is the marker.
        wait_until(lambda: committed(connection) == [7])
        assert worker.metric("saiki_consumer_lag", topic="frames") == 0

        ask_admin(connection, lambda admin: admin.create_partitions({frames: NewPartitions(2)}))
        wait_until(lambda: len(producer.list_topics(frames).topics[frames].partitions) == 2)
        producer.begin_transaction()
        producer.produce(frames, encode_batch([warning_frame(1105)]), "bridge", partition=1)
        producer.commit_transaction(60)
        wait_until(lambda: 1105 in announced(connection))


def committed(connection):
    group = f"{connection.prefix}.sift"
    offsets = ask_admin(connection, lambda admin: admin.list_consumer_group_offsets(group))
    return [each.offset for each in offsets.values()]


@pytest.mark.long
def test_topics_with_the_brokers_defaults_are_coped_with_and_named(connection):
    for topic, partitions in (topics.FRAMES, 1), (topics.ALERTS, 6), (topics.ACTIVE, 1):
        create_as_an_operator(connection, topic, partitions)
    # A backlog. Ten minutes ago two receivers heard a warning, and only later did eight come up.
    then, frames = clock.now() - 10 * clock.MINUTE, topics.FRAMES.name(connection.prefix)
    producer = Producer({"bootstrap.servers": connection.brokers})
    for names, data, at in (
        (["a", "b"], air.tsunami(360, start=clock.to_datetime(then)), then),
        (air.fleet(8), air.NULL, then + 5 * clock.MINUTE),
    ):
        for name in names:
            batch = encode_batch([Frame("QZSS", data, prn) for prn in (184, 185)])
            producer.produce(frames, batch, name, timestamp=at)
    producer.flush(60)

    with (
        running_worker(connection, "--grace", "0") as worker,
        command("serve", *kafka_flags(connection)) as server,
    ):
        for municipality in range(1101, 1105):
            warn(connection, municipality)
        alerts = read_all(connection, topics.ALERTS.name(connection.prefix))
        assert {each.partition for each in alerts} == {0}
        wait_until(lambda: len(read_active(connection)) == 5)
        tsunami = read_active(connection)["tsunami/360"]
        assert clock.to_milliseconds(tsunami["first_heard_at"]) == then
        assert air.level(tsunami) == "CORROBORATED"

        delete_records(connection, topics.ACTIVE)
        wait_until(lambda: len(read_active(connection)) == 5)

        wait_until(lambda: server.json("/v1/status")["problems"] == ["topic_misconfigured"])
        mends = [each["mend"] for each in server.json("/v1/status")["topic_faults"]]
        alter = f"kafka-configs.sh --bootstrap-server HOST:PORT --alter --topic {connection.prefix}"
        assert mends == [
            f"{alter}.frames --add-config message.timestamp.type=LogAppendTime",
            f"{alter}.active --add-config cleanup.policy=compact",
        ]
        assert all(mend in worker.log for mend in mends)
        assert worker.metric("saiki_topic_faults", topic="active", setting="cleanup.policy") == 1

        for topic in topics.FRAMES, topics.ACTIVE:
            configure(connection, topic, topic.config)
        wait_until(lambda: server.json("/v1/alerts")["problems"] == [])
        assert worker.metric("saiki_topic_faults") == 0
