"""Seeded properties of every reader: no crash, no hang, any chunking, and recovery from noise."""

import gzip
import os
import random

import pytest

from streams.receivers import FORMATS, Reader
from streams.receivers.text import read_record
from streams.signals.qzss import l1s
from tests.receivers.samples import DATA, LOG, PIECES, frames, read, sentence, ubx

pytestmark = pytest.mark.long

ROUNDS = int(os.environ.get("PROPERTY_ROUNDS", 40))

# Random bytes seldom get far into a parser. Pieces of the formats do.
FRAGMENTS = [
    *(piece for pieces in PIECES.values() for piece in pieces),
    *b'\r \n \r\n \0 # $ $@ * , ; " { \xff\xfe \xfe\xff \xef\xbb\xbf \x1f\x8b\x08'.split(b" "),
    b"time,prn,hex\n",
    b"01/02/03 04:05 ",
    b"Feb 29 24:00:60 ",
    b"9999-12-31T23:59:59-19:00 ",
    "令和元年５月１日 ９時０分 ".encode(),
    sentence(b"GNRMC,114423.00,A,,,,,0.004,,190923,,,D,V"),
    ubx(b"\x01\x07", b"\xff" * 92),
    gzip.compress(LOG, mtime=0),
    LOG.decode().encode("utf-16"),
]


def jumble(rng, fragments):
    data = bytearray(b"".join(rng.choices(fragments, k=rng.randrange(1, 10))))
    for _ in range(rng.randrange(5)):
        start = rng.randrange(len(data) + 1)
        data[start : start + rng.choice([0, 1, 1, 30])] = rng.randbytes(rng.choice([0, 1, 1, 9]))
    return bytes(data)


def in_random_chunks(rng, data, format):
    reader, items, start = Reader(format, sample_rate=8000), [], 0
    while start < len(data):
        end = start + rng.choice([0, 1, 1, 2, 7, 33, 200])
        items += reader.feed(data[start:end])
        start = end
    items += reader.close()
    assert reader.diagnosis()
    return items


@pytest.mark.parametrize("format", [None, *FORMATS])
def test_any_input_reads_the_same_in_any_chunks(format):
    rng = random.Random(f"chunks {format}")
    for _ in range(ROUNDS * (10 if format is None else 1)):
        data = jumble(rng, FRAGMENTS + PIECES.get(format, []) * 10)
        whole = read(data, format, sample_rate=8000)
        assert frames(in_random_chunks(rng, data, format)) == frames(whole), data


@pytest.mark.parametrize("format", PIECES)
def test_noise_between_frames_costs_none_of_them(format):
    rng = random.Random(f"noise {format}")
    end = b"\n" if PIECES[format][0].isascii() else b""
    for _ in range(ROUNDS):
        noisy = b"".join(rng.randbytes(rng.randrange(300)) + end + each for each in PIECES[format])
        assert [frame.data for frame in frames(read(noisy))] == DATA, noisy


@pytest.mark.parametrize("format", PIECES)
def test_a_stream_can_start_and_end_anywhere(format):
    first, second, third = PIECES[format]
    for cut in range(1, len(first)):
        items = read(first[cut:] + second + third + first[:cut])
        found = [frame.data for frame in frames(items) if l1s.crc_holds(frame.data)]
        # The cut may have spared the frame inside the first piece.
        assert [data for data in found if data != DATA[0]] == DATA[1:], cut


def test_a_record_of_anything_accounts_for_every_line():
    rng = random.Random("records")
    for _ in range(ROUNDS * 5):
        data = jumble(rng, FRAGMENTS)
        lines = [line for line in data.splitlines() if any(map(bytes.isalnum, line.split()))]
        assert len(read_record(data)) >= len(lines), data


@pytest.mark.timeout(60)
@pytest.mark.parametrize(
    "unit",
    [b"$QZQSM,", b"$NAV,", b"$@", b"\xb9\x53\xad", b"1", b"1/", b" ", b'"a":', b"time,", b"Jan "],
)
def test_repetition_does_not_make_a_search_blow_up(unit):
    filler = unit * (30_000 // len(unit))
    data = b"{" + filler + b" " + LOG + filler + b" " + LOG + filler + b"\n" + LOG
    assert [frame.data for frame in frames(read(data))] == DATA * 3
