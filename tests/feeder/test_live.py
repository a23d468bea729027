"""`saiki feed` on live sources, into a real Kafka."""

import os
import select
import shutil
import socket
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest

from streams import clock
from streams.avro import codec
from streams.errors import UserError
from streams.receivers.live.locate import live_source
from streams.receivers.live.sources import Gpsd, SerialPort, Tcp, Udp
from streams.receivers.live.ublox import SETUP
from streams.signals.qzss import l1s
from tests.support.command import saiki
from tests.support.feeding import (
    Device,
    Feeder,
    batches_on,
    frames_on,
    numbers_of,
    sentences,
    wait_for_numbers,
)
from tests.support.kafka import (
    free_port,
    fresh_connection,
    kafka_flags,
    running_cluster,
    wait_until,
)
from tests.support.shared import capture, unavailable

# From pyubx2 1.4.0, given the names of the keys and fields.
SIGNALS = "b562068a130000010000240031100112003110011400311001b435"
PYUBX2 = {
    "m8": "b56206010300021301206cb562063e0c000000ff0105000300010005005ef1",
    "f9": "b562068a1300000100003202912001330291200134029120015977" + SIGNALS,
    "m10": "b562068a09000001000032029120018027" + SIGNALS,
}
GZIP = b"\x1f\x8b\x08"
VALSET_REFUSED = bytes.fromhex("b56205000200068a97bc")


def start(directory, connection, source, *arguments, **options):
    flags = [*kafka_flags(connection), "--receiver", "roof"]
    return Feeder(directory, source, *flags, *arguments, **options)


def spooled(directory):
    """The numbers in a copy of the spool, since the feeder locks the original."""
    copy = shutil.copytree(directory / "spool", directory / "copy", dirs_exist_ok=True)
    with closing(sqlite3.connect(copy / "spool.sqlite")) as db:
        rows = db.execute("SELECT batch FROM batches").fetchall()
    return {n for (row,) in rows for n in numbers_of(codec("frame_batch").decode(row)["frames"])}


def test_a_device_that_goes_away_and_returns_is_set_up_and_read_again(connection, tmp_path):
    with (
        Device(tmp_path / "gnss") as device,
        start(tmp_path, connection, device.path, "--ublox", "m10") as feeder,
    ):
        began = clock.now()
        for numbers in range(4), range(4, 8):
            device.write(sentences(numbers))
            assert select.select([device.master], [], [], 60)[0]
            assert os.read(device.master, 1000).hex() == PYUBX2["m10"]
            wait_for_numbers(connection, numbers)
            device.unplug()
            feeder.wait_for_log("Waiting for it", 1 + numbers[0] // 4)
            device.plug_in()
        device.write(VALSET_REFUSED)
        feeder.wait_for_log("refused its set-up")
        feeder.stop()

    batches = batches_on(connection, "roof")
    assert [numbers_of(batch["frames"]) for batch in batches] == [[0, 1, 2, 3], [4, 5, 6, 7]]
    for batch in batches:
        assert not batch["recording"]
        assert began <= batch["frames"][0]["heard_at"] <= batch["sent_at"] <= clock.now()


@pytest.mark.long
def test_no_frame_is_lost_through_an_outage_a_kill_and_a_restart(tmp_path):
    with running_cluster() as cluster, Device(tmp_path / "gnss") as device:
        connection = fresh_connection(cluster)
        with start(tmp_path, connection, device.path) as feeder:
            device.write(sentences(range(10)))
            wait_for_numbers(connection, range(10))
            cluster.kill()
            device.write(sentences(range(10, 20)))
            wait_until(lambda: spooled(tmp_path) >= set(range(10, 20)))
            feeder.stop()
        with start(tmp_path, connection, device.path) as feeder:
            feeder.wait_for_log("cannot connect to Kafka")
            device.write(sentences(range(20, 30)))
            wait_until(lambda: spooled(tmp_path) >= set(range(20, 30)))
            feeder.process.kill()
        with start(tmp_path, connection, device.path) as feeder:
            device.write(sentences([30]))
            feeder.wait_for_log("cannot connect to Kafka")
            returned = clock.now()
            cluster.restart()
            wait_for_numbers(connection, range(31))
            feeder.stop()
            assert feeder.log.count("cannot connect") == 1
        batches = batches_on(connection)

    order = [number for batch in batches for number in numbers_of(batch["frames"])]
    assert order.index(30) < order.index(10) < order.index(29)
    assert batches[-1]["frames"][0]["heard_at"] < returned < batches[-1]["sent_at"]


@pytest.mark.parametrize("stop", ["terminate", "kill"])
def test_held_frames_outlive_the_feeder_and_travel_gzipped(stop, kafka, connection, tmp_path):
    with start(tmp_path, connection, "-") as feeder:
        feeder.process.stdin.write(sentences([1]))
        wait_for_numbers(connection, [1])
        written = 1

        def holds_repeats():
            """Its turn to send them may come at any moment."""
            nonlocal written
            feeder.process.stdin.write(sentences([1] * 4))
            written += 4
            time.sleep(0.7)
            return spooled(tmp_path)

        wait_until(holds_repeats)
        getattr(feeder.process, stop)()
        feeder.process.wait(30)
    saiki(
        "feed",
        "-",
        *kafka_flags(connection),
        "--spool",
        tmp_path / "spool",
        "--receiver",
        "roof",
        stdin=sentences([2]),
    )
    assert numbers_of(frames_on(connection)).count(1) >= written

    segments = Path(kafka._directory.name).glob(f"0/data/{connection.prefix}.frames-*/*.log")
    stored = b"".join(each.read_bytes() for each in segments)
    assert GZIP in stored


def test_standard_input_is_live_and_drains_before_the_exit(connection, tmp_path):
    flags = [*kafka_flags(connection), "--receiver", "roof"]
    env = {"XDG_STATE_HOME": str(tmp_path), "PYTHONPROFILEIMPORTTIME": "1"}
    result = saiki("feed", "-", *flags, stdin=sentences(range(5000)).rstrip(), env=env)
    assert numbers_of(frames_on(connection)) == list(range(5000))
    assert not any(batch["recording"] or batch["last"] for batch in batches_on(connection))
    assert "faust" not in result.stderr


def test_tcp_reconnects(connection, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        with start(tmp_path, connection, f"tcp://127.0.0.1:{server.getsockname()[1]}") as feeder:
            for data in sentences([1]) + sentences([9])[:40], sentences([2]):
                with server.accept()[0] as client:
                    client.sendall(data)
            wait_for_numbers(connection, [1, 2])
            feeder.stop()
    assert numbers_of(frames_on(connection)) == [1, 2]


def test_udp_takes_what_the_transmitter_of_azarashi_sends(connection, tmp_path):
    path = capture("mixed_20260924.nmea")
    lines = [line for line in path.read_text().splitlines() if line.startswith("$QZQSM")]
    port = free_port()
    with start(tmp_path, connection, f"udp://:{port}") as feeder:
        feeder.wait_for_log(f"reading udp://127.0.0.1:{port}")
        with socket.socket(type=socket.SOCK_DGRAM) as stray:
            for noise in b"", b"half a record":
                stray.sendto(noise, ("127.0.0.1", port))
        transmitter = [sys.executable, "-m", "azarashi.network.transmitter", "-d", "127.0.0.1"]
        subprocess.run([*transmitter, "-p", str(port), "-f", path], check=True, capture_output=True)
        wait_until(lambda: len(frames_on(connection)) >= len(lines))
        feeder.stop()
    assert [
        f"$QZQSM,{frame['satellite'] - 128},{l1s.to_hex(frame['data'])}"
        for frame in frames_on(connection)
    ] == [line.split("*")[0] for line in lines]


@pytest.mark.parametrize(
    ("name", "count"), [("four_sats_20230919.ubx", 36), ("drill_0307_nankai.nmea", 98)]
)
def test_a_real_gpsd_passes_every_frame_on(name, count, connection, tmp_path):
    program = shutil.which("gpsd") or shutil.which("/usr/sbin/gpsd")
    if not program:
        unavailable("gpsd is not installed")
    port = free_port()
    with Device(tmp_path / "gnss") as device:
        # gpsd listens on loopback unless told otherwise. The key keeps it off a real one's memory.
        command = [program, "-N", "-n", "-b", "-S", str(port), device.path.resolve()]
        gpsd = subprocess.Popen(command, env={"GPSD_SHM_KEY": "0x5a1c0000"})
        try:
            with start(tmp_path, connection, f"gpsd://:{port}") as feeder:
                # A receiver's ordinary chatter, until gpsd has found its driver and passes it on.
                def is_relayed():
                    device.write(b"$GPZDA,201530.00,04,07,2002,00,00*60\r\n" + sentences([0]))
                    return frames_on(connection)

                wait_until(is_relayed)
                device.write(capture(name).read_bytes() + sentences([1]))
                wait_for_numbers(connection, [1])
                feeder.stop()
        finally:
            gpsd.terminate()
            gpsd.wait()
    markers = {line.split(b",")[2][:63].decode() for line in sentences([0, 1]).splitlines()}
    frames = [f for f in frames_on(connection) if l1s.to_hex(f["data"]) not in markers]
    assert len(frames) == count
    assert all(l1s.crc_holds(frame["data"]) for frame in frames)


def test_a_second_feeder_is_refused_the_spool(tmp_path):
    flags = ["--broker", f"127.0.0.1:{free_port()}", "--receiver", "roof"]
    with Feeder(tmp_path, "-", *flags) as feeder:
        feeder.wait_for_log("cannot connect")
        second = saiki("feed", "-", *flags, "--spool", tmp_path / "spool", status=1)
        assert "another feeder" in second.stderr
        feeder.stop()


def test_the_set_up_is_what_pyubx2_writes():
    assert {model: setup.commands.hex() for model, setup in SETUP.items()} == PYUBX2


@pytest.mark.parametrize(
    ("text", "source"),
    [
        ("udp://", Udp("127.0.0.1", 2112)),
        ("udp://[::1]:5", Udp("::1", 5)),
        ("tcp://localhost:5", Tcp("localhost", 5)),
        ("gpsd://", Gpsd("127.0.0.1", 2947)),
        ("gpsd:///dev/ttyACM0", Gpsd("127.0.0.1", 2947, "/dev/ttyACM0")),
        ("/dev/not-plugged-in", SerialPort("/dev/not-plugged-in", 9600)),
        ("serial:///run/gnss", SerialPort("/run/gnss", 9600)),
        (__file__, None),
    ],
)
def test_what_a_source_names(text, source):
    assert live_source(text, 9600, None) == source


@pytest.mark.parametrize(
    "text", ["tcp://a", "udp://:99999", "ftp://a:1", "udp://[", "tcp://a..b:1"]
)
def test_a_malformed_source_is_refused(text):
    with pytest.raises(UserError, match="not of the form"):
        live_source(text, 9600, None)
