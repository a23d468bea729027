"""Follow each subject through the alerts about it: what is in force, and what replaced what.

No broadcast message names its predecessor, and old and new reports share the carousel. So the
answer is always worked out from all that is known of a subject, in order of report time, and
never from the order of arrival.
"""

from bisect import bisect_left, insort
from collections.abc import Collection, Iterable, Mapping
from typing import Literal, NamedTuple

from streams.pipeline.crosscheck import Trust

Subject = tuple[bool, str]
"""Drill or not, and the subject's name. Drills never touch real subjects."""


class Stance(NamedTuple):
    """One alert's claim on one subject. They sort in the order in which they take effect."""

    issued_at: int
    on_air_at: int
    arrival: int
    alert_id: str
    whole: bool
    """False for the best parts of an alert that also has weaker ones."""
    effect: Literal["hold", "end", "restore"]
    expires_at: int
    severity: int
    """A place in SEVERITIES."""
    trust: Trust
    strength: Trust
    """It cannot overrule an alert that is trusted more than this."""
    within: tuple[str, ...]
    sole_receiver: str
    """Empty if several have heard it."""


Stances = Mapping[Subject, list[Stance]]
"""Those of one alert."""


class _History:
    """The stances on one subject."""

    def __init__(self, depth: int | None) -> None:
        self._depth = depth
        self._runs: dict[tuple[str, str] | None, list[Stance]] = {}

    def __bool__(self) -> bool:
        return bool(self._runs)

    @property
    def oldest(self) -> Stance:
        return min(run[0] for run in self._runs.values())

    def counted(self) -> list[Stance]:
        """In no order."""
        return [each for key, run in self._runs.items() for each in run[self._first(key) :]]

    def counts(self, stance: Stance) -> bool:
        key = self._key(stance)
        return stance >= self._runs[key][self._first(key)]

    def add(self, stance: Stance) -> None:
        insort(self._runs.setdefault(self._key(stance), []), stance)

    def remove(self, stance: Stance) -> list[str]:
        """Return the alert that may be counted in its place."""
        key = self._key(stance)
        run = self._runs[key]
        del run[bisect_left(run, stance)]
        if not run:
            del self._runs[key]
        return [run[self._first(key)].alert_id] if run else []

    def _key(self, stance: Stance) -> tuple[str, str] | None:
        # By effect too, so that only later endings take the place of an ending.
        return (stance.sole_receiver, stance.effect) if stance.sole_receiver else None

    def _first(self, key: tuple[str, str] | None) -> int:
        return max(0, len(self._runs[key]) - self._depth) if key and self._depth else 0


class Follower:
    def __init__(self, depth: int | None = None) -> None:
        """Of the stances that one receiver alone has on a subject, the last `depth` are counted.

        The earlier ones are buried under those, and a flood of them then costs nobody any time.
        """
        self._depth = depth
        self._histories: dict[Subject, _History] = {}
        self._stances: dict[str, Stances] = {}
        self._inside: dict[Subject, dict[Subject, None]] = {}
        self._predecessors: dict[Subject, dict[str, str]] = {}
        self._links: dict[str, dict[Subject, str]] = {}
        """The same predecessors, by the alert that follows them."""
        self._over_buried: dict[str, set[str]] = {}
        """For a buried alert, those that still name it as their predecessor."""

    def replace(self, alert_id: str, new: Stances) -> list[str]:
        """Set an alert's stances, and return the alerts whose predecessor changed."""
        old = self._stances.pop(alert_id, {})
        if new:
            self._stances[alert_id] = new
        subjects = dict.fromkeys([*old, *new])
        surfaced = [alert_id]
        for subject in subjects:
            for wider in self._wider(subject):
                del self._inside[wider][subject]
                if not self._inside[wider]:
                    del self._inside[wider]
            history = self._histories.pop(subject, None) or _History(self._depth)
            for stance in old.get(subject, ()):
                surfaced += history.remove(stance)
            for stance in new.get(subject, ()):
                history.add(stance)
            if history:
                self._histories[subject] = history
            for wider in self._wider(subject):
                self._inside.setdefault(wider, {})[subject] = None

        keepers = (other for each in surfaced for other in self._over_buried.pop(each, ()))
        relinked = [each for each in keepers if each in self._stances]
        for subject in self.with_inner(subjects):
            before = self._predecessors.pop(subject, {})
            if after := _walk(self._bearing_on(subject), None)[1]:
                self._predecessors[subject] = after
            for successor in {each for each, _ in before.items() ^ after.items()}:
                self._link(successor, subject, after.get(successor))
                relinked.append(successor)
        return relinked

    def with_inner(self, subjects: Collection[Subject]) -> list[Subject]:
        inner = [each for subject in subjects for each in self._inside.get(subject, ())]
        return list(dict.fromkeys([*subjects, *inner]))

    def in_force(self, subject: Subject, now: int) -> Stance | None:
        holder = _walk(self._bearing_on(subject), now)[0]
        return holder if holder and now < holder.expires_at else None

    def superseded_by(self, alert_id: str, published: Iterable[str]) -> set[str]:
        """A link that has been published stays when the alert at its other end is buried."""
        links = set(self._links.get(alert_id, {}).values())
        for earlier in published if alert_id in self._stances else ():
            if earlier not in links and self._is_buried(earlier):
                links.add(earlier)
                self._over_buried.setdefault(earlier, set()).add(alert_id)
        return links

    def is_oldest(self, stances: Stances) -> bool:
        """Only then can an alert be forgotten without reviving one that it replaced."""
        return all(
            self._histories[each].oldest[:4] >= own[0][:4]
            for subject, own in stances.items()
            for each in self.with_inner([subject])
        )

    def oldest_near(self, stances: Stances) -> list[str]:
        """The alerts that may have been waiting for the one with these stances to be forgotten."""
        wider = [(drill, name) for (drill, _), own in stances.items() for name in own[0].within]
        known = (self._histories.get(subject) for subject in (*stances, *wider))
        return [each.oldest.alert_id for each in known if each]

    def _is_buried(self, alert_id: str) -> bool:
        stances = self._stances.get(alert_id, {}).items()
        return not all(self._histories[subject].counts(own[0]) for subject, own in stances)

    def _wider(self, subject: Subject) -> list[Subject]:
        history = self._histories.get(subject)
        return [(subject[0], name) for name in history.oldest.within] if history else []

    def _bearing_on(self, subject: Subject) -> list[Stance]:
        wider = (each for name in self._wider(subject) for each in self._counted(name))
        return sorted(self._counted(subject) + [each for each in wider if each.effect == "end"])

    def _counted(self, subject: Subject) -> list[Stance]:
        history = self._histories.get(subject)
        return history.counted() if history else []

    def _link(self, alert_id: str, subject: Subject, predecessor: str | None) -> None:
        links = self._links.setdefault(alert_id, {})
        if predecessor:
            links[subject] = predecessor
        else:
            del links[subject]
            if not links:
                del self._links[alert_id]


def _walk(stances: list[Stance], now: int | None) -> tuple[Stance | None, dict[str, str]]:
    """Return the last holder and each alert's predecessor. With no `now`, as seen at its issue."""
    holder: Stance | None = None
    guard: Stance | None = None
    # The last stance if it ended or lowered the subject, and what stood before it.
    relief: Stance | None = None
    before_relief: tuple[Stance | None, Stance | None] = (None, None)
    predecessors = {}
    for stance in stances:
        if (
            guard
            and stance.strength < guard.trust
            and (now or stance.issued_at) < guard.expires_at
            # A consumer would drop a confirmed alert for whatever names it as a predecessor.
            and (now or guard.trust == Trust.CONFIRMED)
        ):
            continue
        previous = relief if stance.effect == "restore" else holder
        if (
            previous
            and previous.alert_id != stance.alert_id
            and stance.issued_at < previous.expires_at
        ):
            predecessors[stance.alert_id] = previous.alert_id
        if stance.effect == "restore":
            if relief:
                (holder, guard), relief = before_relief, None
            continue
        if holder and holder.alert_id != stance.alert_id:
            lowers = stance.effect == "end" or stance.severity < holder.severity
            relief, before_relief = stance if lowers else None, (holder, guard)
        elif not holder and stance.effect == "hold":
            relief = None
        if stance.effect == "end":
            holder = guard = None
        else:
            holder = stance
            # The whole of an alert is guarded by its best parts.
            if not guard or guard.alert_id != stance.alert_id:
                guard = stance
    return holder, predecessors
