"""When each subject was in force in each area, as rows for a database."""

import csv
import io
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from streams.alerts.event import LEVELS, AlertEvent, Level, Severity
from streams.alerts.narrow import narrow
from streams.clock import iso, to_datetime
from streams.errors import printable

Moment = tuple[int, Iterable[AlertEvent] | None]
"""A time, and what was in force from then on. None if that is not known."""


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


def intervals(moments: Iterable[Moment]) -> Iterator[Interval]:
    """As they end. A new bulletin on a subject, or another severity, begins a new one."""
    running: dict[tuple[str, ...], Interval] = {}
    rows: dict[int, tuple[AlertEvent, list[Interval]]] = {}
    for now, events in moments:
        # Most events are the same objects from one moment to the next.
        rows = {id(each): rows.get(id(each)) or (each, _rows(each, now)) for each in events or ()}
        standing = {row[:9]: row for _, own in rows.values() for row in own}
        for key in [key for key in running if key not in standing]:
            if (ended := running.pop(key)).started_at < now:
                yield ended._replace(ended_at=None if events is None else now)
        for key, row in standing.items():
            earlier = running.setdefault(key, row)
            if LEVELS.index(row.level) > LEVELS.index(earlier.level):
                running[key] = earlier._replace(level=row.level)
    yield from running.values()


def _rows(event: AlertEvent, now: int) -> list[Interval]:
    rows = []
    alert_id, level = event["alert_id"], event["verification"]["level"]
    for subject in event["subjects"]:
        own = narrow(event, subjects=[subject]) if len(event["subjects"]) > 1 else event
        row = Interval(
            subject,
            event["category"],
            "",
            "",
            "",
            "",
            "",
            own["severity"],
            alert_id,
            level,
            now,
            None,
        )
        rows += [
            row._replace(
                area_scheme=area["scheme"],
                area_code=area["code"],
                area_ja=area["name"]["ja"],
                area_en=area["name"]["en"],
                prefectures=" ".join(map(str, area["prefectures"])),
                severity=area["severity"],
            )
            for area in own["areas"]
        ] or [row]
    return rows


def to_csv(rows: Iterable[Interval]) -> Iterator[str]:
    """The header, then a line for each row."""
    yield _line(Interval._fields)
    for row in rows:
        times = (iso(to_datetime(at)) if at else "" for at in (row.started_at, row.ended_at))
        yield _line([*row[:-2], *times])


def _line(cells: Iterable[str]) -> str:
    # A spreadsheet would run a cell that begins like a formula.
    safe = ("'" * cell.startswith(tuple("=+-@")) + printable(cell) for cell in cells)
    csv.writer(line := io.StringIO(), lineterminator="\n").writerow(safe)
    return line.getvalue()
