"""Which events one subscriber is given, in view of what it has been given before."""

from collections import OrderedDict
from dataclasses import dataclass

from streams.alerts.event import AlertEvent, Change, has_rejoined, is_disputed
from streams.alerts.filter import Filter

REMEMBERED_ALERTS = 20_000


@dataclass(slots=True)
class _Known:
    revision: int = 0
    given: bool = False
    announced: bool = False
    frames: int = 0
    """A hash of the parts that it was last given."""
    missed: tuple[Change, ...] = ()
    """The changes of revisions that were held back."""


class Selection:
    def __init__(self, wanted: Filter) -> None:
        self._wanted = wanted
        # Kept apart, so that a flood of unwanted alerts cannot push out those that were given.
        self._followed: OrderedDict[str, _Known] = OrderedDict()
        self._others: OrderedDict[str, _Known] = OrderedDict()

    def take(self, event: AlertEvent) -> AlertEvent | None:
        """Return the event as the subscriber is to see it, or None."""
        alert_id = event["alert_id"]
        known = self._followed.get(alert_id) or self._others.get(alert_id) or _Known()
        if event["revision"] <= known.revision:
            return None
        known.revision = event["revision"]

        replaced = [each for each in event["supersedes"] if each in self._followed]
        known.given = known.given or self._wanted.matches(event, replaced)
        # A successor that is held back for its level is still followed, as the next one may
        # name only it.
        followed = known.given or replaced or alert_id in self._followed
        self._others.pop(alert_id, None)
        memory = self._followed if followed else self._others
        memory[alert_id] = known
        memory.move_to_end(alert_id)
        if len(memory) > REMEMBERED_ALERTS:
            memory.popitem(last=False)

        if not known.given:
            return None
        frames = hash(tuple(event["frames"]))
        if frames != known.frames and not (self._wanted.trusts(event) or is_disputed(event)):
            # Weaker parts have joined. A fall in level alone is passed on, as it says nothing new.
            known.missed = tuple(dict.fromkeys([*known.missed, *event["changes"]]))
            return None
        if known.missed:
            event = {**event, "changes": list(dict.fromkeys([*known.missed, *event["changes"]]))}
        known.frames, known.missed = frames, ()
        if not known.announced and _may_wake(event):
            known.announced = True
            return {**event, "changes": ["NEW"]}
        return event


def _may_wake(event: AlertEvent) -> bool:
    return "NEW" in event["changes"] or not (is_disputed(event) or has_rejoined(event))
