"""Make an event of an alert's facts."""

from collections.abc import Collection, Iterable, Mapping

from streams.alerts.context import following
from streams.alerts.event import CATEGORIES, LEVELS, AlertEvent, prefectures_of
from streams.alerts.meaning import Description
from streams.alerts.narrow import narrow
from streams.alerts.wording import marked
from streams.clock import to_datetime
from streams.pipeline.assemble.alert import Alert, Facts, Revision
from streams.signals.traits import TRAITS


def render(alert: Alert, revision: Revision) -> AlertEvent:
    facts, part = revision.facts, alert.part
    issued_at, said, unknown_codes = alert.meaning(facts.messages, facts.first_heard_at)
    split = facts.verification["split_from"] is not None
    alert_id = alert.split_id if split else alert.id
    first_heard_at = to_datetime(facts.first_heard_at)
    return {
        "alert_id": alert_id,
        "event_id": f"{alert_id}-{revision.number}",
        "revision": revision.number,
        "changes": list(revision.changes),
        "system": part.system,
        "category": part.category,
        "status": "DRILL" if part.drill else "ACTUAL",
        "action": "UPDATE" if said.action == "ISSUE" and facts.supersedes else said.action,
        "severity": said.severity,
        "urgency": said.urgency,
        "certainty": said.certainty,
        "issued_at": to_datetime(issued_at),
        "onset_at": said.onset_at,
        "expires_at": first_heard_at if _is_never_in_force(facts) else said.expires_at,
        "first_heard_at": first_heard_at,
        "headline": marked(said.headline, part.drill),
        "description": marked(said.description, part.drill),
        "instruction": marked(said.instruction, part.drill),
        "areas": said.areas,
        "prefectures": prefectures_of(said.areas),
        "details": {**dict.fromkeys(CATEGORIES), part.category: said.details},
        "subjects": sorted(claim.subject for claim in said.claims if claim.effect == "hold"),
        "supersedes": list(facts.supersedes),
        "related": list(facts.related),
        "assembly": facts.assembly,
        "verification": facts.verification,
        "unknown_codes": unknown_codes,
        "frames": sorted(map(TRAITS[alert.any_evidence.signal].to_hex, facts.messages)),
    }


def _is_never_in_force(facts: Facts) -> bool:
    is_split = facts.verification["split_from"] is not None
    is_disputed = facts.verification["level"] == "DISPUTED"
    return facts.premature or facts.rejoined or (is_split and is_disputed)


def render_news(alert: Alert, revision: Revision, known: Mapping[str, Alert]) -> AlertEvent:
    """The event as it is published: worded as a change from the alerts that it supersedes.

    Not from those that are trusted less, or a forgery could make a true warning read as lowered.
    """
    least = LEVELS.index(revision.facts.verification["level"])
    replaced = (known[each] for each in revision.facts.supersedes if each in known)
    meanings = (
        each.meaning(each.published.facts.messages, each.published.facts.first_heard_at)
        for each in replaced
        if each.published and LEVELS.index(each.published.facts.verification["level"]) >= least
    )
    in_order = sorted(meanings, key=lambda meaning: meaning.issued_at)
    areas = (area for meaning in in_order for area in meaning.description.areas)
    return following(render(alert, revision), areas)


def render_in_force(alert: Alert, revision: Revision, subjects: Collection[str]) -> AlertEvent:
    """The event as it stands in the active set."""
    return _narrow(render(alert, revision), alert.description(revision.facts), subjects)


def sites_by_part(alert: Alert, frames: Iterable[str]) -> list[tuple[int, int | None]]:
    """For each of an event's frames: the sites that heard it, and those that were listening."""
    to_hex = TRAITS[alert.any_evidence.signal].to_hex
    parts = {to_hex(message): each for message, each in alert.evidence.items()}
    return [
        (part.site_count, max(part.site_count, part.listening) if part.listening > 0 else None)
        for part in map(parts.__getitem__, frames)
    ]


def _narrow(event: AlertEvent, said: Description, subjects: Collection[str]) -> AlertEvent:
    """With no word of the areas, or the warnings in an area, for which it no longer stands."""
    claims = [claim for claim in said.claims if claim.subject in subjects]
    codes = {claim.area for claim in claims if claim.area}
    gone = {claim.area for claim in said.claims if claim.subject not in subjects}
    if codes and gone:
        # Going by subjects is slower, and needed only where an area has lost one of several.
        event = narrow(event, areas=codes, subjects=subjects if gone & codes else None)
    expires_at = max((claim.expires_at for claim in claims), default=event["expires_at"])
    return {**event, "subjects": sorted(subjects), "expires_at": expires_at}
