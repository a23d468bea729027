"""Real captures through real Kafka and the worker as a process."""

import json
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

from streams import Frame, clock
from streams.exports.serialize import to_json
from streams.kafka import on_air
from streams.kafka.batches import encode_batch
from streams.signals.qzss import l1s
from tests.support import air, floods, noto
from tests.support.command import replay, saiki
from tests.support.kafka import kafka_flags, produce, read_all, wait_until
from tests.support.shared import CAPTURES, capture
from tests.support.worker import highest_revisions, read_active, read_topic, running_worker


def final(events):
    """Each alert's last revision as JSON, less what depends on how the copies were batched."""
    by_batching = "event_id", "revision", "changes", "published_at"
    return {
        alert_id: {k: v for k, v in event.items() if k not in by_batching}
        for alert_id, event in highest_revisions(
            json.loads(to_json(each)) for each in events
        ).items()
    }


def published(connection):
    return read_topic(connection, "alerts") + read_topic(connection, "drills")


def assert_soon(read, expected):
    try:
        wait_until(lambda: read() == expected, 90)
    finally:
        assert read() == expected


def feed_and_replay(connection, tmp_path, recordings):
    """Feed each file from each of its receivers, and return what replay makes of the same."""
    expected, feeds = [], []
    for path, time, receivers in recordings:
        folder = tmp_path / path.name
        folder.mkdir()
        for name in receivers:
            (folder / name).write_bytes(path.read_bytes())
            feeds.append(
                ("feed", path, "--receiver", name, "--time", time, *kafka_flags(connection))
            )
        expected += replay(*folder.iterdir(), "--time", time)
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda arguments: saiki(*arguments), feeds))
    return final(expected)


@pytest.mark.timeout(400)
@pytest.mark.long
def test_captures_from_several_receivers_give_the_same_alerts_as_replay(connection, tmp_path):
    # The other captures repeat messages of these.
    names = CAPTURES.keys() - {"prn186_20230919.prn32"}
    recordings = [
        (capture(name), CAPTURES[name], ["sendai", "osaka", "naha"][: 1 + number % 3])
        for number, name in enumerate(sorted(names))
    ]
    with running_worker(connection) as worker:
        expected = feed_and_replay(connection, tmp_path, recordings)
        assert len(expected) > 300
        assert_soon(lambda: final(published(connection)), expected)

        for suffix, status in (("alerts", "ACTUAL"), ("drills", "DRILL")):
            events = read_topic(connection, suffix)
            assert {each["status"] for each in events} == {status}
            records = read_all(connection, f"{connection.prefix}.{suffix}")
            for record, event in zip(records, events, strict=False):
                assert record.key.decode() == event["alert_id"]
                assert dict(record.headers)["ce_id"].decode() == event["event_id"]
        assert read_topic(connection, "rejects", "reject") == []

        tsunamis = sum(each["category"] == "tsunami" for each in expected.values())
        assert worker.metric("saiki_alerts_total", category="tsunami") == tsunamis
        assert worker.metric("saiki_frames_total", outcome="copy", satellite="189") > 0
        assert worker.metric("saiki_unknown_codes_total", table="dcr_flood_region") > 0
        # An old recording's alerts are timed only if they do not wait.
        assert worker.metric("saiki_alert_latency_seconds_count") > 0
        assert_soon(lambda: worker.metric("saiki_remembered_alerts"), len(expected))
        assert worker.metric("saiki_open_assemblies") == 0
        assert worker.metric("saiki_consumer_lag", topic="frames") == 0
        assert worker.get("/healthz") == (200, "ok\n")
        assert worker.stop() == 0


@pytest.mark.long
def test_both_terrestrial_signals_pass_through(connection, tmp_path):
    recordings = [
        (capture("terrestrial/ews-start2-2025-07-30-synth.wav"), "2025-07-30T00:41Z", ["a", "b"]),
        (capture("terrestrial/isdbt-ac-computed.csv"), "2024-01-01T07:10Z", ["c"]),
    ]
    with running_worker(connection):
        expected = feed_and_replay(connection, tmp_path, recordings)
        assert {each["system"] for each in expected.values()} == {"EWS", "ISDBT_AC"}
        assert_soon(lambda: final(published(connection)), expected)


def test_the_noto_timeline_holds_in_the_active_topic(connection):
    def holds(check):
        try:
            check(read_active(connection))
        except (AssertionError, KeyError):
            return False
        return True

    with running_worker(connection, "--clock", "recording"):
        for frames, check in noto.steps():
            batch = encode_batch(frames, recording=True)
            produce(connection, f"{connection.prefix}.frames", [("noto", batch)])
            wait_until(lambda check=check: holds(check))
        cancellation = [each for each in published(connection) if each["action"] == "CANCEL"][-1]
        assert cancellation["supersedes"]

        def last_on_air():
            beats = read_all(connection, f"{connection.prefix}.heartbeat")
            return on_air.from_headers([each for beat in beats for each in beat.headers])

        wait_until(lambda: read_active(connection)["tsunami/360"]["alert_id"] in last_on_air())


def test_an_alert_expires_with_no_frame_and_the_heartbeat_tells_of_the_silence(connection):
    early_warning = air.report(1, origin_time=(4, 3, 0), epicenter=390, regions=1)
    nearly_over = Frame("QZSS", early_warning, 184, air.T0 + 5 * clock.MINUTE - 4000)

    def heartbeat():
        beats = read_topic(connection, "heartbeat", "heartbeat")
        return [each for each in beats if each["signal"] == "QZSS"][-1:]

    with running_worker(connection, "--clock", "recording"):
        (silent,) = wait_until(heartbeat)
        assert (silent["last_frame_at"], silent["receivers"]) == (None, 0)
        batch = encode_batch([nearly_over], recording=True)
        produce(connection, f"{connection.prefix}.frames", [("a", batch)])

        def tombstones():
            return [
                each.value is None for each in read_all(connection, f"{connection.prefix}.active")
            ]

        assert_soon(tombstones, [False, True])
        assert_soon(lambda: (heartbeat()[0]["receivers"], heartbeat()[0]["satellites"]), (1, [184]))


def test_bad_records_and_a_flood_are_set_aside_and_a_forger_is_disputed(connection):
    now = clock.to_datetime(clock.now())
    topic, honest = f"{connection.prefix}.frames", air.fleet(8)

    def heard(names, data):
        frames = [Frame("QZSS", data, prn) for prn in (184, 185)]
        return [(name, encode_batch(frames)) for name in names]

    flood = [air.tsunami(coast, minute=-coast, start=now) for coast in range(100, 108)]
    with running_worker(connection, "--grace", "1", "--new-message-limit", "5") as worker:
        produce(connection, topic, [("a", b"rubbish"), ("a", None), ("a", b"\xc3\x01?")])
        produce(connection, topic, heard(honest, air.NULL))
        # As kcat would send them.
        produce(connection, topic, [("liar", "\n".join(map(l1s.to_hex, flood)).encode())])
        produce(connection, topic, heard(honest, air.tsunami(360, start=now)))

        assert_soon(lambda: list(read_active(connection)), ["tsunami/360"])
        assert_soon(lambda: worker.metric("saiki_disputed_messages"), 5)
        assert_soon(
            lambda: sorted(each["reason"] for each in read_topic(connection, "rejects", "reject")),
            ["empty", "flood", "flood", "flood", "no_frame", "unknown_schema"],
        )
        assert worker.metric("saiki_rejects_total", reason="flood") == 3
        # Five forgeries and the real warning, none of which had to wait for a turn.
        assert worker.metric("saiki_alert_latency_seconds_count") == 6
        assert_soon(lambda: worker.metric("saiki_receiver_disputed_ratio", receiver="liar"), 5 / 8)
        assert air.level(read_active(connection)["tsunami/360"]) == "CONFIRMED"


@pytest.mark.long
def test_a_flood_waits_in_the_metrics_while_an_honest_alert_goes_ahead(connection):
    topic, flood = f"{connection.prefix}.frames", floods.hypocentres(200, clock.now())
    warning = air.tsunami(360, start=clock.to_datetime(clock.now()))

    def categories():
        return [e["category"] for e in published(connection) if "NEW" in e["changes"]]

    with running_worker(connection) as worker:
        produce(connection, topic, [("honest", l1s.to_hex(air.NULL).encode())])
        produce(connection, topic, [("liar", encode_batch(flood))])
        wait_until(lambda: worker.metric("saiki_waiting_messages") > 0)
        produce(connection, topic, [("honest", l1s.to_hex(warning).encode())])
        assert_soon(lambda: len(categories()), len(flood) + 1)
        assert categories()[-1] != "tsunami"
        # They waited in the sifter's queue and at the gate, which lets in 16 a second.
        latency = partial(worker.metric, "saiki_alert_latency_seconds_bucket")
        assert_soon(lambda: latency(le="+Inf"), len(flood) + 1)
        assert latency(le="1.0") < len(flood) / 2
        assert_soon(lambda: worker.metric("saiki_waiting_messages"), 0)
