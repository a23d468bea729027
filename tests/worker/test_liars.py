"""Liars on real Kafka, over twelve partitions and two workers, and what the operator then sees."""

import signal

from streams import Frame, clock
from streams.kafka.batches import encode_batch
from tests.support import air
from tests.support.command import saiki
from tests.support.kafka import kafka_flags, produce, read_all, wait_until
from tests.support.worker import read_active, read_topic, running_worker
from tests.web.serving import command

HONEST = air.fleet(20)
LIARS = [f"liar-{n}" for n in range(9)]
FARM = [f"farm-{n}" for n in range(40)]
"""One site by the operator's map. With it, the liars are exactly a third of 30 sites."""


def test_a_third_of_the_sites_cannot_end_a_warning_even_as_a_worker_dies(connection, tmp_path):
    now, topic = clock.to_datetime(clock.now()), f"{connection.prefix}.frames"
    warning = air.tsunami(360, minute=-1, start=now)
    cancellation, missile = air.tsunami(360, cancel=True, start=now), air.j_alert(13)
    (sites := tmp_path / "sites.csv").write_text("".join(f"{name},farm\n" for name in FARM))

    def send(names, data, satellites=(184, 185), **flags):
        batch = encode_batch([Frame("QZSS", data, prn) for prn in satellites], **flags)
        produce(connection, topic, [(name, batch) for name in names])

    def levels(**fields):
        events = read_topic(connection, "alerts")
        return [air.level(each) for each in events if fields.items() <= each.items()]

    def while_all_listen(is_done):
        wait_until(lambda: send(HONEST + LIARS + FARM, air.NULL) or is_done(), 90)

    flags = "--grace", "1", "--sites", sites
    with running_worker(connection, *flags) as one, running_worker(connection, *flags) as other:
        while_all_listen(lambda: sum(w.metric("saiki_listening_sites") for w in (one, other)) == 30)
        send(HONEST, warning)
        while_all_listen(lambda: "CONFIRMED" in levels(category="tsunami"))
        assert all(each.metric("saiki_frames_total") for each in (one, other))
        send(LIARS + FARM, cancellation, recording=True, last=True)
        while_all_listen(lambda: levels(action="CANCEL"))
        one.stop(signal.SIGKILL)
        send(LIARS + FARM, missile, [189])
        send(LIARS[:2], air.tsunami(100, start=now))

        with command("serve", *kafka_flags(connection)) as server:

            def disputed():
                is_ready = server.status("/readyz") == 200
                return server.json("/v1/history?disputed=true")["alerts"] if is_ready else []

            while_all_listen(
                lambda: LIARS[:2] in [e["verification"]["receivers"] for e in disputed()]
            )
            real = read_active(connection)["tsunami/360"]
            assert real["alert_id"] not in [each["alert_id"] for each in disputed()]
            (lie,) = (e for e in server.json("/v1/history")["alerts"] if e["action"] == "CANCEL")
            (part,) = server.json(f"/v1/alerts/{lie['alert_id']}")["parts"]
            assert part == {"frame": lie["frames"][0], "sites_heard": 10, "sites_listening": 30}

    events = read_topic(connection, "alerts")
    assert len({each["alert_id"] for each in events}) == 4
    assert {e["alert_id"] for e in events if air.level(e) == "CONFIRMED"} == {real["alert_id"]}
    assert not [each for each in events if real["alert_id"] in each["supersedes"]]
    active = read_all(connection, f"{connection.prefix}.active")
    assert all(each.value for each in active if each.key == b"tsunami/360")
    printed = saiki("tail", "--until-end", "--disputed", *kafka_flags(connection)).stdout
    assert "sent by liar-0, liar-1\n" in printed
    assert real["alert_id"] not in printed
