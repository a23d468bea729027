"""What recent alerts have said about each subject.

The active set shows that a subject has left force, but not why. Only an event can say that the
issuer lifted it, so without such an event no notice says so.
"""

from collections.abc import Container, Iterable, Iterator
from typing import Literal, NamedTuple

from streams.alerts.event import LEVELS, AlertEvent, Level
from streams.alerts.meaning import Claim
from streams.clock import HOUR, to_milliseconds
from streams.consume.notices.concerns import claims_of, concerns
from streams.consume.notices.update import Fleet

Key = tuple[bool, str]
"""Drill or not, and the subject. Drills never touch real subjects."""
Order = tuple[int, int]
"""The report time, then the first reception."""

Effect = Literal["hold", "lift", "withdraw", "displace", "cancel", "disputed"]
"""`withdraw` ends a subject as false, and `displace` for the sake of another, such as a graver one.
`cancel` takes back one report, so that the one before it stands again."""

_KEPT_FOR = HOUR
_KEPT_FOR_A_SUBJECT = 16


class Statement(NamedTuple):
    order: Order
    effect: Effect
    says: str
    """Tells it from other reports on the subject. Its cancellation says the same."""
    level: Level
    subject: str
    event: AlertEvent
    noted_at: int
    fleet: Fleet | None = None
    """Who was listening when it first came."""

    @property
    def split_from(self) -> str | None:
        return self.event["verification"]["split_from"]

    def names(self, code: str) -> bool:
        return bool(concerns(self.event, self.subject, frozenset([code])))


def order_of(event: AlertEvent) -> Order:
    return to_milliseconds(event["issued_at"]), to_milliseconds(event["first_heard_at"])


class Statements:
    def __init__(self) -> None:
        self._known: dict[Key, dict[str, Statement]] = {}
        self._alerts: dict[str, tuple[int, set[Key]]] = {}
        """Each alert's highest revision, and the subjects that it speaks of."""

    def note(self, event: AlertEvent, now: int, fleet: Fleet | None) -> set[Key]:
        """Return the subjects on which it has a bearing."""
        alert_id, drill = event["alert_id"], event["status"] == "DRILL"
        revision, before = self._alerts.get(alert_id, (0, set()))
        if event["revision"] <= revision:
            return set()
        statements = {(drill, each.subject): each for each in _statements(event, now)}
        self._alerts[alert_id] = event["revision"], set(statements)
        for key in before - statements.keys():
            self._known.get(key, {}).pop(alert_id, None)
        for key, statement in statements.items():
            known = self._known.setdefault(key, {})
            earlier = known.get(alert_id)
            known[alert_id] = statement._replace(fleet=(earlier and earlier.fleet) or fleet)
            if len(known) > _KEPT_FOR_A_SUBJECT:
                # The weakest go first, so that a flood of forgeries cannot push out a true lifting.
                del known[min(known.values(), key=_worth).event["alert_id"]]
        return before | statements.keys()

    def about(self, drill: bool, subjects: Iterable[str]) -> list[Statement]:
        """Oldest first. Weaker parts have no say where the rest of their bulletin has spoken."""
        found = (
            each
            for known in (self._known.get((drill, name), {}) for name in subjects)
            for each in known.values()
            if each.effect == "disputed" or each.split_from not in known
        )
        return sorted(found, key=lambda statement: statement.order)

    def weaker_part_names(self, key: Key, alert_id: str, code: str) -> bool:
        """Whether the alert would hold the subject for the place, if all its parts were trusted."""
        return any(
            each.split_from == alert_id and each.effect == "hold" and each.names(code)
            for each in self._known.get(key, {}).values()
        )

    def running_drill(self, subject: str, now: int) -> AlertEvent | None:
        """No topic says which drills are in force, so the last word on a subject decides."""
        standing = uncancelled(self.about(True, [subject]))
        if not standing or standing[-1].effect != "hold":
            return None
        event = standing[-1].event
        return event if now < to_milliseconds(event["expires_at"]) else None

    def forget_old(self, now: int, needed: Container[Key]) -> None:
        self._known = {
            key: known
            for key, known in self._known.items()
            if key in needed or any(now - each.noted_at < _KEPT_FOR for each in known.values())
        }
        kept = {alert_id for known in self._known.values() for alert_id in known}
        self._alerts = {key: each for key, each in self._alerts.items() if key in kept}


def uncancelled(statements: Iterable[Statement]) -> list[Statement]:
    """Without the cancelled ones. A cancellation stays only if its report came before them all."""
    standing: list[Statement] = []
    for each in statements:
        reports = standing and standing[-1].effect != "cancel"
        if each.effect == "cancel" and reports:
            if standing[-1].says == each.says:
                standing.pop()
        elif each.effect != "disputed":
            standing.append(each)
    return standing


def _worth(statement: Statement) -> tuple[int, Order]:
    return LEVELS.index(statement.level), statement.order


def _statements(event: AlertEvent, now: int) -> Iterator[Statement]:
    level = event["verification"]["level"]
    # This is how an event that is dated in the future, or a split that has rejoined, looks.
    if level != "DISPUTED" and event["expires_at"] == event["first_heard_at"]:
        return
    claims = claims_of(event)
    effects = {name: _effect(each, event) for name, each in claims.items() if each.effect != "hold"}
    if event["action"] == "CANCEL" and not event["system"].startswith("QZSS"):
        # ISDB-T's cancellation finds its warning by a number, so it is filed under that alert.
        effects |= dict.fromkeys(event["supersedes"], "withdraw")
    effects |= dict.fromkeys(event["subjects"], "hold")
    if event["status"] == "DRILL" and not effects and event["action"] == "ISSUE":
        # A test message has no subject, yet whoever asked for drills is waiting for it.
        effects[f"{event['category']}/test/{event['alert_id']}"] = "hold"
    for subject, effect in effects.items():
        says = claims[subject].says if subject in claims else ""
        said = "disputed" if level == "DISPUTED" else effect
        yield Statement(order_of(event), said, says, level, subject, event, now)


def _effect(claim: Claim, event: AlertEvent) -> Effect:
    if claim.effect == "cancel":
        return "cancel"
    if event["action"] == "CANCEL":
        return "withdraw"
    lifts = event["action"] == "ALL_CLEAR" or any(area["lifted"] for area in event["areas"])
    return "lift" if lifts else "displace"
