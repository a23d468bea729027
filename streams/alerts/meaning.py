"""What a describer tells the pipeline: how messages group into alerts, and what an alert says."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any, Literal, NamedTuple, Protocol

from streams.alerts.event import Action, Area, Certainty, Severity, System, Text, Urgency
from streams.alerts.names import Names
from streams.signals.layout import Fields


class Part(NamedTuple):
    """One decoded message."""

    system: System
    category: str
    drill: bool
    bulletin: str
    """What all parts of one alert share, with dates completed. The alert's id is made from it."""
    issued_at: datetime | None
    """The report time. None where the signal has none, or an impossible one."""
    fields: Fields
    split: Literal["never", "entries", "pages"] = "never"
    page: int = 0
    pages: int = 0
    rewritten: bool = False
    """Its page is sent anew as more is known, unlike a page of a text, which never changes."""
    on_every_satellite: bool = False
    """All satellites send it, so more than one can be asked to bear it out."""

    @property
    def is_text(self) -> bool:
        return self.split == "pages" and not self.rewritten


class Claim(NamedTuple):
    """What an alert says about one subject."""

    subject: str
    """Starts with the category, as in `tsunami/360`. It is the key in the active topic."""
    effect: Literal["hold", "end", "cancel"]
    """In force from now on; over; or the last report on the subject was a mistake."""
    expires_at: datetime
    area: str | None = None
    """The code of the one area that the subject is about. None means all of the alert's areas."""
    within: tuple[str, ...] = ()
    """Wider subjects, whose ending ends this one too."""
    says: str = ""
    """Tells this report from others on the subject. Its cancellation says the same."""


class Description(NamedTuple):
    """All that follows from an alert's own messages."""

    action: Action
    """ISSUE becomes UPDATE in the pipeline, if the alert turns out to supersede another."""
    severity: Severity
    urgency: Urgency
    certainty: Certainty
    onset_at: datetime | None
    expires_at: datetime
    headline: Text
    """Without the drill mark, which is put on all three texts in one place."""
    description: Text
    instruction: Text
    areas: list[Area]
    details: dict[str, Any]
    claims: list[Claim]
    """At most one for each subject."""
    warns_like: str | None = None
    """The category that warns of the same hazard, if its own category does not name one."""


LONGEST_BROADCAST = timedelta(hours=36)
"""QZSS repeats a report for at most 24 hours, as far as is known. The rest is a margin."""


def as_replayed(said: Description, issued_at: datetime) -> Description:
    """First heard after its broadcast had ended, it is a recording: it may be long lifted."""
    end = issued_at + LONGEST_BROADCAST
    return said._replace(
        expires_at=min(said.expires_at, end),
        claims=[each._replace(expires_at=min(each.expires_at, end)) for each in said.claims],
    )


class Describer(Protocol):
    """One per system. All three functions are pure and accept any message that passes its check.

    `parts` share a bulletin and are ordered so that the later wins where two give the same
    entry; nothing else may depend on their order. Of a paged text, each page is given at most
    once. `issued_at` is the report time, or else the first reception.
    """

    def read(self, word: bytes, heard_at: datetime) -> Part: ...

    def details(self, parts: Sequence[Part], issued_at: datetime, names: Names) -> dict[str, Any]:
        """The category's record in `details`: typed values and names, with no wording."""
        ...

    def describe(self, parts: Sequence[Part], issued_at: datetime, names: Names) -> Description: ...
