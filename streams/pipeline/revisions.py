"""When a change is worth a new revision."""

from streams.alerts.event import LEVELS, Change
from streams.clock import SECOND, to_milliseconds
from streams.pipeline.assemble.alert import Alert, Facts, Revision

_LEAST_PAUSE = 2 * SECOND


def revise(
    alert: Alert, last: Revision | None, facts: Facts, now: int, final: bool
) -> tuple[Revision | None, int | None]:
    """Return the revision to publish now, or else the time at which one will be due.

    Nothing that bears on a decision waits. A growing count of receivers does, for ever longer:
    a large fleet would otherwise revise every alert every second.
    """
    if last is None:
        # Parts that are disputed by the time that they are split off wake nobody.
        is_disputed = facts.verification["level"] == "DISPUTED"
        first: Change = (
            "VERIFICATION" if facts.verification["split_from"] and is_disputed else "NEW"
        )
        return Revision(1, (first,), now, facts), None
    if facts == last.facts or _is_just_another_page(alert, last.facts, facts):
        return None, None
    changes = _changes_between(alert, last.facts, facts)
    if "CONTENT" not in changes and _expiry(alert, last.facts) <= now < _expiry(alert, facts):
        # A wrong clock had made it look over, so nobody has acted on it yet.
        changes = ("CONTENT", *changes)
    if not changes:
        return None, None
    same_level = facts.verification["level"] == last.facts.verification["level"]
    if changes == ("VERIFICATION",) and same_level and not final:
        due = last.published_at + max(_LEAST_PAUSE, (last.published_at - alert.seen_at) // 2)
        if now < due:
            return None, due
    return Revision(last.number + 1, changes, now, facts), None


def _changes_between(alert: Alert, old: Facts, new: Facts) -> tuple[Change, ...]:
    changes: list[Change] = []
    if old.premature != new.premature or (
        old.messages != new.messages
        and alert.meaning(old.messages, new.first_heard_at).description
        != alert.meaning(new.messages, new.first_heard_at).description
    ):
        changes.append("CONTENT")
    if (
        set(old.messages) != set(new.messages)
        or (old.assembly, old.rejoined) != (new.assembly, new.rejoined)
        or (old.supersedes, old.related) != (new.supersedes, new.related)
    ):
        changes.append("ASSEMBLY")
    if (old.verification, old.first_heard_at) != (new.verification, new.first_heard_at):
        changes.append("VERIFICATION")
    return tuple(changes)


def _expiry(alert: Alert, facts: Facts) -> int:
    return to_milliseconds(alert.description(facts).expires_at)


def _is_just_another_page(alert: Alert, old: Facts, new: Facts) -> bool:
    """A text is published at its first page and when the wait ends, not at each page between."""
    if not alert.part.is_text:
        return False
    before, after = old.verification["level"], new.verification["level"]
    return (
        old.assembly["state"] == new.assembly["state"] == "PARTIAL"
        and set(old.messages) <= set(new.messages)
        and after != "DISPUTED"
        and LEVELS.index(after) <= LEVELS.index(before)
        and (old.supersedes, old.premature) == (new.supersedes, new.premature)
    )
