"""When each subject was in force in each area, as rows for a database."""

import csv
import io
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from streams.alerts.event import LEVELS, AlertEvent, Area, Level, Severity
from streams.alerts.narrow import describing, narrow
from streams.clock import iso, to_datetime
from streams.errors import printable

Moment = tuple[int, Iterable[AlertEvent] | None]
"""A time, and what was in force from then on. None if that is not known."""
_NOWHERE: Sequence[Area | None] = [None]
"""A subject with no area still has a row."""


class Interval(NamedTuple):
    subject: str
    category: str
    area_scheme: str
    area_code: str
    area_ja: str
    area_en: str
    prefectures: str
    severity: Severity
    alert_id: str
    level: Level
    """The best that the alert reached."""
    started_at: int
    ended_at: int | None
    """None if it had not ended when the record stops."""


def to_csv(moments: Iterable[Moment]) -> Iterator[str]:
    """The header, then a piece for each moment, so that a server can do other work in between."""
    yield _line(Interval._fields)
    for rows in _intervals(moments):
        yield "".join(
            _line([*row[:-2], _time(row.started_at), _time(row.ended_at)]) for row in rows
        )


def _intervals(moments: Iterable[Moment]) -> Iterator[list[Interval]]:
    """Those that end at each moment. A new bulletin, or another severity, begins a new one."""
    running: dict[tuple[str, ...], Interval] = {}
    rows: dict[int, tuple[AlertEvent, list[Interval]]] = {}
    for now, events in moments:
        # Most events are the same objects from one moment to the next.
        rows = {id(each): rows.get(id(each)) or (each, _rows(each, now)) for each in events or ()}
        standing = {row[:9]: row for _, own in rows.values() for row in own}
        ended = [running.pop(key) for key in list(running) if key not in standing]
        ended_at = None if events is None else now
        yield [row._replace(ended_at=ended_at) for row in ended if row.started_at < now]
        for key, row in standing.items():
            earlier = running.setdefault(key, row)
            if LEVELS.index(row.level) > LEVELS.index(earlier.level):
                running[key] = earlier._replace(level=row.level)
    yield list(running.values())


def _rows(event: AlertEvent, now: int) -> list[Interval]:
    rest = event["alert_id"], event["verification"]["level"], now, None
    return [
        Interval(subject, event["category"], *_columns(area), (area or event)["severity"], *rest)
        for subject, areas in _areas_by_subject(event).items()
        for area in areas or _NOWHERE
    ]


def _areas_by_subject(event: AlertEvent) -> dict[str, list[Area]]:
    if len(event["subjects"]) < 2:
        return dict.fromkeys(event["subjects"], event["areas"])
    # Narrowing by a subject alone goes through every entry, and a bulletin can have hundreds.
    is_qzss = event["system"].startswith("QZSS")
    claims = describing(event)(event["details"][event["category"]]).claims if is_qzss else []
    codes = {claim.subject: claim.area for claim in claims}
    claims_on = Counter(codes.values())

    def areas_of(subject: str) -> list[Area]:
        if (code := codes.get(subject)) and claims_on[code] == 1:
            return [area for area in event["areas"] if area["code"] == code]
        return narrow(event, areas=[code] if code else None, subjects=[subject])["areas"]

    return {subject: areas_of(subject) for subject in event["subjects"]}


def _columns(area: Area | None) -> tuple[str, str, str, str, str]:
    if area is None:
        return "", "", "", "", ""
    prefectures = " ".join(map(str, area["prefectures"]))
    return area["scheme"], area["code"], area["name"]["ja"], area["name"]["en"], prefectures


def _time(at: int | None) -> str:
    return iso(to_datetime(at)) if at else ""


def _line(cells: Iterable[str]) -> str:
    # A spreadsheet would run a cell that begins like a formula.
    safe = ("'" * cell.startswith(tuple("=+-@")) + printable(cell) for cell in cells)
    csv.writer(line := io.StringIO(), lineterminator="\n").writerow(safe)
    return line.getvalue()
