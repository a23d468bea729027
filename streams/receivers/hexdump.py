"""The bytes that a line spells: plain or spaced hex, a dump's row, base64, a Python literal."""

import binascii
import re
from typing import NamedTuple

_ENOUGH = 8
"""Fewer bytes than this may be ordinary numbers, unless they end a dump."""
_HEX = rb"[0-9A-Fa-f]"
_ROW = rb"(?:0x)?(%b{3,16})(:\s+|h?:?\s+)(?=%b{2}|$)" % (_HEX, _HEX)
_SPELLINGS = (
    rb"(?:(?:0[xX]|\\x)%b{1,2}(?!%b)[ ,]{0,2}){8,}" % (_HEX, _HEX),
    rb"(?<![\w:.+/-])%b{2}(?:([:-])%b{2})(?:\1%b{2}){6,}(?!\w)" % (_HEX, _HEX, _HEX),
    # Arduino's print drops a leading zero.
    rb"(?<![\w:.+/-])%b{1,2}(?:(?: {1,2}|, ?|[;\t])%b{1,2}(?![\w:./-])){7,}" % (_HEX, _HEX),
    rb"(?<![\w:.+/-])(?:0x)?(%b{8}|%b{4})(?:[ ,] ?(?:0x)?(?:%b{8}|%b{4})(?!\w)){3,}"
    % ((_HEX,) * 4),
    rb"(?<![\w.])(?:0x)?(?:%b{2}){16,}(?![\w.])" % _HEX,
)
# $QZQSM, $G or UBX's sync word.
_OPENS_BASE64 = rb"(?<![\w+/])(?=(?:JFFa|JE[c-f]|tWI)[\w+/]{20})"
_BASE64 = rb"(?:[A-Za-z0-9+/]{4})*(?:[A-Za-z0-9+/]{3}=|[A-Za-z0-9+/]{2}==)?"
_LITERAL = rb"""\bb(["'])((?:\\.|(?!\1)[^\\])*)\1"""
_ESCAPE = rb"\\(?:x(%b{2})|(.))" % _HEX
_ESCAPED = {b"n": b"\n", b"r": b"\r", b"t": b"\t"}


class Piece(NamedTuple):
    data: bytes
    start: int
    end: int
    offset: bytes | None = None
    """As a dump's row gives it, in a base that it does not state."""
    is_base64: bool = False


def find(line: bytes, above: Piece | None = None) -> Piece | None:
    """`above` is the line before, if that was of a dump, whose last row may be short."""
    continuing = above is not None
    if re.fullmatch(rb"%b+" % _HEX, line):
        is_enough = len(line) % 2 == 0 and (continuing or len(line) >= 2 * _ENOUGH)
        return Piece(bytes.fromhex(line.decode()), 0, len(line)) if is_enough else None
    piece = _row(line)
    if piece and (continuing or len(piece.data) >= _ENOUGH):
        return piece
    if b"\\x" in line and (match := re.search(_LITERAL, line)):
        data = re.sub(_ESCAPE, _unescape, match[2])
        # A short value under a name is a field that some program has decoded, and no stream.
        is_field = len(data) < 32 and line[: match.start()].endswith(b"': ")
        return None if is_field else Piece(data, *match.span())
    for pattern in _SPELLINGS:
        if match := max(re.finditer(pattern, line), key=lambda m: len(m[0]), default=None):
            return Piece(_bytes(match[0]), *match.span())
    if (
        above
        and above.start
        and re.fullmatch(rb"%b{2}(?: %b{2})*" % (_HEX, _HEX), line[above.start :])
    ):
        return Piece(_bytes(line[above.start :]), above.start, len(line))
    match = re.fullmatch(_BASE64, line) if above and above.is_base64 else None
    if match := match or re.search(_OPENS_BASE64 + _BASE64, line):
        return Piece(binascii.a2b_base64(match[0]), *match.span(), is_base64=True)
    return None


def _row(line: bytes) -> Piece | None:
    """An offset perhaps, groups of digits, and perhaps the same bytes as text."""
    start, offset = 0, None
    # A terminal program may have put the time first.
    if time := re.match(rb"\[?[-\d/ T]{0,11}\d\d:\d\d:\d\d[.\d]*\]?\s+(?=\w{4,8}:? +\w\w )", line):
        start = time.end()
    lead = start
    match = re.compile(_ROW).match(line, start)
    if match and (b":" in match[2] or len(match[1]) != len(line[match.end() :].split(b" ")[0])):
        start, offset = match.end(), match[1]
    groups: list[bytes] = []
    end = start
    for block in re.compile(rb"\S+(?: \S+)*").finditer(line, start):
        words = re.split(rb"[ -]", block[0].partition(b" |")[0].rstrip(b","))
        width = len((groups or words)[0])
        pattern = rb"(?:%b{%d} )*(?:%b{2})+" % (_HEX, width, _HEX)
        is_grouped = width in (2, 4, 8) or (width % 2 == 0 and b":" in line[lead:start])
        fits = is_grouped and re.fullmatch(pattern, b" ".join(words))
        is_text = len(block[0]) * 2 == sum(map(len, groups)) or len(words[-1]) > width
        if not fits or is_text or (groups and (block.start() - end != 2 or len(groups) % 4)):
            if not groups or (offset is None and len(groups) * width < 2 * _ENOUGH):
                return None
            break
        groups += words
        end = block.end()
    if not groups:
        return None
    data = [bytes.fromhex(group.decode()) for group in groups]
    if match and offset and len(offset) == 7 and b":" not in match[2]:
        # hexdump and od -x show little-endian words.
        data = [word[::-1] for word in data]
    return Piece(b"".join(data), lead, len(line) if offset else end, offset)


def _bytes(text: bytes) -> bytes:
    groups = re.findall(rb"%b+" % _HEX, re.sub(rb"0[xX]|\\x", b" ", text))
    return bytes.fromhex(b"".join(group.zfill(2) for group in groups).decode())


def _unescape(match: re.Match[bytes]) -> bytes:
    return bytes([int(match[1], 16)]) if match[1] else _ESCAPED.get(match[2], match[2])
