"""The chart's own commands, environments and probes, against a Kafka with TLS and SASL."""

import signal
from contextlib import ExitStack

import pytest
from prometheus_client.parser import text_string_to_metric_families

from streams.kafka.connection import Connection
from tests.deploy.chart import pod_of, render, running_pod, status
from tests.deploy.tools import background
from tests.support.certificates import make_certificates
from tests.support.command import SAIKI
from tests.support.kafka import create_topics, free_port, kafka_flags, running_cluster, wait_until
from tests.support.worker import read_topic
from tests.web.serving import Client

pytestmark = pytest.mark.long

PASSWORD = "not-so-secret"


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    certificates = make_certificates(tmp_path_factory.mktemp("certificates"))
    secrets = {
        "authority": {"ca.crt": certificates.ca.read_text()},
        "user": {"password": PASSWORD},
        "readers": {"token": "reader"},
    }
    with running_cluster(security=certificates.security({"saiki": PASSWORD})) as cluster:
        yield cluster, secrets


def release(cluster, prefix, *flags):
    sasl = {"mechanism": "SCRAM-SHA-512", "username": "saiki"}
    kafka = {
        "brokers": cluster.address_of("SASL_SSL"),
        "topicPrefix": prefix,
        "framePartitions": 2,
        "tls": {"enabled": True, "ca": {"existingSecret": "authority"}},
        "sasl": sasl | {"password": {"existingSecret": "user"}},
    }
    return render({"kafka": kafka, "serve": {"readToken": {"existingSecret": "readers"}}}, *flags)


def start(pods, pod, secrets):
    """Start a pod, and wait until it passes each of its probes."""
    (container,) = pod["spec"]["containers"]
    port, *_ = ports = [free_port() for _ in container["ports"]]
    process, log = pods.enter_context(running_pod(pod, secrets, ports))
    for name in "startupProbe", "readinessProbe", "livenessProbe":
        probe = container[name]["httpGet"]
        assert probe["port"] == container["ports"][0]["name"]

        def passes(path=probe["path"]):
            assert process.poll() is None, log()
            return status(port, path) == 200

        wait_until(passes, 120)
    return process, port


def helm_test(manifests, secrets):
    with running_pod(pod_of(manifests, "test"), secrets) as (process, log):
        return process.wait(150), log()


def test_the_pods_pass_their_probes_and_helm_test_passes_every_time(secured):
    cluster, secrets = secured
    watcher = "--set=watch.enabled=true,watch.places={Wajima}"
    # With no grace, a dispute would show at once.
    manifests = release(cluster, "live", "--set=worker.settings.grace=0", watcher)
    connection = Connection(cluster.address, "live")
    with ExitStack() as pods:
        worker, _ = start(pods, pod_of(manifests, "worker"), secrets)
        serve, port = start(pods, pod_of(manifests, "serve"), secrets)
        assert status(port, "/v1/alerts") == 401

        fleet = "simulate", "dcr-drill", "--loop", "--receivers=8", *kafka_flags(connection)
        with background(*SAIKI, *fleet):
            wait_until(lambda: read_topic(connection, "drills"))
            # It is ready only once it hears the fleet.
            start(pods, pod_of(manifests, "watch"), secrets)
            for _ in range(2):
                code, log = helm_test(manifests, secrets)
                assert code == 0, log

        for process, component in (serve, "serve"), (worker, "worker"):
            process.send_signal(signal.SIGTERM)
            grace = pod_of(manifests, component)["spec"]["terminationGracePeriodSeconds"]
            assert process.wait(grace) == 0

    events = read_topic(connection, "drills")
    ours = [event for event in events if event["verification"]["receivers"] == ["helm-test-1"]]
    assert len({event["alert_id"] for event in ours}) == 2
    assert {event["verification"]["level"] for event in ours} == {"UNCONFIRMED"}
    assert not any(event["unknown_codes"] or event["areas"] for event in ours)
    assert not read_topic(connection, "alerts")


def test_helm_test_is_confirmed_beside_a_large_fleet_and_does_not_join_it(secured):
    cluster, secrets = secured
    strict = "--set=worker.settings.publishLevel=CONFIRMED,worker.settings.quorumReceivers=3"
    manifests = release(cluster, "strict", strict)
    connection = Connection(cluster.address, "strict")

    def fleet_size():
        """Listening sites, and live receivers of any signal."""
        scraped = Client(f"http://127.0.0.1:{port}").text("/metrics")
        families = {each.name: each.samples for each in text_string_to_metric_families(scraped)}
        names = "saiki_listening_sites", "saiki_live_receivers"
        return [sum(each.value for each in families[name]) for name in names]

    fleet = "simulate", "dcr-drill", "--loop", "--receivers=200", *kafka_flags(connection)
    with ExitStack() as pods:
        _, port = start(pods, pod_of(manifests, "worker"), secrets)
        pods.enter_context(background(*SAIKI, *fleet))
        wait_until(lambda: fleet_size() == [200, 200])
        code, log = helm_test(manifests, secrets)
        assert code == 0, log
        # The gauges are set at every heartbeat.
        beats = len(read_topic(connection, "heartbeat", "heartbeat"))
        wait_until(lambda: len(read_topic(connection, "heartbeat", "heartbeat")) > beats + 3)
        assert fleet_size() == [200, 200]


def test_helm_test_fails_without_a_worker(secured):
    cluster, secrets = secured
    create_topics(Connection(cluster.address, "idle"), frame_partitions=1)
    code, log = helm_test(release(cluster, "idle", "--set=test.timeoutSeconds=3"), secrets)
    assert code == 1
    assert "No event within 3 s" in log
