"""Compare what is in force with what each place has been told, and tell it the difference.

For one subject in one place:

| In force now | The place was told | Notice |
|---|---|---|
| a believed alert | nothing | RAISED |
| a believed alert | something else | CHANGED |
| nothing, by a believed lifting | something | LIFTED |
| nothing, by a believed cancellation or a dispute | something | WITHDRAWN |
| nothing, for no such reason | something | EXPIRED |

What is not believed changes nothing: it neither raises, lowers nor ends. There is one exception,
so that a fleet which fails to confirm a true warning does not lose it. With no `min_level`, an
alert that has stood undisputed for a while is told, provided that it is the graver news.
"""

import logging
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

from streams.alerts.event import SEVERITIES, AlertEvent, bulletin_of
from streams.alerts.filter import Filter
from streams.alerts.wording import text
from streams.clock import MINUTE, SECOND, to_datetime
from streams.consume.notices import endings
from streams.consume.notices.belief import attainable, reaches
from streams.consume.notices.concerns import Concern, Words, claims_of, concerns, may_grow
from streams.consume.notices.endings import Ending
from streams.consume.notices.notice import Change, Notice
from streams.consume.notices.silence import hearing_notice
from streams.consume.notices.statements import Key, Statement, Statements, order_of
from streams.consume.notices.told import Ledger, Told
from streams.consume.notices.update import Hearing, Update
from streams.consume.store import Store
from streams.places import gazetteer

UNDISPUTED_AFTER = 20 * SECOND
"""Twice the time that a fleet takes by default to dispute a forgery, or split off a weak part."""
_ONLY_ON_REQUEST = ("hypocenter", "typhoon")
"""They say where a hazard is, not whom it threatens, so every place would get every one."""

log = logging.getLogger(__name__)


class _Holder(NamedTuple):
    event: AlertEvent
    concerns: dict[str, Concern]
    is_believed: bool
    has_stood: bool


class Watcher:
    def __init__(
        self,
        wanted: Filter,
        store: Store,
        *,
        drills: bool = False,
        playback: bool = False,
        patience: int = 0,
    ) -> None:
        """`patience` is how long the event that ends a subject may come after its end."""
        self.places = {code: gazetteer.places()[code] for code in wanted.places}
        self.told = Ledger(store, self.places)
        self.hearing: Hearing = "starting"
        self._wanted, self._store = wanted, store
        self._drills, self._playback, self._patience = drills, playback, patience
        self._codes = frozenset(self.places)
        self._statements = Statements()
        self._update = Update(0, (), {}, None)
        self._active: Mapping[str, AlertEvent] = {}
        self._tidied_at = 0
        self._unsettled: set[Key] = set(self.told.subjects)
        """Subjects on which time alone, or a change in the fleet, can bring a notice."""
        self._doubted_since: dict[Key, tuple[str, int]] = {}
        self._gone_since: dict[tuple[Key, str], int] = {}
        self._words = Words()
        self._said_lost = bool(store.load("hearing").get("lost"))

    def take(self, update: Update) -> list[Notice]:
        self._update = update
        if update.active is None:
            return self._hearing_notices()
        keys = self._unsettled | {(False, each) for each in _changed(self._active, update.active)}
        self._active = update.active
        for event in update.events:
            keys.update(self._note(event))
        self._unsettled = set()
        notices = []
        for key in sorted(keys):
            try:
                notices += self._review(key)
            except Exception:
                log.exception("bug on subject %s", key[1])
        self._words = Words()
        if update.now - self._tidied_at > MINUTE:
            self._tidied_at = update.now
            self._statements.forget_old(update.now, self.told.subjects)
        # The gravest first, and a subject that takes over before the one that it leaves behind.
        notices.sort(key=lambda each: (not each["expires_at"], -SEVERITIES.index(each["severity"])))
        return notices + self._hearing_notices()

    def is_in_force(self, notice: Notice) -> bool:
        key = notice["status"] == "DRILL", notice["subject"]
        told = self.told.subjects.get(key, {}).get(notice["place"]["code"])
        return told is not None and not self._has_expired(told)

    def _note(self, event: AlertEvent) -> set[Key]:
        if not self._is_wanted(event):
            return set()
        try:
            return self._statements.note(event, self._update.now, self._update.fleet)
        except Exception:
            log.exception("bug on event %s", event["event_id"])
            return set()

    def _is_wanted(self, event: AlertEvent) -> bool:
        if event["status"] == "DRILL" and not self._drills:
            return False
        chosen = self._wanted.categories
        return event["category"] in chosen if chosen else event["category"] not in _ONLY_ON_REQUEST

    def _hearing_notices(self) -> list[Notice]:
        self.hearing = hearing = self._update.hearing
        if hearing == "starting" or self._said_lost == (hearing != "ok"):
            return []
        self._said_lost = hearing != "ok"
        self._store.put("hearing", "lost", self._said_lost)
        return [hearing_notice(each, hearing, self._update.now) for each in self.places.values()]

    def _review(self, key: Key) -> list[Notice]:
        holder = self._holder(key)
        told = dict(self.told.subjects.get(key, {}))
        concerned = holder.concerns if holder else {}
        notices = []
        for code in sorted(told.keys() | concerned.keys()):
            if notice := self._review_place(key, code, told.get(code), holder):
                notices.append(notice)
        is_plain = holder and holder.is_believed and not key[0]
        left = self.told.subjects.get(key, {}).keys()
        if (concerned or left) and not (is_plain and left <= concerned.keys()):
            self._unsettled.add(key)
        return notices

    def _holder(self, key: Key) -> _Holder | None:
        (drill, subject), now = key, self._update.now
        event = self._statements.running_drill(subject, now) if drill else self._active.get(subject)
        if not event or not self._is_wanted(event) or (event["status"] == "DRILL") != drill:
            self._doubted_since.pop(key, None)
            return None
        found = concerns(event, subject, self._codes)
        # With no worker, nothing takes an old warning out of the active topic.
        is_stale = self._update.hearing != "ok" and event["expires_at"] <= to_datetime(now)
        least = self._wanted.min_level or attainable(event, self._update.fleet)
        if is_stale or reaches(event["verification"]["level"], least):
            self._doubted_since.pop(key, None)
            return _Holder(event, found, not is_stale, False)
        if self._doubted_since.get(key, ("", 0))[0] != bulletin_of(event):
            self._doubted_since[key] = bulletin_of(event), now
        waited = self._update.is_last or now - self._doubted_since[key][1] >= UNDISPUTED_AFTER
        return _Holder(event, found, False, waited and self._wanted.min_level is None)

    def _review_place(
        self, key: Key, code: str, told: Told | None, holder: _Holder | None
    ) -> Notice | None:
        concern = holder.concerns.get(code) if holder else None
        gone_since = self._gone_since.pop((key, code), self._update.now)
        if holder and concern and self._accepts(key, holder, concern, told):
            return self._tell(key, code, told, holder.event, concern)
        ending = self._ending(key, told, holder, gone_since) if told else None
        return self._end(key, code, told, ending) if told and ending else None

    def _accepts(self, key: Key, holder: _Holder, concern: Concern, told: Told | None) -> bool:
        if not holder.is_believed and not holder.has_stood:
            return False
        rank = SEVERITIES.index(concern.severity)
        if told is None:
            least = self._wanted.min_severity
            return not least or concern.severity == "UNKNOWN" or rank >= SEVERITIES.index(least)
        rise = rank - SEVERITIES.index(told.notice["severity"])
        if holder.is_believed:
            return rise >= 0 or not may_grow(holder.event, key[1])
        return rise > 0 or concern.gist == told.gist or self._has_expired(told)

    def _has_expired(self, told: Told) -> bool:
        expires_at = told.notice["expires_at"]
        return expires_at is None or expires_at <= to_datetime(self._update.now)

    def _tell(
        self, key: Key, code: str, told: Told | None, event: AlertEvent, concern: Concern
    ) -> Notice | None:
        subject, place = key[1], self.places[code]
        news: Notice | None = None
        if told and told.gist == concern.gist:
            notice = told.notice.copy()
            notice["alert_id"], notice["expires_at"] = event["alert_id"], event["expires_at"]
            notice["level"] = event["verification"]["level"]
        else:
            change: Change = "CHANGED" if told else "RAISED"
            words = self._words.about(event, subject, concern.areas)
            notice = news = {
                "id": self.told.new_id(code, subject, change, bulletin_of(event), concern.gist),
                "at": to_datetime(self._update.now),
                "place": {"code": code, "name": text(place.ja, place.en)},
                "change": change,
                "subject": subject,
                "category": event["category"],
                "status": event["status"],
                "alert_id": event["alert_id"],
                "severity": concern.severity,
                "level": event["verification"]["level"],
                "headline": words["headline"].copy(),
                "instruction": words["instruction"].copy(),
                "expires_at": event["expires_at"],
                "playback": self._playback,
            }
        claim = claims_of(event).get(subject)
        says, within = (claim.says, claim.within) if claim else ("", ())
        self.told.set(key, code, Told(notice, concern.gist, order_of(event), says, within))
        return news

    def _ending(
        self, key: Key, told: Told, holder: _Holder | None, gone_since: int
    ) -> Ending | None:
        """None while it may not be over for the place."""
        own, code = told.notice["alert_id"], told.notice["place"]["code"]
        known = self._statements.about(key[0], [key[1], *told.within, own])
        later, has_expired = endings.later_than(told, known), self._has_expired(told)
        if holder and holder.is_believed:
            # A newer bulletin that leaves a place out has not lifted anything there.
            ending = endings.disputed(told, known)
            must_wait = may_grow(holder.event, key[1])
            is_in_doubt = self._statements.weaker_part_names(key, holder.event["alert_id"], code)
        else:
            believes, is_deaf = partial(self._believes_of, told), self._update.hearing != "ok"
            ending = endings.explained(told, known, believes, self._words)
            must_wait = bool(is_deaf and holder and holder.event["alert_id"] == own)
            is_in_doubt = bool(holder) or is_deaf or not all(map(believes, later))
        if ending or must_wait or (is_in_doubt and not has_expired):
            return ending
        # A weaker part is in no event until it is split off, so an early end is given that time.
        is_plain = has_expired or self._update.is_last or (later and not holder)
        if self._update.now - gone_since >= (self._patience if is_plain else UNDISPUTED_AFTER):
            return endings.expired(told)
        self._gone_since[key, code] = gone_since
        return None

    def _believes_of(self, told: Told, statement: Statement) -> bool:
        """By the fleet of its time. A low `min_level` does not let a lie end a confirmed alert."""
        best = attainable(statement.event, statement.fleet or self._update.fleet)
        matches = reaches(statement.level, best) or reaches(statement.level, told.notice["level"])
        return matches and reaches(statement.level, self._wanted.min_level or best)

    def _end(self, key: Key, code: str, told: Told, ending: Ending) -> Notice:
        self.told.set(key, code, None)
        return {
            **told.notice,
            "id": self.told.new_id(code, key[1], ending.change, ending.alert_id),
            "at": to_datetime(self._update.now),
            "change": ending.change,
            "alert_id": ending.alert_id,
            "level": ending.level,
            "headline": ending.headline,
            "instruction": ending.instruction,
            "expires_at": None,
        }


def _changed(before: Mapping[str, AlertEvent], after: Mapping[str, AlertEvent]) -> list[str]:
    if before is after:
        return []
    return [
        each for each in before.keys() | after.keys() if before.get(each) is not after.get(each)
    ]
