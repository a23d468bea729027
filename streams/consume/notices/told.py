"""What each place has been told, which is all that a watcher must remember over a restart."""

from collections.abc import Collection, Iterator
from hashlib import blake2s
from typing import NamedTuple

from streams.consume.notices.notice import Notice, from_json
from streams.consume.notices.statements import Key, Order
from streams.consume.store import Store

_REMEMBERED_IDS = 20_000


class Told(NamedTuple):
    """A subject that a place knows to be in force."""

    notice: Notice
    """The last one, with the `alert_id`, `level` and `expires_at` of what now holds the subject."""
    gist: str
    order: Order
    says: str
    """What its cancellation would say."""
    within: tuple[str, ...]
    """Wider subjects, whose ending ends this one too."""


class Ledger:
    def __init__(self, store: Store, places: Collection[str]) -> None:
        self._store = store
        self.subjects: dict[Key, dict[str, Told]] = {}
        """By subject, then by place."""
        self.edition = 0
        """Counts the changes."""
        self._ids = dict.fromkeys(store.load("id"))
        for name, (notice, gist, order, says, within) in store.load("told").items():
            told = Told(from_json(notice), gist, tuple(order), says, tuple(within))
            code = told.notice["place"]["code"]
            if code in places:
                key = told.notice["status"] == "DRILL", told.notice["subject"]
                self.subjects.setdefault(key, {})[code] = told
            else:
                store.delete("told", name)

    def __iter__(self) -> Iterator[Told]:
        return (told for places in self.subjects.values() for told in places.values())

    def set(self, key: Key, code: str, told: Told | None) -> None:
        places, name = self.subjects.setdefault(key, {}), f"{code} {key[0]} {key[1]}"
        if told is None:
            if places.pop(code, None):
                self._store.delete("told", name)
                self.edition += 1
        elif places.get(code) != told:
            places[code] = told
            self._store.put("told", name, told)
            self.edition += 1
        if not places:
            del self.subjects[key]

    def new_id(self, *facts: object) -> str:
        """Made from the change, so that two watchers agree on it.

        A warning can come back, as when its lifting is cancelled. That must not look like a
        duplicate, so an id that has been used leads on to another.
        """
        found = _digest(" ".join(map(str, facts)))
        while found in self._ids:
            found = _digest(found)
        self._ids[found] = None
        self._store.put("id", found, None)
        if len(self._ids) > _REMEMBERED_IDS:
            oldest = next(iter(self._ids))
            del self._ids[oldest]
            self._store.delete("id", oldest)
        return found


def _digest(words: str) -> str:
    return blake2s(words.encode(), digest_size=12).hexdigest()
