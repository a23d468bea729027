"""Every command against a broker with TLS, mutual TLS, SASL and the authorizer."""

import asyncio
import json
import logging
import os
import socket
import ssl
from base64 import b64encode
from contextlib import aclosing
from dataclasses import replace
from datetime import UTC, datetime

import psutil
import pytest

from streams import subscribe
from streams.errors import UserError
from streams.kafka import rights, topics
from streams.kafka.connection import BrokerUnreachable, Connection
from streams.kafka.topic_check import TopicCheck
from streams.signals.qzss import l1s
from tests.support.acls import Acl, documented, grant
from tests.support.air import tsunami
from tests.support.certificates import make_certificates
from tests.support.command import saiki
from tests.support.feeding import Feeder, frames_on
from tests.support.kafka import (
    configure,
    create_topics,
    delete_records,
    free_port,
    fresh_connection,
    kafka_flags,
    produce,
    read_all,
    running_cluster,
    wait_until,
)
from tests.support.registry import running_registry
from tests.support.shared import ROOT
from tests.support.worker import read_topic, running_worker
from tests.web.serving import command

ROLES = ("feeder", "worker", "serve", "consumer")
PASSWORD, WRONG_PASSWORD, READ_TOKEN = "right-horse-7", "wrong-horse-7", "read-horse-7"
SENDER, BROKER = 0, 1
NOISE = ("Traceback", "Unclosed", "horse")


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    return make_certificates(tmp_path_factory.mktemp("ours"))


@pytest.fixture(scope="module")
def strangers(tmp_path_factory):
    return make_certificates(tmp_path_factory.mktemp("theirs"))


@pytest.fixture(scope="module")
def cluster(certificates):
    security = certificates.security(dict.fromkeys(ROLES, PASSWORD), authorizer=True)
    with running_cluster(security=security) as started:
        yield started


@pytest.fixture
def admin(cluster):
    """A super user's connection, under a new prefix."""
    return fresh_connection(cluster)


def trusting(files, client=None):
    context = ssl.create_default_context(cafile=files.ca)
    if client:
        context.load_cert_chain(client.client_certificate, client.client_key)
    return context


@pytest.fixture
def as_user(cluster, certificates, admin):
    def connection(user, mechanism="PLAIN", password=PASSWORD):
        address = cluster.address_of("SASL_SSL")
        return Connection(address, admin.prefix, trusting(certificates), mechanism, user, password)

    return connection


@pytest.fixture
def variables(cluster, certificates, admin):
    """The environment of a role that logs in this way."""

    def environment(role, way):
        found = {"SAIKI_TOPIC_PREFIX": admin.prefix, "SAIKI_TLS_CA": str(certificates.ca)}
        if way == "MTLS":
            found["SAIKI_TLS_CERT"] = str(certificates.client_certificate)
            found["SAIKI_TLS_KEY"] = str(certificates.client_key)
        elif way != "TLS":
            found |= {"SAIKI_SASL_MECHANISM": way, "SAIKI_SASL_USERNAME": role}
            found["SAIKI_SASL_PASSWORD"] = PASSWORD
        listener = way if way in ("TLS", "MTLS") else "SASL_SSL"
        return found | {"SAIKI_BROKER": cluster.address_of(listener)}

    return environment


def listening(process):
    sockets = psutil.Process(process.pid).net_connections()
    return [each.laddr.ip for each in sockets if each.status == psutil.CONN_LISTEN]


def warning_now():
    return l1s.to_hex(tsunami(360, start=datetime.now(UTC))).encode() + b"\n"


# SCRAM-SHA-256 differs from SCRAM-SHA-512 only in a name, and has a smaller test below.
@pytest.mark.parametrize(
    "way",
    [
        "PLAIN",
        *(pytest.param(way, marks=pytest.mark.long) for way in ("TLS", "MTLS", "SCRAM-SHA-512")),
    ],
)
def test_a_warning_gets_through_with_the_documented_acls(way, admin, variables, tmp_path):
    # With SASL each role is a user with its own rows alone. The TLS listener asks for no name.
    for role in ROLES:
        grant(admin, "CN=client" if way == "MTLS" else role, documented(role))
    create_topics(admin, frame_partitions=1)
    env = {role: variables(role, way) | {"SAIKI_LOG_LEVEL": "debug"} for role in ROLES}
    if way == "PLAIN":
        (tmp_path / "password").write_text(f"{PASSWORD}\n")
        env["worker"]["SAIKI_SASL_PASSWORD"] = WRONG_PASSWORD
        env["worker"]["SAIKI_SASL_PASSWORD_FILE"] = str(tmp_path / "password")
    secured = replace(admin, brokers=env["worker"]["SAIKI_BROKER"])
    reader = {"Authorization": f"Bearer {READ_TOKEN}"}

    with (
        running_worker(secured, env=env["worker"]) as worker,
        command("serve", env=os.environ | env["serve"] | {"SAIKI_READ_TOKEN": READ_TOKEN}) as web,
        Feeder(tmp_path, "-", "--receiver", "roof", env=env["feeder"]) as feeder,
    ):
        feeder.process.stdin.write(warning_now())
        (event,) = wait_until(lambda: read_topic(admin, "alerts")[:1])
        produce(admin, f"{admin.prefix}.frames", [("roof", b"\xc3\x01damaged")])
        simulated = saiki("simulate", "dcx-test", "--speed", 1e6, env=env["feeder"])
        printed = saiki("tail", "--until-end", "--format", "json", env=env["consumer"])
        assert json.loads(printed.stdout.splitlines()[0])["event_id"] == event["event_id"]
        wait_until(lambda: web.status("/readyz") == 200)
        (shown,) = wait_until(lambda: web.json("/v1/alerts", reader)["alerts"])
        assert shown["alert_id"] == event["alert_id"]
        for topic in topics.TOPICS:
            wait_until(lambda topic=topic: read_all(admin, topic.name(admin.prefix)))
        assert listening(worker.process) == listening(web.process) == ["127.0.0.1"]
        assert worker.get("/table/")[0] == 404
        assert worker.stop() == 0
        feeder.stop()
        for log in worker.log, web.log(), feeder.log, simulated.stderr, printed.stderr:
            assert not [word for word in (*NOISE, "Authorization", "authorized") if word in log]


def test_wrong_topics_are_found_with_the_documented_acls(admin, as_user):
    grant(admin, "worker", documented("worker"))
    create_topics(admin, *[each for each in topics.TOPICS if each is not topics.REJECTS])
    for topic in topics.FRAMES, topics.ACTIVE:
        configure(admin, topic, {})
        produce(admin, topic.name(admin.prefix), [("key", b"value")])

    def write_until_stamped_by(who):
        """A broker takes a moment to apply a changed setting."""
        name = topics.FRAMES.name(admin.prefix)

        def is_stamped():
            produce(admin, name, [("key", b"value")])
            return read_all(admin, name)[-1].timestamp_type == who

        wait_until(is_stamped)

    write_until_stamped_by(SENDER)

    async def found(check):
        return [f"{each.topic} {each.setting}={each.found}" for each in await check.faults()]

    async def look():
        rejects = f"{admin.prefix}.rejects exists=false"
        frames = f"{admin.prefix}.frames message.timestamp.type=CreateTime"
        active = f"{admin.prefix}.active cleanup.policy=delete"
        async with TopicCheck(as_user("worker")) as check:
            assert await found(check) == [rejects, frames]
            delete_records(admin, topics.ACTIVE)
            assert await found(check) == [rejects, frames, active]
            configure(admin, topics.FRAMES, topics.FRAMES.config)
            write_until_stamped_by(BROKER)
            assert await found(check) == [rejects, active]

    asyncio.run(look())


@pytest.mark.long
def test_a_wrong_password_is_not_waited_out(variables):
    env = variables("worker", "PLAIN") | {"SAIKI_SASL_PASSWORD": WRONG_PASSWORD}
    result = saiki("worker", "--wait-for-kafka", "--metrics-port", 0, env=env, status=1)
    assert "it refuses the name or the password" in result.stderr


@pytest.mark.long
def test_a_gateway_needs_the_feeders_acl_and_no_log_holds_a_token(admin, variables, tmp_path):
    create_topics(admin, frame_partitions=1)
    grant(admin, "serve", documented("serve"))
    debug = {"SAIKI_LOG_LEVEL": "debug", "SAIKI_TOKENS": str(tmp_path / "tokens")}
    token = saiki("token", "issue", "roof", env=debug).stdout.strip()
    env = variables("serve", "PLAIN")
    refusal = refusal_of("serve", env | {"SAIKI_TOKENS": debug["SAIKI_TOKENS"]})
    assert f"Write on topic {admin.prefix}.frames" in refusal

    grant(admin, "serve", documented("feeder"))
    with command("serve", env=os.environ | env | debug) as web:
        feed = "feed", "-", "--time", "2026-03-04T03:00Z", "--gateway", web.url
        logs = [
            saiki(*feed, stdin=warning_now(), env=debug | {"SAIKI_TOKEN": each}, status=status)
            for each, status in ((token, 0), (f"{token}x", 1))
        ]
        assert len(frames_on(admin, "roof")) == 1
        assert token not in web.log() + "".join(each.stderr for each in logs)


@pytest.mark.long
def test_a_debug_log_does_not_hold_the_registrys_password(admin):
    with running_registry() as registry:
        registry.authorization = "another"
        env = {
            "SAIKI_SCHEMA_REGISTRY": registry.url,
            "SAIKI_SCHEMA_REGISTRY_USERNAME": "me",
            "SAIKI_SCHEMA_REGISTRY_PASSWORD": PASSWORD,
        }
        log = saiki("worker", *kafka_flags(admin), "--log-level", "debug", env=env, status=1).stderr
    assert "HTTP 401" in log
    assert PASSWORD not in log
    assert b64encode(f"me:{PASSWORD}".encode()).decode() not in log


def test_the_extra_acls_let_a_worker_create_topics_and_a_group_resume(admin, as_user):
    grant(admin, "worker", documented("worker") | {Acl("topic", "", "Create")})
    extras = {Acl("topic", "drills", "Read"), Acl("group", "sirens", "Read")}
    grant(admin, "consumer", documented("consumer") | extras)
    worker = as_user("worker", "SCRAM-SHA-256")
    asyncio.run(rights.require_for_worker(worker))
    create_topics(worker)
    produce(admin, f"{admin.prefix}.drills", [("a", frozen_drill())])

    async def first():
        group = f"{admin.prefix}.sirens"
        events = subscribe(as_user("consumer"), drills=True, from_start=True, group=group)
        async with asyncio.timeout(60), aclosing(events):
            return await anext(events)

    assert asyncio.run(first())["status"] == "DRILL"


def frozen_drill():
    return bytes.fromhex((ROOT / "tests/released/1/drills.hex").read_text().split()[0])


@pytest.mark.parametrize("lacking", sorted(documented("worker")), ids="-".join)
@pytest.mark.long
def test_a_worker_names_each_acl_that_it_lacks(lacking, admin, as_user):
    grant(admin, "worker", documented("worker") - {lacking})
    with pytest.raises(UserError) as refusal:
        asyncio.run(rights.require_for_worker(as_user("worker")))
    expected = f"{lacking.operation} on {lacking.resource} {admin.prefix}.{lacking.suffix}"
    assert str(refusal.value).partition(": ")[2] == expected


def refusal_of(name, env):
    """The one line with which a command gives up."""
    arguments = {
        "worker": ["--metrics-port", 0],
        "serve": ["--port", 0],
        "feed": ["-", "--receiver", "roof", "--time", "2026-03-04T03:00Z"],
        "simulate": ["dcx-test"],
        "tail": [],
    }[name]
    result = saiki(name, *arguments, stdin=warning_now(), env=env, status=1, timeout=60)
    greetings = "marked as a drill", "the gateway is on"
    lines = result.stderr.splitlines()
    (line,) = [each for each in lines if not any(greeting in each for greeting in greetings)]
    assert not [word for word in NOISE if word in line]
    return line


@pytest.mark.parametrize(
    ("name", "role", "suffix", "expected"),
    [
        ("worker", "worker", "alerts", "do not allow this user: Write on topic {}"),
        ("serve", "serve", "active", "do not allow this user: Read on topic {}"),
        ("tail", "consumer", "alerts", "do not allow this user: Read on topic {}"),
        ("feed", "feeder", "frames", "{} is missing, or this user may not use it"),
        ("simulate", "feeder", "frames", "do not allow this user: Write on topic {}"),
    ],
)
@pytest.mark.long
def test_a_missing_acl_stops_a_command(name, role, suffix, expected, admin, variables):
    create_topics(admin, frame_partitions=1)
    grant(admin, role, {acl for acl in documented(role) if acl.suffix != suffix})
    line = refusal_of(name, variables(role, "PLAIN"))
    assert expected.format(f"{admin.prefix}.{suffix}") in line


@pytest.mark.parametrize(
    ("name", "mistake", "cause"),
    [
        ("worker", "password", "refuses the name or the password of worker"),
        ("worker", "certificate", "client certificate"),
        ("serve", "address", "connection refused"),
        ("serve", "password", "refuses the name or the password"),
        ("tail", "authority", "its certificate is not trusted"),
        ("feed", "password", "refuses the name or the password"),
        ("simulate", "authority", "its certificate is not trusted"),
    ],
)
@pytest.mark.long
def test_a_mistake_stops_a_command(name, mistake, cause, variables, cluster, strangers):
    env = {
        "password": variables("worker", "SCRAM-SHA-512") | {"SAIKI_SASL_PASSWORD": WRONG_PASSWORD},
        "certificate": variables("worker", "TLS") | {"SAIKI_BROKER": cluster.address_of("MTLS")},
        "authority": variables("worker", "TLS") | {"SAIKI_TLS_CA": str(strangers.ca)},
        "address": {"SAIKI_BROKER": f"127.0.0.1:{free_port()}"},
    }[mistake]
    line = refusal_of(name, env)
    assert line.startswith(f"saiki: cannot connect to Kafka at {env['SAIKI_BROKER']}: ")
    assert cause in line


@pytest.mark.long
def test_a_broker_that_advertises_a_wrong_address_is_told_from_a_wrong_flag():
    elsewhere = f"127.0.0.1:{free_port()}"
    with running_cluster(properties={"advertised.listeners": f"PLAINTEXT://{elsewhere}"}) as lost:
        line = refusal_of("tail", {"SAIKI_BROKER": lost.address})
    assert f"sends its clients to {elsewhere}" in line


def test_a_port_that_never_answers_is_given_up(monkeypatch):
    monkeypatch.setattr("streams.kafka.connection._CONNECT_SECONDS", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        connection = Connection(f"127.0.0.1:{silent.getsockname()[1]}")
        with pytest.raises(BrokerUnreachable, match="no answer"):
            asyncio.run(connection.consumer())


@pytest.mark.long
def test_each_of_many_clients_at_once_is_told_its_own_cause(
    cluster, certificates, strangers, as_user, caplog
):
    at, ours = cluster.address_of, trusting(certificates)
    closed = f"127.0.0.1:{free_port()}"
    wrong = as_user("worker", password=WRONG_PASSWORD)
    cases = [
        (Connection(closed), "connection refused"),
        (Connection(at("TLS")), "need TLS"),
        (Connection(at("PLAINTEXT"), tls=ours), "have no TLS"),
        (Connection(at("SASL_SSL"), tls=ours), "SASL"),
        (Connection(at("TLS"), tls=trusting(strangers)), "not trusted"),
        (Connection(at("MTLS"), tls=ours), "client certificate"),
        (Connection(at("MTLS"), tls=trusting(certificates, strangers)), "client certificate"),
        (replace(wrong, brokers=at("TLS")), "does not use SASL"),
        (replace(wrong, brokers=f"{closed},{wrong.brokers}"), "refuses the name or the password"),
        (as_user("nobody", "SCRAM-SHA-256"), "refuses the name or the password of nobody"),
    ]

    async def try_all(kind):
        attempts = [getattr(connection, kind)() for connection, _ in cases]
        return await asyncio.gather(*attempts, return_exceptions=True)

    for kind in ("admin", "producer", "consumer"):
        for error, (_, cause) in zip(asyncio.run(try_all(kind)), cases, strict=True):
            assert isinstance(error, BrokerUnreachable)
            assert cause in str(error)
    assert not caplog.records


def test_a_live_feeder_with_a_wrong_password_says_so_and_goes_on_spooling(variables, tmp_path):
    wrong = variables("feeder", "PLAIN") | {"SAIKI_SASL_PASSWORD": WRONG_PASSWORD}
    with Feeder(tmp_path, "-", "--receiver", "roof", env=wrong) as feeder:
        feeder.wait_for_log("refuses the name or the password of feeder. Frames wait in")
        feeder.stop()
        assert not [word for word in NOISE if word in feeder.log]


def test_a_program_that_logs_everything_does_not_log_the_password(as_user, caplog):
    async def connect():
        await (await as_user("consumer").admin()).close()

    with caplog.at_level(logging.DEBUG), caplog.at_level(logging.DEBUG, "aiokafka"):
        asyncio.run(connect())
    assert "SaslHandShakeRequest" in caplog.text
    assert PASSWORD not in caplog.text


def test_plain_without_tls_gives_one_warning(admin, caplog):
    # The plain listener ends the handshake before any password is sent.
    clear = replace(admin, sasl_mechanism="PLAIN", sasl_username="a", sasl_password=PASSWORD)
    for _ in range(2):
        with pytest.raises(BrokerUnreachable):
            asyncio.run(clear.admin())
    (record,) = caplog.records
    assert "unencrypted" in record.message
