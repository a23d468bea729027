"""One bulletin: its messages, what they mean together, and what has been published of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from hashlib import blake2b
from typing import NamedTuple

from streams.alerts import systems
from streams.alerts.event import Assembly, Change, Verification
from streams.alerts.meaning import Description, Part
from streams.alerts.names import Names
from streams.clock import HOUR, to_datetime, to_milliseconds
from streams.pipeline.crosscheck import Evidence

MAX_LEAD = HOUR
"""A report may be heard before its own time, as typhoon bulletins are, but not by more."""


def is_premature(issued_at: int, last_air: int) -> bool:
    return issued_at > last_air + MAX_LEAD


def id_of(*content: object) -> str:
    return blake2b("\n".join(map(str, content)).encode(), digest_size=12).hexdigest()


class Facts(NamedTuple):
    """What an event is made from. It holds no wording, so an upgrade announces nothing anew."""

    messages: tuple[bytes, ...]
    first_heard_at: int
    premature: bool
    """Dated well after it was heard, as when last January's frames are played in December."""
    assembly: Assembly
    verification: Verification
    supersedes: tuple[str, ...] = ()
    related: tuple[str, ...] = ()


class Revision(NamedTuple):
    number: int
    changes: tuple[Change, ...]
    published_at: int
    facts: Facts


class Meaning(NamedTuple):
    issued_at: int
    description: Description
    unknown_codes: list[str]


@dataclass(eq=False)
class Alert:
    id: str
    arrival: int
    seen_at: int
    touched_at: int
    opening: Evidence | None = None
    """For an EWS end signal, the start that it closes."""
    evidence: dict[bytes, Evidence] = field(default_factory=dict)
    published: Revision | None = None
    split: Revision | None = None
    """The last revision of the separate alert that holds its disputed parts."""
    edition: int = 0
    """Goes up at every change, so that a checkpoint need encode only the alerts that have."""
    _meanings: dict[tuple[tuple[bytes, ...], int], Meaning] = field(default_factory=dict)

    @property
    def split_id(self) -> str:
        return id_of(self.id, "disputed")

    @property
    def part(self) -> Part:
        """Any one part, for what they all share."""
        return (self.opening or next(iter(self.evidence.values()))).part

    def meaning(self, messages: tuple[bytes, ...], first_heard_at: int) -> Meaning:
        report_time = self.evidence[messages[0]].part.issued_at
        issued_at = to_milliseconds(report_time) if report_time else first_heard_at
        key = messages, issued_at
        if key not in self._meanings:
            if len(self._meanings) > 3:
                self._meanings.clear()
            parts = [self.evidence[message] for message in messages]
            self._meanings[key] = interpret([*filter(None, [self.opening]), *parts], issued_at)
        return self._meanings[key]


def interpret(evidence: Sequence[Evidence], issued_at: int) -> Meaning:
    names = Names()
    parts = [each.part for each in evidence]
    description = systems.describer(parts[0].system).describe(parts, to_datetime(issued_at), names)
    if parts[0].system == "ISDBT_AC":
        description = _name_the_earthquake(description, parts, issued_at)
    return Meaning(issued_at, description, sorted(names.unknown))


def _name_the_earthquake(description: Description, parts: list[Part], heard_at: int) -> Description:
    """The areas page has no identifier, so until the other page comes the time stands in."""
    if parts[0].category != "earthquake_early_warning":
        return description
    known = [part.fields["warning_id"] for part in parts if "warning_id" in part.fields]
    which = known[0] if known else f"{to_datetime(heard_at):%Y-%m-%dT%H:%MZ}"
    claims = [claim._replace(subject=f"{claim.subject}/{which}") for claim in description.claims]
    return description._replace(claims=claims)
