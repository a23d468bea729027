"""JSON as a stream: of any indentation and length, joined, cut short or damaged.

The standard decoder reads each value that is whole in the text at hand. This module only keeps the
stack of those that are not. Streaming libraries stop for good at the first error, where a log that
has one line cut short must lose only that line.
"""

import json
import re
from collections.abc import Callable

_STRING = r'"(?:[^"\\]|\\.)*+"'
_WORD = r"-?\d[\d.]*+(?:[eE][-+]?\d+)?+(?![\w-])|true|false|null|NaN|-?Infinity"
_TOKEN = re.compile(
    rf'[\s,:]*+(?:([\[{{])|([\]}}])|({_STRING})(\s*:)?|({_WORD})|("?[^"\[\]{{}},]*+))'
)
_ONLY_TOKENS = re.compile(rf'(?:[\s,:\[\]{{}}]++|{_STRING}|{_WORD})*+(?:"(?:[^"\\]|\\.?)*+)?')

MAX_DEPTH = 64
_MAX_HELD = 10_000
"""Records that wait for their object to end, as what follows them may name their receiver."""
_MAX_VALUES = 2_000_000
_MAX_TOKEN = 64 * 1024


class Node:
    """An object, or an array, whose items have the key "". Numbers stay text."""

    __slots__ = ("is_object", "items")

    def __init__(self, items: "list[tuple[str, Value]]", is_object: bool = True) -> None:
        self.items = items
        self.is_object = is_object


Value = Node | list["Value"] | str | bool | None
Enclosing = list[tuple[str, Node]]
"""The unfinished values around one, from the outside in, each with its own key."""

_DECODER = json.JSONDecoder(
    object_pairs_hook=Node, parse_float=str, parse_int=str, parse_constant=str, strict=False
)


def is_json(line: str) -> bool:
    """Whether a line could be part of a JSON text. After a key, anything will do."""
    return bool(_ONLY_TOKENS.fullmatch(line) or re.match(r'\{?\s*"\w+"\s*:', line))


def parse(text: str) -> Value:
    """The JSON that a string holds, as a log collector wraps it, or None."""
    try:
        value: Value = _DECODER.decode(text)
    except (ValueError, RecursionError):
        return None
    return value


class JsonStream:
    """Calls `take` with each value, its key and what encloses it, once it is worth reading."""

    def __init__(self, take: Callable[[str, Value, Enclosing], None]) -> None:
        self._take = take
        self._open: Enclosing = []
        self._key = ""
        self._rest = ""
        self._values = 0

    @property
    def is_open(self) -> bool:
        return bool(self._open)

    def feed(self, text: str, *, line_ends: bool) -> None:
        text, self._rest = self._rest + text, ""
        position = 0
        while position < len(text) and (token := _TOKEN.match(text, position)):
            opening, closing, string, colon, word, other = token.groups()
            may_go_on = (
                not (opening or closing) and not text[token.end() : token.end() + 64].strip()
            )
            is_cut = other is not None and other.startswith('"')
            if not line_ends and (may_go_on or is_cut) and len(text) - position < _MAX_TOKEN:
                self._rest = text[position:]
                return
            position = max(token.end(), position + 1)
            if opening:
                position = self._begin(text, token.start(1))
            elif closing:
                self._end()
            elif colon:
                self._key = str(parse(string))
            elif string or word or other:
                self._add(parse(string) if string else word or other)

    def close(self) -> None:
        """Read what there is of the values that were cut short."""
        self.feed("", line_ends=True)
        while self._open:
            self._end()
        self._key = ""

    def _begin(self, text: str, start: int) -> int:
        # A value with no key cannot be a member, so the object before it was cut short.
        while not self._key and self._open and self._open[-1][1].is_object:
            self._end()
        try:
            value, end = _DECODER.raw_decode(text, start)
        except (ValueError, RecursionError):
            if len(self._open) >= MAX_DEPTH:
                self.close()
                return len(text)
            self._open.append((self._key, Node([], text[start] == "{")))
            self._key = ""
            return start + 1
        self._add(value)
        return end

    def _end(self) -> None:
        if self._open:
            self._key, node = self._open.pop()
            self._add(node if node.is_object else [value for _, value in node.items])

    def _add(self, value: Value) -> None:
        key, self._key = self._key, ""
        if not self._open:
            self._values = 0
            self._take(key, value, [])
            return
        parent = self._open[-1][1]
        is_record = isinstance(value, Node | list)
        if is_record and len(self._open) == 1 and not parent.is_object:
            self._take(key, value, self._open)
            return
        parent.items.append((key, value))
        self._values += 1
        if (is_record and len(parent.items) > _MAX_HELD) or self._values > _MAX_VALUES:
            items, parent.items, self._values = parent.items, [], 0
            for key, value in items:
                self._take(key, value, self._open)
