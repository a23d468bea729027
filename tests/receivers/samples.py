"""Frames that were really broadcast, and writers that follow each format's published layout."""

import struct
from binascii import crc_hqx
from datetime import datetime

from streams.receivers import Damage, Reader
from streams.signals.frame import Frame

# The example of the sentence's specification, and two typhoon frames received in November 2026.
SENTENCES = [
    b"$QZQSM,58,9AAF899C80000324000039000548C5E2C000000003DFF8001C000012FE4B0FC*7F",
    b"$QZQSM,56,C6ADE5A5990002580100008004619010EC80F511B200000000000012D31A380*0C",
    b"$QZQSM,57,53ADE5A59900028003001880046320113400F29437000000000000130F45394*7B",
]
DIGITS = [sentence[10:73] for sentence in SENTENCES]
DATA = [bytes.fromhex(digits.decode() + "0") for digits in DIGITS]
PRNS = [186, 184, 185]
FRAMES = [Frame("QZSS", data, prn) for data, prn in zip(DATA, PRNS, strict=True)]
LOG = b"".join(sentence + b"\r\n" for sentence in SENTENCES)

WEEK, SECOND = 2436, 345618
"""2026-09-17T00:00:00Z in GPS time."""


def at(text):
    return round(datetime.fromisoformat(text).timestamp() * 1000)


def read(data, *arguments, size=None, **options):
    reader = Reader(*arguments, **options)
    size = size or len(data) or 1
    items = [item for i in range(0, len(data), size) for item in reader.feed(data[i : i + size])]
    return items + reader.close()


def both_ways(data, *arguments, **options):
    """What the data holds, which must be the same whole and a byte at a time."""
    whole = read(data, *arguments, **options)
    assert read(data, *arguments, size=1, **options) == whole
    return whole


def finished(data, *arguments, **options):
    reader = Reader(*arguments, **options)
    reader.feed(data)
    reader.close()
    return reader


def frames(items):
    return [item for item in items if isinstance(item, Frame)]


def damage(items):
    return [(item.reason, item.where) for item in items if isinstance(item, Damage)]


def sentence(body):
    checksum = 0
    for byte in body:
        checksum ^= byte
    return b"$%b*%02X\r\n" % (body, checksum)


def words(data):
    return b"".join(data[i : i + 4][::-1] for i in range(0, 32, 4))


def ubx(kind, payload):
    body = kind + len(payload).to_bytes(2, "little") + payload
    a = b = 0
    for byte in body:
        a = (a + byte) % 256
        b = (b + a) % 256
    return b"\xb5\x62" + body + bytes([a, b])


def sfrbx(data, prn, gnss=5, count=9):
    header = bytes([gnss, prn - 182, 1, 0, count, 0, 2, 0])
    return ubx(b"\x02\x13", header + words(data).ljust(4 * count, b"\0"))


def sbf(data, prn, second=SECOND, block=4228, week=WEEK):
    body = struct.pack("<HHIH6B", block, 52, second * 1000, week, prn - 2, 1, 0, 33, 0, 7)
    body += words(data)
    return b"$@" + struct.pack("<H", crc_hqx(body, 0)) + body


def archive(prn, datas, second=SECOND):
    records = ((WEEK << 20 | second + i).to_bytes(4) + data for i, data in enumerate(datas))
    return bytes([prn]) + b"".join(records)


def rtklib(data, prn, week=WEEK, second=SECOND):
    bits = (int.from_bytes(data) >> 30 << 6).to_bytes(29).hex().upper()
    return f"{week:4} {second:6} {prn:3} {data[1] >> 2:2} : {bits}\n".encode()


def each(write):
    return [write(frame.data, frame.satellite) for frame in FRAMES]


def as_hex(data):
    return data.hex().upper()[:63].encode()


def as_sentence(data, prn):
    return SENTENCES[DATA.index(data)]


# The three frames in each format, a piece to a frame.
PIECES = {
    "nmea": each(lambda data, prn: as_sentence(data, prn) + b"\n"),
    "hex": each(lambda data, prn: as_hex(data) + b"\n"),
    "csv": each(lambda data, prn: b'2026-09-17T00:00:00Z,"%b"\n' % as_sentence(data, prn)),
    "json": each(lambda data, prn: b'{"time":1789603200,"hex":"%b"}\n' % as_hex(data)),
    "journal": each(
        lambda data, prn: b"2026-09-17T09:00:00+0900 pi gnss[7]: %b\n" % as_sentence(data, prn)
    ),
    "pocketsdr": each(
        lambda data, prn: b"$NAV,12.345,J02,L1S,%d,0,250,%b0\n" % (prn, as_hex(data))
    ),
    "rtklib": each(rtklib),
    "ubx": each(sfrbx),
    "sbf": each(sbf),
    "l1s": [
        archive(186, DATA[:1]),
        archive(186, DATA[1:2], SECOND + 1)[1:],
        archive(186, DATA[2:], SECOND + 2)[1:],
    ],
    "qzsl6tool": each(lambda data, prn: bytes([prn]) + data),
    "net": each(lambda data, prn: bytes([prn - 128]) + data),
}
