"""The quick ways to read a common line give what the general way does."""

import random

from streams.receivers import Reader, lines, timestamps
from streams.signals.qzss import l1s
from tests.receivers import samples

SENTENCE = "$QZQSM,58,9AAF899C80000324000039000548C5E2C000000003DFF8001C000012FE4B0FC*7F"
FIX = samples.sentence(b"GNRMC,114423.00,A,,,,,0.004,,190923,,,D,V").decode().strip()
OTHERS = [SENTENCE.lower(), SENTENCE[:-3], SENTENCE[:-1] + "0", SENTENCE[:-3].replace("58", "")]


def any_line(rng):
    def two(limit):
        return f"{rng.randrange(limit):02}"

    date = f"20{two(100)}-{two(14)}-{two(33)}{rng.choice('TT _')}{two(26)}:{two(62)}:{two(62)}"
    fraction = rng.choice(["", "", ".5", ".123", ".999999", ".123456789", ",25"])
    zone = rng.choice(["Z", "Z", "+09:00", f"-{two(25)}:{two(61)}", "+0900", "", " JST"])
    before = rng.choice(["", "", "[", '"', " ", "# ", "\ufeff", "x "])
    between = rng.choice([" ", " ", ",", "] ", '","', "\t", "", " PM "])
    sentence = rng.choice([SENTENCE] * 6 + [SENTENCE[:-1], SENTENCE[10:73], SENTENCE * 2, *OTHERS])
    dated = f"{before}{date}{fraction}{zone}{between}{sentence}{rng.choice(['', '', '', ' '])}"
    return rng.choice([dated] * 40 + [sentence] * 10 + [date, FIX, "time,sentence"])


def read(logs):
    readers = [Reader() for _ in logs]
    return [
        (reader.feed(log) + reader.close(), reader.format, reader.assumptions, reader.first_time)
        for reader, log in zip(readers, logs, strict=True)
    ]


def test_sentences_and_iso_times_are_read_as_by_the_general_way(monkeypatch):
    rng = random.Random(1)
    logs = ["\n".join(any_line(rng) for _ in range(30)).encode() for _ in range(150)]
    quick = read(logs)
    monkeypatch.setattr(lines.Lines, "_read_sentence", lambda *_: False)
    monkeypatch.setattr(timestamps, "iso_time", lambda text: None)
    assert quick == read(logs)


def test_times_within_a_minute_are_read_as_each_is_alone(monkeypatch):
    rng = random.Random(2)
    forms = ["2024/1/1 16:06:{} ", "Jan  1 16:06:{} JST 2024 ", "16:06:{} ", "1/21/24 4:06:{} PM,"]
    forms += [
        "2024-01-01 16:06:{},250 ",
        "2024-01-01 16:06:30 then 16:06:{} ",
        "1704092783 0:00:{} ",
    ]
    seconds = ["00", "07", "59", "60", "00.5", "12.345678"]
    logs = [
        "\n".join(form.format(rng.choice(seconds)) + SENTENCE for _ in range(30)).encode()
        for form in forms
    ]
    quick = read(logs)
    monkeypatch.setattr(timestamps.Timestamps, "_by_minute", lambda _, slow, *rest: slow(*rest))
    assert quick == read(logs)


def test_the_check_of_a_frame_is_crc24q_of_its_250_bits():
    rng = random.Random(1)
    for _ in range(20):
        frame = int.from_bytes(l1s.seal(rng.getrandbits(250)))
        for bit in range(256):
            data = (frame ^ 1 << bit).to_bytes(32)
            assert l1s.crc_holds(data) == (bit < 6)
            assert l1s.crc_holds(data) == (l1s.crc24q(l1s.to_word(data).to_bytes(32)) == 0)
