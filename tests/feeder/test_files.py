"""`saiki feed FILE`."""

import csv
import subprocess

import pytest

from streams import clock, limits
from streams.feeder.batching import RECORD_FRAMES, worth_sending
from streams.kafka.topics import FRAMES
from streams.signals.frame import Frame
from streams.signals.qzss import l1s
from tests.support.command import SAIKI, saiki
from tests.support.feeding import batches_on, frames_on, numbered, numbers_of, sentences
from tests.support.kafka import free_port, kafka_flags, read_all
from tests.support.shared import capture

NEW_YEAR = 1_704_067_200_000


def feed(connection, source, *arguments, **options):
    flags = [*kafka_flags(connection), "--receiver", "能登-1"]
    return saiki("feed", source, *flags, *arguments, **options)


def test_a_capture_arrives_whole_with_its_own_times_and_without_faust(connection):
    path = capture("noto_20240101.csv")
    result = feed(connection, path, env={"PYTHONPROFILEIMPORTTIME": "1"})

    (batch,) = batches_on(connection, "能登-1")
    rows = csv.reader(path.read_text(encoding="utf-8-sig").splitlines())
    expected = [cell for row in rows for cell in row if len(cell) == 63 and cell.isalnum()]
    assert [l1s.to_hex(frame["data"]) for frame in batch["frames"]] == expected
    assert batch["recording"] and batch["last"]
    assert all(0 < frame["heard_at"] - NEW_YEAR < clock.DAY for frame in batch["frames"])
    assert "aiokafka" in result.stderr
    assert "faust" not in result.stderr


def test_a_long_file_arrives_in_order_and_only_its_end_is_marked(connection, tmp_path):
    count = 14 * RECORD_FRAMES
    (path := tmp_path / "long.nmea").write_bytes(sentences(range(count)))
    feed(connection, path, "--time", "2024-01-01T00:00Z")

    batches = batches_on(connection)
    frames = [frame for batch in batches for frame in batch["frames"]]
    assert numbers_of(frames) == list(range(count))
    assert {frame["heard_at"] for frame in frames} == {NEW_YEAR}
    assert [batch["last"] for batch in batches] == [False] * 13 + [True]
    records = read_all(connection, FRAMES.name(connection.prefix))
    assert max(len(record.value) for record in records) <= limits.MAX_RECORD_BYTES


def test_a_file_with_no_times_is_left_to_the_clock_of_the_broker(connection, tmp_path):
    (path := tmp_path / "bare.nmea").write_bytes(sentences([1]))
    feed(connection, path)
    (batch,) = batches_on(connection)
    assert (batch["recording"], batch["last"]) == (False, True)
    assert batch["frames"][0]["heard_at"] is None


def test_redirected_input_is_a_recording_and_other_services_stay_behind(connection):
    with capture("four_sats_20230919.ubx").open("rb") as file:
        command = [*SAIKI, "feed", "-", *kafka_flags(connection), "--receiver", "a"]
        subprocess.run(command, stdin=file, check=True)
    (batch,) = batches_on(connection)
    assert batch["recording"]
    assert len(batch["frames"]) == 36  # Of 148, as the capture's notes count them.


def test_a_pipe_with_a_time_is_a_recording(connection):
    feed(connection, "-", "--time", "2024-01-01T00:00Z", stdin=sentences([7]))
    assert [frame["heard_at"] for frame in frames_on(connection)] == [NEW_YEAR]


def test_damaged_frames_and_null_messages_are_worth_sending():
    other_service = l1s.seal(50 << 236)
    assert not worth_sending(Frame("QZSS", other_service))
    damaged = bytearray(numbered(1).data)
    damaged[1] ^= 0x10  # In the message type.
    null = l1s.from_hex("C6B2E40DE00000000000000000000000000000000000000000000003D1F0734")
    for data in bytes(damaged), null, bytes(32), b"":
        assert worth_sending(Frame("QZSS", data))
    assert worth_sending(Frame("EWS", other_service))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("{good} --broker {nobody} --receiver a", "cannot connect to Kafka at 127.0.0.1"),
        ("{good} --gateway http://{nobody}", "cannot reach the gateway"),
        ("{empty} --broker {nobody} --receiver a", "no frames"),
        ("{empty}.missing --broker {nobody} --receiver a", "No such file"),
        ("{good} --broker {nobody}", "needs --receiver"),
        ("{good}", "either --broker"),
        ("{good} --broker {nobody} --receiver a --ublox m8", "needs a serial port"),
        ("tcp://{nobody} --broker {nobody} --receiver a --time 2024-01-01", "for recordings"),
    ],
)
def test_a_mistake_gets_one_line(arguments, message, tmp_path):
    (good := tmp_path / "good").write_bytes(sentences([1]))
    (empty := tmp_path / "empty").touch()
    names = {"good": good, "empty": empty, "nobody": f"127.0.0.1:{free_port()}"}
    words = [word.format(**names) for word in arguments.split()]
    (line,) = saiki("feed", *words, env={"SAIKI_TOKEN": "t0ken"}, status=1).stderr.splitlines()
    assert message in line
