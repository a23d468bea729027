"""One alert: its messages, what they mean together, and what has been published of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from streams.alerts import systems
from streams.alerts.event import Assembly, Change, Verification
from streams.alerts.joining import Meaning, id_of
from streams.alerts.meaning import LONGEST_BROADCAST, Description, Part, as_replayed
from streams.alerts.names import Names
from streams.clock import SECOND, to_datetime, to_milliseconds
from streams.pipeline.crosscheck.evidence import Evidence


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
    rejoined: bool = False
    """Of a split: its parts are back in their alert, and this is its last revision."""


class Revision(NamedTuple):
    number: int
    changes: tuple[Change, ...]
    published_at: int
    facts: Facts


@dataclass(eq=False)
class Alert:
    id: str
    arrival: int
    """Its place in the order in which the tracker first saw the alerts."""
    seen_at: int
    touched_at: int
    """When the tracker last had a sighting of it."""
    opening: Evidence | None = None
    """A part of another alert that gives this one its meaning, as a start does to its end."""
    evidence: dict[bytes, Evidence] = field(default_factory=dict)
    """Its parts, by message."""
    published: Revision | None = None
    split: Revision | None = None
    """The last revision of the separate alert that holds its weaker parts."""
    edition: int = 0
    """Goes up at every change, so that a checkpoint need encode only the alerts that changed."""
    _meanings: dict[tuple[tuple[bytes, ...], int], Meaning] = field(default_factory=dict)

    def note_change(self) -> None:
        self.edition += 1

    @cached_property
    def split_id(self) -> str:
        return id_of(self.id, "disputed")

    @property
    def any_evidence(self) -> Evidence:
        """For what all its parts share."""
        return self.opening or next(iter(self.evidence.values()))

    @property
    def part(self) -> Part:
        return self.any_evidence.part

    @property
    def basis(self) -> Evidence | None:
        """Of an alert that draws on another's parts: the part that it cannot be surer than.

        Or one forged message could make a confirmed alert out of what is true of another.
        """
        parts = self.evidence.values()
        if self.opening or next(iter(parts)).arrival >= self.arrival:
            return self.opening
        page = next(each.part.page for each in parts if each.arrival == self.arrival)
        return max((e for e in parts if e.part.page == page), key=lambda each: each.site_count)

    def meaning(self, messages: tuple[bytes, ...], first_heard_at: int) -> Meaning:
        issued_at = issue_time(self.evidence[messages[0]].part, first_heard_at)
        key = messages, issued_at
        if key not in self._meanings:
            if len(self._meanings) > 3:
                self._meanings.clear()
            self._meanings[key] = self.interpret([self.evidence[m] for m in messages], issued_at)
        meaning = self._meanings[key]
        if first_heard_at - issued_at > LONGEST_BROADCAST.total_seconds() * SECOND:
            said = as_replayed(meaning.description, to_datetime(issued_at))
            return meaning._replace(description=said)
        return meaning

    def description(self, facts: Facts) -> Description:
        return self.meaning(facts.messages, facts.first_heard_at).description

    def interpret(self, evidence: Sequence[Evidence], issued_at: int) -> Meaning:
        parts, names = [each.part for each in (self.opening, *evidence) if each], Names()
        said = systems.describer(parts[0].system).describe(parts, to_datetime(issued_at), names)
        return Meaning(issued_at, said, sorted(names.unknown))


def issue_time(part: Part, first_heard_at: int) -> int:
    """The report time, and where a message has none, its first reception."""
    return to_milliseconds(part.issued_at) if part.issued_at else first_heard_at
