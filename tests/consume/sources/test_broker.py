"""`saiki watch --broker`, behind a real worker and Apache Kafka."""

import signal

from streams.kafka.topics import FRAMES
from tests.support.air import NULL, lifted, tsunami
from tests.support.command import saiki
from tests.support.kafka import free_port, kafka_flags, produce, wait_until
from tests.support.watching import KAGA, NOTO, sentence, this_minute, watching
from tests.support.worker import read_active, running_worker


def test_it_begins_with_what_is_in_force_and_tells_what_changed_while_it_was_away(
    connection, tmp_path
):
    start = this_minute()
    command = *kafka_flags(connection), "--place", "17", "--state", tmp_path, "--drills"

    def broadcast(*frames):
        heard = [sentence(frame, prn) for frame in (NULL, *frames) for prn in (184, 185)]
        records = [(receiver, b"".join(heard)) for receiver in ("a", "b", "c")]
        produce(connection, FRAMES.name(connection.prefix), records)

    with running_worker(connection, "--frame-partitions", 1) as worker:
        broadcast(tsunami(NOTO, minute=-3, start=start))
        wait_until(lambda: read_active(connection))
        with watching(*command) as watcher:
            watcher.expect("RAISED")
            broadcast(tsunami(NOTO, warning=5, minute=-2, start=start))
            watcher.expect("RAISED", "CHANGED")
            assert [each["level"] for each in watcher.notices] == ["CONFIRMED"] * 2
            assert watcher.stop() == 0

        broadcast(lifted(NOTO, minute=-1, start=start))
        wait_until(lambda: not read_active(connection))
        with watching(*command, "--silence", 6) as watcher:
            watcher.expect("LIFTED")
            broadcast(tsunami(KAGA, drill=True, start=start))
            watcher.until(lambda: any(each["status"] == "DRILL" for each in watcher.notices))
            worker.stop(signal.SIGKILL)
            watcher.until(lambda: watcher.notices[-1]["change"] == "SIGNAL_LOST")
            about_alerts = [each for each in watcher.notices if each["alert_id"]]
            assert [(each["change"], each["status"]) for each in about_alerts] == [
                ("LIFTED", "ACTUAL"),
                ("RAISED", "DRILL"),
            ]


def test_a_wrong_address_is_an_error_and_a_wrong_prefix_is_deafness(connection, tmp_path):
    options = "--place", "17", "--state", tmp_path, "--silence", 1
    refused = saiki("watch", "--broker", f"127.0.0.1:{free_port()}", *options, status=1)
    assert "cannot connect to Kafka" in refused.stderr
    with watching(*kafka_flags(connection), *options, "--wait-for-kafka") as watcher:
        watcher.expect("SIGNAL_LOST")
        watcher.until(lambda: "there is no topic" in watcher.log)
