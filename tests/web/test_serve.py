"""`saiki serve` on a real Kafka."""

import os
import socket
from urllib.parse import urlsplit

import pytest

from streams import clock
from streams.avro import codec
from streams.kafka.topics import ACTIVE, ALERTS, DRILLS, HEARTBEAT, RECEIVERS
from tests.support.kafka import (
    create_topics,
    fresh_connection,
    kafka_flags,
    produce,
    running_cluster,
    wait_until,
)
from tests.web.events import event
from tests.web.serving import command, heartbeat, receiver

READ = (ALERTS, DRILLS, ACTIVE, HEARTBEAT, RECEIVERS)


def write(connection, topic, *records):
    """A dict is encoded; bytes and None go as they are."""
    encode = codec(topic.schema).encode
    pairs = [(key, encode(value) if isinstance(value, dict) else value) for key, value in records]
    produce(connection, topic.name(connection.prefix), pairs)


def wait_until_ready(server):
    wait_until(lambda: server.status("/readyz") == 200)


def test_it_rebuilds_from_the_topics_and_a_stream_resumes_on_another_server(connection):
    now = clock.to_datetime(clock.now())
    with command("serve", *kafka_flags(connection)) as first:
        wait_until(lambda: "no topic" in first.log())
        assert [first.status(path) for path in ("/healthz", "/readyz", "/v1/alerts")] == [
            200,
            503,
            503,
        ]
        create_topics(connection, *READ)
        wait_until_ready(first)
        assert first.json("/v1/alerts")["problems"] == ["worker_silent"]
        with first.stream() as stream:
            write(connection, ALERTS, ("bad", b"not avro"), ("a", event("a")))
            assert stream.next_alert() == "a-1"
            # An open stream must not hold up the end.
            first.process.terminate()
            first.process.wait(30)

    write(connection, ALERTS, ("b", event("b")), ("b", None))
    write(connection, DRILLS, ("x", event("x", status="DRILL", at=now)))
    write(
        connection,
        ACTIVE,
        *[("tsunami/1", event("a")), ("tsunami/2", event("b")), ("tsunami/1", None)],
        *[("tsunami/2", b"\xc3\x01damaged"), ("tsunami/3", event("x", status="DRILL"))],
    )
    health = ("gone", receiver("gone", now)), ("gone", None), ("r", receiver("r", now))
    write(connection, RECEIVERS, *health)
    with command("serve", *kafka_flags(connection)) as second:
        # The first answer that is not a refusal must already be whole.
        wait_until(lambda: second.status("/v1/alerts") != 503)
        assert second.ids("/v1/alerts") == ["b"]
        assert second.ids("/v1/drills") == ["x"]
        assert second.ids("/v1/history") == ["b", "a"]
        assert [each["receiver"] for each in second.json("/v1/receivers")["receivers"]] == ["r"]
        assert second.json("/v1/status")["skipped_records"] == 4
        with second.stream("", {"Last-Event-ID": stream.last_id}) as resumed:
            assert resumed.next_alert() == "b-1"
            write(connection, ACTIVE, ("tsunami/2", None))
            resumed.next("in_force")
        assert second.ids("/v1/alerts") == []
        write(connection, HEARTBEAT, ("QZSS", heartbeat(clock.to_datetime(clock.now()))))
        wait_until(lambda: second.json("/v1/status")["problems"] == [])


@pytest.mark.long
def test_it_survives_a_broker_outage_and_logs_no_token():
    reader = {"Authorization": "Bearer s3cret"}
    with running_cluster() as cluster:
        connection = fresh_connection(cluster)
        create_topics(connection, *READ)
        write(connection, ACTIVE, ("tsunami/1", event("a")))
        environment = os.environ | {"SAIKI_READ_TOKEN": "s3cret", "SAIKI_LOG_LEVEL": "debug"}
        with command("serve", *kafka_flags(connection), env=environment) as server:
            wait_until_ready(server)
            assert server.status("/v1/alerts?token=s3cret") == 401
            with socket.create_connection(("127.0.0.1", urlsplit(server.url).port)) as garbled:
                garbled.sendall(b"GET / HTTP/1.1\r\nAuthorization Bearer s3cret\r\n\r\n")
                assert b" 400 " in garbled.recv(100)

            with server.stream("", reader) as stream:
                cluster.kill()
                wait_until(lambda: stream.next("status")[1]["problems"] == ["broker_lost"])
                assert server.json("/v1/alerts", reader)["alerts"][0]["alert_id"] == "a"
                assert (server.status("/healthz"), server.status("/readyz")) == (200, 503)
                cluster.restart()
                write(connection, ALERTS, ("b", event("b")))
                write(connection, ACTIVE, ("tsunami/1", None))
                assert stream.next_alert() == "b-1"
                stream.next("in_force")
            assert server.json("/v1/alerts", reader)["alerts"] == []
            assert "s3cret" not in server.log()
