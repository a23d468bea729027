"""The records in JSON of any shape: each string with a frame, and the values that go with it.

Those are its object's other members, nested ones included, and then those of the objects around it.
"""

import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

from streams.receivers import columns
from streams.receivers.json_syntax import MAX_DEPTH, Enclosing, Node, Value, parse

_Members = list[tuple[str, str]]
_MAX_MEMBERS = 64
_MAX_VALUE = 80
_FRAME_BYTES = range(32, 129)


class Record(NamedTuple):
    text: str
    scopes: list[_Members]
    """The nearest first."""


class JsonRecords:
    def __init__(self, holds_frame: Callable[[str], bool]) -> None:
        self._holds_frame = holds_frame
        self._names: list[str] = []
        """From a row of names, for the rows that follow it."""
        self._outer: tuple[list[tuple[Node, int]], list[_Members]] = ([], [])

    def find(self, key: str, value: Value, enclosing: Enclosing) -> list[Record]:
        if not enclosing and isinstance(value, Node):
            return self._walk(self._as_node(value), "", 0)[0]
        state = [(node, len(node.items)) for _, node in enclosing]
        if state != self._outer[0]:
            scopes = [self._outer_members(enclosing[:end]) for end in range(len(state), 0, -1)]
            self._outer = state, list(filter(None, scopes))
        parent = _key_of(enclosing)
        records, _ = self._walk(Node([(key, value)], bool(key)), parent, 0)
        for record in records:
            record.scopes.extend(self._outer[1])
        return records

    def _outer_members(self, enclosing: Enclosing) -> _Members:
        key, node = enclosing[-1]
        first = Node(node.items[:_MAX_MEMBERS])
        return self._walk(first, _key_of(enclosing), 0)[1] + _of_key(_key_of(enclosing[:-1]), key)

    def _walk(self, node: Node, key: str, depth: int) -> tuple[list[Record], _Members]:
        """The records in a value, and its members that are in none of them.

        `key` is the value's own, or for an item that of its array and then "[]".
        """
        records: list[Record] = []
        members: _Members = []
        texts = [each for _, each in node.items[:_MAX_MEMBERS] if isinstance(each, str)]
        owner = key.removesuffix("[]")
        for name, item in node.items:
            value = _plain(item) if depth < MAX_DEPTH else None
            if isinstance(value, str):
                if len(value) > 30 and self._holds_frame(value):
                    if not (name and _repeats(value, texts, name)):
                        records.append(Record(value, [_of_key(key, name)] if name else []))
                elif len(value) <= _MAX_VALUE:
                    members.append((_path(owner, name), value))
            elif isinstance(value, Node | list):
                inner, nested = self._walk(self._as_node(value), name or f"{owner}[]", depth + 1)
                if inner and name:
                    scope = _of_key(key, name)
                    for record in inner:
                        record.scopes.append(scope)
                elif not inner and name and isinstance(value, Node):
                    members += [(f"{name}.{path}", text) for path, text in nested]
                records += inner
        del members[_MAX_MEMBERS:]
        for record in records if members else ():
            record.scopes.append(members)
        return records, members

    def _as_node(self, value: Node | list[Value]) -> Node:
        if isinstance(value, Node):
            is_nested = any(isinstance(item, Node | list) for _, item in value.items)
            rows = list(self._rows_of_columns(value)) if is_nested else []
            return Node([*rows, *_not_columns(value)]) if rows else value
        words = [item for item in value if isinstance(item, str)]
        is_flat = len(words) == len(value) > 1 and not any(re.search(r"\d{4}", w) for w in words)
        if is_flat and columns.named(tuple(words)).mean_something:
            self._names = words
            return Node([])
        if len(value) == len(self._names) and not any(isinstance(v, Node | list) for v in value):
            return Node(list(zip(self._names, value, strict=True)))
        return Node([("", item) for item in value], is_object=False)

    def _rows_of_columns(self, node: Node) -> Iterator[tuple[str, Value]]:
        """A table may be written a column at a time, as pandas does by default."""
        table = {name: cells for name, value in node.items if (cells := _cells(value))}
        with_frames = [name for name, cells in table.items() if self._any_frame(cells)]
        if not with_frames or len(with_frames) == len(table):
            return
        index = table[with_frames[0]].keys()
        if all(cells.keys() == index for cells in table.values()):
            for row in index:
                yield "", Node([("", row), *((name, cells[row]) for name, cells in table.items())])

    def _any_frame(self, cells: dict[str, Value]) -> bool:
        texts = (cell for cell in cells.values() if isinstance(cell, str) and len(cell) > 30)
        return any(map(self._holds_frame, texts))


def _key_of(enclosing: Enclosing) -> str:
    keys = [key for key, _ in enclosing if key]
    return "".join(keys[-1:]) + "[]" * bool(enclosing and not enclosing[-1][0])


def _plain(value: Value) -> Value:
    """JSON that was wrapped in a string is opened, and an array of bytes becomes hex."""
    if isinstance(value, str) and value.startswith(('{"', "[{")):
        return parse(value) or value
    if isinstance(value, list) and len(value) in _FRAME_BYTES:
        digits = [
            each for each in value if isinstance(each, str) and re.fullmatch(r"\d{1,3}", each)
        ]
        if len(digits) == len(value) and max(map(int, digits)) in range(128, 256):
            return bytes(map(int, digits)).hex()
    return value


def _cells(value: Value) -> dict[str, Value] | None:
    if isinstance(value, Node):
        items = value.items
    elif isinstance(value, list) and not any(isinstance(item, Node | list) for item in value[:1]):
        items = [(f"#{index}", item) for index, item in enumerate(value)]
    else:
        return None
    return None if any(isinstance(item, Node | list) for _, item in items) else dict(items)


def _not_columns(node: Node) -> list[tuple[str, Value]]:
    return [(name, value) for name, value in node.items if not _cells(value)]


def _repeats(text: str, others: list[str], name: str) -> bool:
    """Whether an object gives one frame twice, as a sentence and as hex."""
    longer = "".join([each for each in others if len(each) > len(text)])
    return text[:63].upper() in longer.upper() and not re.search(r"\d\d", name)


def _path(key: str, name: str) -> str:
    """In `"stations": [{"name": ...}]`, the key says what the name is of."""
    return f"{key}.{name}" if name in ("id", "name") else name


@lru_cache(maxsize=256)
def _of_key(parent: str, key: str) -> _Members:
    """A key may be a time or a satellite, or under `"receivers"` the name of one."""
    if parent.endswith("s") and columns.named((parent[:-1],)).mean_something:
        return [(parent[:-1], key)]
    return [("", key)] if re.search(r"\d", key) else []
