"""Which receiver a log is of. Two logs of one receiver must not confirm each other."""

import os
import re
from collections.abc import Sequence
from fnmatch import fnmatchcase

from streams.errors import printable

_DATE = (
    r"(?<!\d)(?:20\d\d[-_.年]?[01]\d(?:[-_.月]?[0-3]\d日?"
    r"(?:[-_.T ]?[0-2]\d(?:[-_.:]?[0-5]\d){0,2}Z?)?)?"
    r"|[12]\d[01]\d[0-3]\d[-_]\d{4,6}|1[5-9]\d{8}(?:\d{3})?)(?!\d)"
)
_SUFFIXES = (
    "gz|xz|bz2|zip|tar|tgz|old|bak|backup|orig|prev|log|txt|csv|tsv|json|jsonl|ndjson|xlsx|dat|bin"
    "|raw|out|hex|nmea|nma|ubx|sbf|sbs|l1s"
)
# What logrotate, a file manager or a browser adds to a name. A number after a dash is not among
# them: roof-1 and roof-2 are two receivers.
_ADDED = (
    rf"(?i)(?:\.(?:{_SUFFIXES})(?:[-_]?\d+)?|\.\d{{1,4}}|~| ?\(\d+\)"
    r"|(?: - |[ _])copy(?: \d+)?|(?: - |の)コピー(?: \d+)?|[-_.]part\d+|[-_]old)$"
)
_DATED_FOLDER = rf"(?i){_DATE}|20\d\d|old|archived?|backup|rotated"


def base_of(path: str) -> tuple[str, ...]:
    """What the names of one receiver's logs share: folders and name, less dates and suffixes."""
    *folders, name = os.path.normpath(path).replace("\\", "/").split("/")
    name = re.sub(_DATE, "", name).strip("-_ ")
    while not re.search(r"\d+\.\d+\.\d+\.\d+$", name):
        if (shorter := re.sub(_ADDED, "", name).strip("-_ ").rstrip(".")) == name:
            break
        name = shorter
    kept, in_date = [], False
    for folder in folders:
        # A month and a day are dates only below a year.
        in_date = bool(re.fullmatch(_DATED_FOLDER + r"|\d\d" * in_date, folder))
        kept += [folder] * (not in_date)
    return (*kept, name.lstrip("."))


class Receivers:
    """Names the receivers of one run. `assigned` is pairs of a name and a pattern for paths."""

    def __init__(self, paths: Sequence[str], assigned: Sequence[tuple[str, str]] = ()) -> None:
        self.files: dict[str, dict[str, None]] = {}
        """The logs that were taken for each receiver by their names alone."""
        self._assigned = assigned
        self._spellings: dict[str, str] = {}
        # One file needs no comparing, which spares the commonest run the cost of the patterns.
        self._key = _key if len(paths) > 1 else lambda path: ("",)
        groups: dict[tuple[str, ...], list[str]] = {}
        for path in paths:
            groups.setdefault(self._key(path), []).append(path)
        names = [_short_name(key, group) for key, group in groups.items()]
        if not all(names) or len(set(names)) < len(names):
            names = [group[0] for group in groups.values()]
        self._names = dict(zip(groups, names, strict=True))
        self._taken = set(names)

    def assigned(self, *paths: str) -> str | None:
        """The name that the user gave to any of these paths, or to a folder or archive on it."""
        for name, pattern in self._assigned:
            tail = os.path.normpath(pattern)
            forms = (tail, f"*/{tail}", f"{tail}/*", f"*/{tail}/*")
            if any(path == pattern or fnmatchcase(path, form) for path in paths for form in forms):
                return name
        return None

    def of_file(self, path: str, member: str | None = None) -> str:
        """A member counts as a file beside its archive, as archives are often rotated too."""
        shown = path if member is None else f"{path}/{member}"
        key = self._key(path) if member is None else (*_key(path)[:-1], *base_of(member))
        if key not in self._names:
            name = key[-1]
            self._names[key] = name if name and name not in self._taken else shown
            self._taken.add(self._names[key])
        name = printable(self._names[key])
        self.files.setdefault(name, {})[shown] = None
        return name

    def of_column(self, value: str) -> str:
        """Sendai and sendai are one receiver, in whichever files they are."""
        return self._spellings.setdefault(value.casefold(), printable(value))


def _key(path: str) -> tuple[str, ...]:
    return base_of(os.path.abspath(path))  # noqa: PTH100 - importing pathlib costs start-up time


def _short_name(key: tuple[str, ...], paths: list[str]) -> str:
    if len(paths) == 1:
        return os.path.basename(paths[0]).partition(".")[0]  # noqa: PTH119
    return next(filter(None, reversed(key)), "")
