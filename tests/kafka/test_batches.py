"""The fixed-width reading of a batch must be fastavro's, whatever the bytes."""

import io
import random
from itertools import islice

import fastavro

from streams import Frame
from streams.avro import HEADER_SIZE, BadRecord, Codec, codec
from streams.kafka.batches import decode_batch, decode_live_batch, encode_batch
from tests.support.air import NULL, T0

EDGE_TIMES = [None, 0, -1, -T0, 2**34 - 1, 2**34, 2**41 - 1, 2**41, 2**63 - 1]
EDGE_SATELLITES = [None, 0, -184, 1, 63, 64, 127, 128, 255, 256, 8191, 8192]


def by_fastavro(record):
    if record[:HEADER_SIZE] != codec("frame_batch").header:
        return None
    try:
        body = io.BytesIO(record[HEADER_SIZE:])
        batch = fastavro.schemaless_reader(body, codec("frame_batch").schema)
    except Exception:
        return None
    for frame in batch["frames"]:
        if not 0 < (frame["satellite"] or 0) < 256:
            frame["satellite"] = None
    frames = [Frame(**frame) for frame in batch["frames"]]
    return frames, batch["sent_at"], batch["recording"], batch["last"]


def agree(record):
    """Frames in a row with the same bits share the time of the first, so only that is compared."""
    expected = by_fastavro(record)
    if not (live := decode_live_batch(record)):
        try:
            return decode_batch(record) == expected
        except BadRecord:
            return expected is None
    frames, transmissions = iter(expected[0]), []
    for *_, satellites, _ in live[0]:
        some = list(islice(frames, len(satellites)))
        assert len({frame[:2] for frame in some}) == 1
        assert 0 <= some[-1].heard_at - some[0].heard_at <= 500
        transmissions.append((*some[0][:2], tuple(each[2] for each in some), some[0].heard_at))
    return (*live, False, False) == (transmissions, *expected[1:]) and not list(frames)


def any_record(rng):
    def mostly(usual, odd):
        return usual if rng.random() < 0.93 else rng.choice(odd)

    def time():
        return mostly(rng.randrange(2**34, 2**41), EDGE_TIMES)

    frames = [
        Frame(
            mostly("QZSS", ["EWS", "ISDBT", "UNKNOWN"]),
            rng.randbytes(mostly(32, [0, 31, 33, 76])),
            mostly(rng.randrange(64, 256), EDGE_SATELLITES),
            time(),
        )
        for _ in range(mostly(rng.randint(1, 4), [0, 63, 64, 65]))
    ]
    for n in range(1, len(frames)):
        before = frames[n - 1]
        if 0 < (before.heard_at or 0) < 2**62 and rng.random() < 0.5:
            at = before.heard_at + mostly(50, [-1, 501])
            frames[n] = frames[n]._replace(data=before.data, heard_at=at)
    flags = {name: mostly(False, [True]) for name in ("recording", "last")}
    return encode_batch(frames, sent_at=time(), **flags)


def test_any_record_is_read_as_fastavro_reads_it():
    rng = random.Random(1)
    for _ in range(2000):
        record = any_record(rng)
        at = rng.randrange(len(record))
        spliced = record[:at] + rng.randbytes(rng.randrange(3)) + record[at + rng.randrange(3) :]
        for each in (record, record[:at], spliced, record + record[11:], record[:11] + record[55:]):
            assert agree(each), each.hex()


def test_so_is_a_live_record_with_any_one_byte_changed():
    record = encode_batch([Frame("QZSS", NULL, prn, T0 + prn) for prn in (184, 189)], sent_at=T0)
    for at in range(len(record)):
        for byte in range(256):
            changed = record[:at] + bytes([byte]) + record[at + 1 :]
            assert agree(changed), changed.hex()


def test_a_live_record_does_without_fastavro(monkeypatch):
    frames = [Frame("QZSS", NULL, prn, T0 + prn) for prn in (184, 185, 186, 189)]
    record = encode_batch(frames, sent_at=T0)
    monkeypatch.delattr(Codec, "decode")
    assert decode_live_batch(record) == ([("QZSS", NULL, (184, 185, 186, 189), T0 + 184)], T0)
