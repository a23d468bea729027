"""The frames in one line of text: sentences, bare hex, Pocket SDR logs and UBX as hex."""

import re
import unicodedata
from functools import lru_cache
from itertools import pairwise

from streams.receivers import gnss, nmea, ubx
from streams.receivers.damage import SAMPLE_BYTES, Damage
from streams.signals.frame import Frame
from streams.signals.qzss import l1s

MAX_LINE_BYTES = 64 * 1024

Finding = Frame | str
"""A frame, or the reason why something that looked like one was not readable."""

_BOM = re.compile(rb"^(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)+")
_DIGITS = re.compile(rb"[0-9A-Fa-f]{32,}")
_ONLY_DIGITS = re.compile(rb"""["']?(?:0[xX])?([0-9A-Fa-f]+)["']?[ ,;\t]*""")
_ANY_FRAME = rb"(?:\$QZQSM,\d{0,3},)?(?<![0-9A-Fa-f])[0-9A-Fa-f]{63,64}(?:\*\w\w)?"
_ANY_TIME = rb"\d:\d\d|(?<!\w)\d{10}"
_POCKET_SDR = re.compile(
    rb"\$(?:NAV,[^,]*,[^,]*,(\w*),(\d{1,3}),[^,]*,[^,]*|SBAS,[^,]*,(\w*),(\d{1,3})),([0-9A-F]*)",
    re.IGNORECASE,
)


def read_record(data: bytes) -> list[Frame | Damage]:
    """Read a Kafka record of `$QZQSM` lines or bare hex. Every line should hold a frame."""
    items: list[Frame | Damage] = []
    for number, line in enumerate(data.splitlines(), 1):
        for found in _short_line(line) if len(line) <= SAMPLE_BYTES else _record_line(line):
            if isinstance(found, str):
                items.append(Damage(found, f"line {number}", line[:SAMPLE_BYTES]))
            else:
                items.append(found)
    return items


def _record_line(line: bytes) -> list[Finding]:
    if len(line) > MAX_LINE_BYTES:
        return ["line_too_long"]
    if not (line := tidy(line)):
        return []
    return (not line.startswith(b"#") and find(line)[1]) or ["no_frame"]


_short_line = lru_cache(maxsize=4096)(_record_line)


def tidy(line: bytes) -> bytes:
    """Drop byte-order marks, colours, and the zero bytes of a power cut or of unmarked UTF-16."""
    line = line.replace(b"\0", b"")
    if 0x1B in line:
        line = re.sub(rb"\x1b\[[\d;?]*[A-Za-z]", b"", line)
        # ISO-2022-JP spells Japanese with the commas and quotes that divide a table.
        line = re.sub(rb"\x1b\$[@B][!-~]*\x1b\([BJ]", _from_jis, line)
    return (line if line.isascii() else _BOM.sub(b"", line)).strip()


def _from_jis(match: re.Match[bytes]) -> bytes:
    return match[0].decode("iso2022_jp", "replace").encode()


def decode(data: bytes) -> str:
    """Text in any encoding used in Japan, with full-width letters and digits made plain."""
    if data.isascii():
        return data.decode()
    # Shift_JIS is last because nearly any bytes are valid in it.
    for codec in ("utf-8", "euc_jp"):
        try:
            return unicodedata.normalize("NFKC", data.decode(codec))
        except UnicodeDecodeError:
            continue
    return unicodedata.normalize("NFKC", data.decode("cp932", "replace"))


def find(line: bytes) -> tuple[str, list[Finding], bytes, bytes]:
    """A tidy line's format, what it holds, and the text before and after that."""
    if sentences := list(nmea.SENTENCE.finditer(line)):
        found = [nmea.frame(*sentence.groups()) for sentence in sentences]
        return "nmea", found, line[: sentences[0].start()], line[sentences[-1].end() :]
    if match := _POCKET_SDR.search(line):
        if (match[1] or match[3] or b"").upper() != b"L1S":
            return "pocketsdr", [], b"", b""
        prn = nmea.satellite(int(match[2] or match[4]))
        return "pocketsdr", [_from_digits(match[5], prn)], line[: match.start()], b""
    runs = list(_DIGITS.finditer(line))
    alone = bool(runs and _ONLY_DIGITS.fullmatch(line))
    if alone and runs[0][0][:4].lower() == b"b562":
        return "ubx", _from_ubx_digits(runs[0][0]), b"", b""
    # Among other text, hashes and ids are as likely as frames.
    runs = [run for run in runs if alone or _looks_like_frame(run)]
    if not runs:
        return "hex", [], b"", b""
    found = [each for run in runs for each in _from_run(run[0])]
    return "hex", found, line[: runs[0].start()], line[runs[-1].end() :]


def records_in(line: bytes) -> list[bytes]:
    """Cut a line that has a time for each of several frames, such as XML or SQL on one line."""
    spans = [match.span() for match in re.finditer(_ANY_FRAME, line)]
    gaps = [(end, start) for (_, end), (start, _) in pairwise(spans)]
    gaps = [gap for gap in gaps if re.compile(_ANY_TIME).search(line, *gap)]
    if not gaps:
        return [line]
    # What comes before a list, such as the time of a request, is not of its first item.
    opening = re.compile(rb"\[\s*[\[{(]").search(line, 0, spans[0][0])
    cuts = [opening.start() + 1 if opening else 0]
    time_leads = re.compile(_ANY_TIME).search(line, cuts[0], spans[0][0])
    for start, end in gaps:
        between = re.compile(rb"[})\]]\s*,\s*(?=[{(\[])|/>").search(line, start, end)
        cuts.append(between.end() if between else start if time_leads else end)
    return [line[start:end] for start, end in pairwise([*cuts, len(line)])]


def _looks_like_frame(run: re.Match[bytes]) -> bool:
    digits, line = run[0], run.string
    # A hash has 64 digits, never 63.
    if len(digits) == 63 or (len(digits) >= 48 and int(digits[:2], 16) in l1s.PREAMBLES):
        return True
    # The end of a sentence that has lost its start.
    return line.startswith(b"*", run.end()) and b"$" not in line[: run.start()]


def _from_run(digits: bytes) -> list[Finding]:
    """One frame, or two where a file without a last line end was joined to the next."""
    if len(digits) in (126, 127, 128):
        for cut in (63, 64):
            halves = [_from_digits(digits[:cut]), _from_digits(digits[cut:])]
            if all(isinstance(half, Frame) and l1s.crc_holds(half.data) for half in halves):
                return halves
    return [_from_digits(digits)]


def _from_digits(digits: bytes, prn: int | None = None) -> Finding:
    if len(digits) not in (63, 64):
        return "bad_length"
    return Frame("QZSS", l1s.from_hex(digits.decode()), prn if prn in gnss.PRNS else None)


def _from_ubx_digits(digits: bytes) -> list[Finding]:
    """gpsd writes binary packets this way at raw level 1."""
    packet = bytes.fromhex(digits[: len(digits) // 2 * 2].decode())
    if not (packet.startswith(ubx.SFRBX) and re.match(ubx.HEADER, packet)):
        return []
    if len(packet) != ubx.size(packet):
        return ["bad_length"]
    return [ubx.frame(packet, None) if ubx.checksum_holds(packet) else "bad_checksum"]
