import struct
from collections import Counter

import azarashi
import pytest

from streams.receivers import Reader
from streams.signals.frame import Frame
from streams.signals.qzss import l1s
from tests.receivers.samples import (
    DATA,
    FRAMES,
    LOG,
    PIECES,
    SECOND,
    SENTENCES,
    archive,
    at,
    both_ways,
    damage,
    frames,
    read,
    sbf,
    sfrbx,
    ubx,
)
from tests.support.shared import capture

EIGHT_WORDS = bytes.fromhex(
    "b5620213280005020100083d0200c1f4ad9ac30280118b7f58f20d6219108865452c961ab1c01200203f3114dc381356"
)
M10_WITH_RUBBISH_AFTER_THE_FRAME = bytes.fromhex(
    "b56202132c0005020100094002007614ad535c03801a33ec000049482f14201b0152000000001200"
    "0000a659b0c65b1ff3b23eb6"
)
MIDNIGHT = at("2026-09-17T00:00:00Z")


@pytest.mark.parametrize(
    ("packet", "start"), [(EIGHT_WORDS, "9aadf4c1"), (M10_WITH_RUBBISH_AFTER_THE_FRAME, "53ad1476")]
)
@pytest.mark.parametrize("as_gpsd_hex", [False, True])
def test_real_sfrbx_packets(packet, start, as_gpsd_hex):
    [frame] = both_ways(packet.hex().encode() + b"\r\n" if as_gpsd_hex else packet)
    assert frame.satellite == 184
    assert frame.data.hex().startswith(start)
    assert l1s.crc_holds(frame.data)
    assert frame.data[-1] & 0x3F == 0


def test_the_ubx_capture_has_every_l1s_frame_and_no_damage():
    items = read(capture("four_sats_20230919.ubx").read_bytes(), size=997)
    assert Counter(frame.satellite for frame in items) == {184: 37, 185: 37, 186: 37, 189: 37}
    assert sum(l1s.message_type(frame.data) == 43 for frame in items) == 36
    times = [frame.heard_at for frame in items]
    assert times[:5] == [None] * 4 + [at("2023-09-19T11:44:23Z")]
    assert times[-1] == at("2023-09-19T11:44:58Z")


def test_the_l6_tool_took_the_same_frames_from_that_capture():
    ours = read(capture("four_sats_20230919.ubx").read_bytes())
    theirs = both_ways(capture("prn186_20230919.prn32").read_bytes())
    assert [frame[:3] for frame in theirs] == [f[:3] for f in ours if f.satellite == 186]


def test_other_signals_and_messages_are_not_damage():
    gps, qzss_l1ca = sfrbx(DATA[0], 186, gnss=0), sfrbx(DATA[0], 186, count=10)
    other_sbf = sbf(DATA[0], 186, block=4020)
    assert both_ways(gps + qzss_l1ca + ubx(b"\x0a\x04", b"ROM") + other_sbf + LOG) == FRAMES


@pytest.mark.parametrize("write", [sfrbx, sbf, lambda data, prn: bytes([prn - 128]) + data])
def test_a_framed_bad_crc_is_left_to_the_pipeline(write):
    flipped = DATA[0][:9] + b"\xff" + DATA[0][10:]
    assert [frame.data for frame in both_ways(write(flipped, 186))] == [flipped]


@pytest.mark.parametrize("format", ["ubx", "sbf"])
def test_a_cut_packet_does_not_take_the_next_with_it(format):
    first, second, third = PIECES[format]
    items = both_ways(first[:30] + second + third[:-1])
    assert [frame.data for frame in frames(items)] == [DATA[1]]
    assert damage(items) == [("bad_checksum", "byte 0"), ("cut_short", "byte 82")]


def test_a_false_sync_word_holds_nothing_back():
    assert Reader().feed(b"\xb5\x62\x02\x15\xff\xff" + PIECES["ubx"][0]) == FRAMES[:1]


def test_a_checksum_that_reads_as_a_comment_sign_hides_no_sentence():
    assert both_ways(b"\xb5\x62\x05\x01\x02\x00\x06\x01\n#" + LOG) == FRAMES


def nav_pvt(valid):
    fields = struct.pack("<IH6BIi", 0, 2026, 9, 17, 0, 0, 1, valid, 20, -250_000_000)
    return ubx(b"\x01\x07", fields.ljust(92, b"\0"))


def nav_timeutc(valid):
    return ubx(b"\x01\x21", struct.pack("<IIiH6B", 0, 20, 750_000_000, 2026, 9, 17, 0, 0, 0, valid))


@pytest.mark.parametrize(
    ("packet", "expected"),
    [
        (nav_pvt(0b111), MIDNIGHT + 750),
        (nav_pvt(0b010), None),
        (nav_timeutc(0b111), MIDNIGHT + 750),
        (nav_timeutc(0b011), None),
    ],
)
def test_time_from_nav_packets(packet, expected):
    assert [frame.heard_at for frame in both_ways(packet + PIECES["ubx"][0] + LOG)] == [
        expected
    ] * 4


def test_sbf_gives_satellite_and_time():
    assert both_ways(sbf(DATA[0], 186, block=4228 | 1 << 13)) == [
        Frame("QZSS", DATA[0], 186, MIDNIGHT)
    ]


def test_sbf_before_the_receiver_knows_the_week():
    assert both_ways(sbf(DATA[0], 186, week=0xFFFF)) == FRAMES[:1]


def test_the_archive_is_read_as_azarashi_reads_it(tmp_path):
    path = tmp_path / "Q003_20260917.l1s"
    path.write_bytes(archive(185, DATA))
    with path.open("rb") as file:
        reports = [azarashi.decode_stream(file, "l1s") for _ in DATA]
    assert both_ways(path.read_bytes()) == [
        Frame("QZSS", report.message, report.satellite_prn, report.timestamp.timestamp() * 1000)
        for report in reports
    ]
    assert reports[0].timestamp.timestamp() * 1000 == MIDNIGHT


def test_joined_archives_keep_their_own_satellites():
    items = both_ways(archive(184, DATA) + archive(189, DATA))
    assert [frame.satellite for frame in items] == [184] * 3 + [189] * 3


# The last byte of these seconds looks like a PRN, a satellite number and a line end.
@pytest.mark.parametrize("second", [SECOND, 0x546B8, 0x54638, 0x5460A])
def test_an_archive_that_lost_its_start_has_times_but_no_satellite(second):
    items = both_ways(archive(186, DATA, second - 1)[20:])
    start = MIDNIGHT + (second - SECOND) * 1000
    assert frames(items) == [Frame("QZSS", DATA[1 + i], None, start + i * 1000) for i in (0, 1)]
    assert damage(items) == [("bad_record", "byte 0")]


@pytest.mark.parametrize("format", ["l1s", "qzsl6tool", "net"])
def test_a_damaged_record_costs_itself_alone(format):
    first, second, third = PIECES[format]
    clean = read(first + second + third)
    items = both_ways(first + second[:11] + second[14:] + third + second[:20])
    assert frames(items) == [clean[0], clean[2]]
    assert [reason for reason, _ in damage(items)] == ["bad_record", "cut_short"]


def test_frames_with_nothing_between_them_get_no_satellite_or_time_from_the_last_crc():
    assert both_ways(b"".join(DATA)) == [Frame("QZSS", data) for data in DATA]


def test_a_datagram_as_azarashi_builds_it():
    report = azarashi.decode(SENTENCES[0], "nmea")
    assert Reader().feed(bytes([report.satellite_id]) + report.message) == FRAMES[:1]
