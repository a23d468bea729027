"""Which alerts a consumer wants. Where an event leaves that open, it passes.

Two questions are kept apart. `selects` judges an alert by itself, and suits a list of what is in
force. `matches` suits a stream: it also passes what ends or lowers a selected alert, because an
all-clear is never severe and a cancellation may name no place.
"""

from collections.abc import Collection, Container, Sequence
from dataclasses import dataclass

from streams.alerts.event import CATEGORIES, LEVELS, SEVERITIES, AlertEvent, Area, Level, Severity
from streams.alerts.reach import AT_SEA_OR_ABROAD, places_reached
from streams.errors import UserError
from streams.places.lookup import find_all


@dataclass(frozen=True)
class Filter:
    """An event must meet every condition that is set. A bad value raises UserError."""

    prefectures: Collection[int] = ()
    """JIS numbers. An alert whose place is not known, such as the Nankai text, is for all."""
    categories: Collection[str] = ()
    min_severity: Severity | None = None
    """An UNKNOWN severity may be any, so it passes."""
    min_level: Level | None = None
    """Holds for endings too, so that a forged all-clear is kept out like a forged warning."""
    places: Collection[str] = ()
    """Given as names or codes, and kept as codes. They add to `prefectures`."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "places", tuple(place.code for place in find_all(self.places)))
        for name in "prefectures", "categories":
            values = getattr(self, name)
            if isinstance(values, str | int):
                raise UserError(f"{name} takes a list, such as [{values!r}]")
            object.__setattr__(self, name, tuple(values))
        for number in self.prefectures:
            if type(number) is not int or not 1 <= number <= 47:
                raise UserError(f"{number!r} is not a prefecture's JIS number, from 1 to 47")
        for category in self.categories:
            _check(category, "category", CATEGORIES)
        if self.min_severity is not None:
            _check(self.min_severity, "severity", SEVERITIES[1:])
        if self.min_level is not None:
            _check(self.min_level, "verification level", LEVELS[1:])

    def selects(self, event: AlertEvent) -> bool:
        """Whether the alert itself meets the conditions."""
        return self._admits(event) and self._is_near(event) and self._is_severe(event)

    def matches(self, event: AlertEvent, shown: Container[str] | None = None) -> bool:
        """Whether to pass the event on to someone who follows the stream.

        `shown` holds the ids of the alerts selected so far. Their later revisions then pass, even
        a disputed one, and so does whatever supersedes them, wherever it is and however mild.
        Without it, every update for the chosen places passes, as it may lower a warning.
        """
        if shown is not None and event["alert_id"] in shown:
            return True
        if not self._admits(event):
            return False
        if shown is not None and any(earlier in shown for earlier in event["supersedes"]):
            return True
        may_lower = (
            event["action"] in ("CANCEL", "ALL_CLEAR")
            or any(area["lifted"] for area in event["areas"])
            or (shown is None and event["action"] == "UPDATE")
        )
        return self._is_near(event) and (may_lower or self._is_severe(event))

    def _admits(self, event: AlertEvent) -> bool:
        if self.categories and event["category"] not in self.categories:
            return False
        return self.trusts(event)

    def trusts(self, event: AlertEvent) -> bool:
        return _reaches(event["verification"]["level"], self.min_level, LEVELS)

    def _is_severe(self, event: AlertEvent) -> bool:
        return _reaches(event["severity"], self.min_severity, SEVERITIES)

    def _is_near(self, event: AlertEvent) -> bool:
        if not self.prefectures and not self.places:
            return True
        return self._is_in_prefectures(event) or self._is_in_places(event)

    def _is_in_prefectures(self, event: AlertEvent) -> bool:
        named = not set(self.prefectures).isdisjoint(event["prefectures"])
        return named or (bool(self.prefectures) and may_be_anywhere(event))

    def _is_in_places(self, event: AlertEvent) -> bool:
        areas: Sequence[Area | None] = event["areas"] or [None]
        return bool(self.places) and any(
            not places_reached(event, area).isdisjoint(self.places) for area in areas
        )


def may_be_anywhere(event: AlertEvent) -> bool:
    """True of an alert for Japan that names no place, or a place that cannot be located."""
    if event["category"] in AT_SEA_OR_ABROAD:
        return False
    return not event["areas"] or not all(map(_is_located, event["areas"]))


def _is_located(area: Area) -> bool:
    return bool(area["prefectures"] or area["polygon"])


def _reaches(value: str, least: str | None, scale: tuple[str, ...]) -> bool:
    return least is None or value == "UNKNOWN" or scale.index(value) >= scale.index(least)


def _check(value: object, what: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise UserError(f"{value!r} is not a {what}: use one of {', '.join(choices)}")
