"""Words that depend on other alerts, which a message by itself cannot give."""

from collections.abc import Iterable

from streams.alerts.event import AlertEvent, Area
from streams.alerts.narrow import describing
from streams.alerts.wording import marked, sentences


def following(event: AlertEvent, earlier: Iterable[Area]) -> AlertEvent:
    """`earlier` are the areas of the alerts that it supersedes, oldest first.

    One code stands for a tsunami warning that is lowered, an advisory that goes on, and either
    being lifted. Only what stood before tells them apart.
    """
    if event["category"] != "tsunami" or not event["supersedes"]:
        return event
    before = {area["code"]: area["severity"] for area in earlier if not area["lifted"]}
    details = event["details"]["tsunami"]
    entries = [each | {"was": before.get(str(each["area"]["code"]))} for each in details["entries"]]
    said, drill = describing(event)(details | {"entries": entries}), event["status"] == "DRILL"
    return {
        **event,
        "headline": marked(said.headline, drill),
        "description": marked(said.description, drill),
    }


def warns_of_tsunami(subject: str) -> bool:
    return subject.startswith(("tsunami/", "emergency_broadcast/start2/"))


def beside_tsunami(event: AlertEvent) -> AlertEvent | None:
    """The event as it must read while a tsunami threatens, or None if that is no different."""
    if event["category"] != "hypocenter":
        return None
    # Imported here, to keep the start of a command short.
    from streams.alerts.dcr import earthquakes, notices

    details = event["details"]["hypocenter"]
    if notices.REASSURING.isdisjoint(notices.codes(details)):
        return None
    return {**event, "instruction": sentences(earthquakes.instruction_beside_tsunami(details))}
