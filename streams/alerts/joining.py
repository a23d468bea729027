"""How a message that does not name its bulletin finds one among the alerts that are known.

A signal that needs this has a `joining.py` beside its describer. Times are Unix milliseconds.
"""

from collections.abc import Callable, Collection, Mapping
from hashlib import blake2b
from typing import NamedTuple, Protocol

from streams.alerts.meaning import Description, Part
from streams.clock import HOUR

MAX_LEAD = HOUR
"""A report may be heard before its own time, as typhoon bulletins are, but not by more."""


def is_premature(issued_at: int, last_air: int) -> bool:
    return issued_at > last_air + MAX_LEAD


def id_of(*content: object) -> str:
    """An alert's id. Consumers store these, so what goes into one must never change."""
    return blake2b("\n".join(map(str, content)).encode(), digest_size=12).hexdigest()


class Meaning(NamedTuple):
    issued_at: int
    description: Description
    unknown_codes: list[str]


class OnAir(Protocol):
    @property
    def first_air(self) -> int: ...
    @property
    def last_air(self) -> int: ...


class Heard(OnAir, Protocol):
    """One message of a known alert."""

    @property
    def message(self) -> bytes: ...
    @property
    def part(self) -> Part: ...
    @property
    def heard_at(self) -> int: ...


class KnownAlert(Protocol):
    @property
    def id(self) -> str: ...
    @property
    def part(self) -> Part: ...
    @property
    def evidence(self) -> Mapping[bytes, Heard]: ...
    @property
    def opening(self) -> Heard | None: ...
    def meaning(self, messages: tuple[bytes, ...], first_heard_at: int) -> Meaning: ...


class Destination(NamedTuple):
    """An alert that a message belongs to. The other fields apply only if that alert is new."""

    alert_id: str
    shared: tuple[Heard, ...] = ()
    """Parts of other alerts that are parts of this one too."""
    opening: Heard | None = None
    """A part of another alert that gives this one its meaning, as a start does to its end."""


Join = Callable[[Part, OnAir, Collection[KnownAlert]], list[Destination]]
"""Is given the known alerts of its own system. With no destination, the part's bulletin decides."""
