import re
from datetime import timedelta

from prometheus_client.parser import text_string_to_metric_families

from streams import clock
from streams.kafka.topics import HEARTBEAT, RECEIVERS
from streams.web import health, tokens
from streams.web.metrics import ViewMetrics
from streams.web.view import View
from streams.worker import metrics as worker_metrics
from tests.support.feeding import sentences
from tests.support.kafka import create_topics, kafka_flags, wait_until
from tests.web.events import NOW
from tests.web.serving import Client, command, heartbeat, receiver
from tests.web.test_serve import write

# On either side of each limit of docs/api.md.
FLEET = [
    receiver("nearly", NOW - timedelta(seconds=179), bad_frames=20, clock_skew_ms=60_000),
    receiver("dead", NOW - timedelta(seconds=181), bad_frames=50),
    receiver("retired", NOW - timedelta(hours=25)),
    receiver("old-recording", signals=[]),
    receiver("noisy", bad_frames=21, disputed_frames=1),
    receiver("liar", disputed_frames=2),
    receiver("late", clock_skew_ms=-60_001),
]


def nonzero(families, name):
    samples = (each for family in families for each in family.samples if each.name == name)
    return {tuple(each.labels.values()): each.value for each in samples if each.value}


def view_of_the_fleet():
    view = View(lambda: clock.to_milliseconds(NOW))
    view.receivers = {each["receiver"]: each for each in FLEET}
    view.heartbeats["QZSS"] = heartbeat()
    view.set_current(True)
    return view


def test_the_api_its_metrics_and_the_workers_agree_on_each_receiver():
    view = view_of_the_fleet()
    assert health.fleet(view, slice(0))["counts"] == {"suspect": 3, "silent": 1, "ok": 1}
    served = list(ViewMetrics(view).collect())
    assert nonzero(served, "saiki_receivers") == {
        ("QZSS", "suspect"): 3,
        ("QZSS", "silent"): 1,
        ("QZSS", "ok"): 1,
    }
    assert nonzero(served, "saiki_receiver_silent_seconds") == {("dead", "QZSS"): 181}
    worker_metrics.show_receivers(FLEET, view.now())
    troubled = nonzero(worker_metrics.TROUBLED_RECEIVERS.collect(), "saiki_troubled_receivers")
    assert troubled == {(each,): 1 for each in ("silent", "bad_frames", "disputed", "clock_skew")}


def test_with_no_worker_nothing_is_said_of_the_receivers():
    view = view_of_the_fleet()
    view.heartbeats["QZSS"] = heartbeat(NOW - timedelta(minutes=1))
    served = list(ViewMetrics(view).collect())
    assert nonzero(served, "saiki_serve_problems") == {("worker_silent",): 1}
    assert not nonzero(served, "saiki_receivers")


def test_the_command_counts_uploads_and_names_a_receiver_that_died_before_it_began(
    connection, tmp_path
):
    token = tokens.issue(file := tmp_path / "tokens", "roof-1")
    create_topics(connection, frame_partitions=1)
    now = clock.to_datetime(clock.now())
    write(connection, RECEIVERS, ("dead", receiver("dead", now - timedelta(hours=1))))
    with command("serve", *kafka_flags(connection), "--tokens", file, "--metrics-port=0") as server:
        write(connection, HEARTBEAT, ("QZSS", heartbeat(clock.to_datetime(clock.now()))))
        port = re.search(r"metrics on port (\d+)", server.log())[1]

        def scraped(name):
            text = Client(f"http://127.0.0.1:{port}").text("/metrics")
            return nonzero(text_string_to_metric_families(text), name)

        for each in token, "revoked":
            headers = {"Authorization": f"Bearer {each}"}
            server.open("/v1/frames", headers, sentences(range(3))).close()
        assert scraped("saiki_gateway_requests_total") == {("200",): 1, ("401",): 1}
        assert scraped("saiki_gateway_frames_total") == {("accepted",): 3}
        assert [*wait_until(lambda: scraped("saiki_receiver_silent_seconds"))] == [("dead", "QZSS")]
        assert server.status("/metrics") == 404
