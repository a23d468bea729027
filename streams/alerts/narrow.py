"""An event as it concerns some of its places, with no word about the others."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

from streams.alerts import systems
from streams.alerts.event import AlertEvent, prefectures_of
from streams.alerts.meaning import Description
from streams.alerts.names import Names
from streams.alerts.wording import marked
from streams.signals.qzss import l1s

Details = dict[str, Any]
Item = tuple[str, Details]
"""What `details` says of one place, and the name of the list that it is in."""

_LISTS_OF_PLACES = ("entries", "regions", "municipalities", "prefectures")


def narrow(
    event: AlertEvent,
    *,
    areas: Collection[str] | None = None,
    subjects: Collection[str] | None = None,
) -> AlertEvent:
    """The event with the words, grade, areas and subjects of some of its places alone.

    `areas` are codes from the event's `areas`, and `subjects` are keys of the active topic. Give
    both for one warning in one place, as a region can be under several. The times and `details`
    stay whole. The event comes back as it is if it has but one place, or none of those asked for.
    """
    details = event["details"].get(event["category"]) or {}
    items = [(name, item) for name in _LISTS_OF_PLACES for item in details.get(name) or ()]
    codes = {area["code"] for area in event["areas"] if areas is None or area["code"] in areas}
    chosen = [(name, item) for name, item in items if _code(item) in codes]
    if len(items) < 2 or not chosen:
        return event
    describe = describing(event)

    def about(some: Sequence[Item]) -> Description:
        lists = {name: [item for its, item in some if its == name] for name in dict(items)}
        return describe(details | lists)

    if subjects is not None:
        chosen = [item for item in chosen if _among(subjects, about([item]), event)]
        if not chosen:
            return event
    said, drill = about(chosen), event["status"] == "DRILL"
    return {
        **event,
        "severity": said.severity,
        "urgency": said.urgency,
        "certainty": said.certainty,
        "headline": marked(said.headline, drill),
        "description": marked(said.description, drill),
        "instruction": marked(said.instruction, drill),
        "areas": said.areas,
        "prefectures": prefectures_of(said.areas),
        "subjects": [
            subject
            for subject in _among(event["subjects"], said, event)
            if subjects is None or subject in subjects
        ],
    }


def _code(item: Details) -> str:
    return str(item.get("area", item).get("code"))


def _among(subjects: Collection[str], said: Description, event: AlertEvent) -> list[str]:
    # A lifting for a wide area has no bearing on what the same bulletin holds inside it.
    claimed = {
        claim.subject
        for claim in said.claims
        if claim.effect == "hold" or claim.subject not in event["subjects"]
    }
    # An ISDB-T warning's subject ends with the earthquake's name, which its areas do not give.
    return [
        subject
        for subject in subjects
        if subject in claimed or ("/isdbt/" in subject and subject.rpartition("/")[0] in claimed)
    ]


def describing(event: AlertEvent) -> Callable[[Details], Description]:
    """Words come from `details`, since the frames do not say which of two parts is the later."""
    # Imported here, to keep the start of a command short.
    from streams.alerts import dcr, dcx, isdbt

    issued_at = event["issued_at"]
    if event["system"] == "ISDBT_AC":
        return lambda details: isdbt.describe_warning(details, issued_at, Names())
    parts = [systems.read("QZSS", l1s.from_hex(frame), issued_at) for frame in event["frames"]]
    describer = dcr if event["system"] == "QZSS_DCR" else dcx
    return lambda details: describer.describe_record(details, parts, issued_at, Names())
