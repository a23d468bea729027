"""Completes the times of a DC Report, which come without a year and often without a month.

Every time is UTC. One that cannot exist gives None.
"""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

_UNDER_HALF_A_YEAR = timedelta(days=182)
_UNDER_HALF_A_MONTH = timedelta(days=14)


def report_time(parts: tuple[int, int, int, int], heard_at: datetime) -> datetime | None:
    """Month, day, hour and minute, in the year that puts them nearest the reception."""
    moment = _moment(heard_at.year, *parts)
    if moment and abs(moment - heard_at) < _UNDER_HALF_A_YEAR:
        return moment
    # Four years each way always hold a 29 February.
    years = range(heard_at.year - 4, heard_at.year + 5)
    return _nearest([_moment(year, *parts) for year in years], heard_at)


def nearest_time(parts: tuple[int, int, int], report: datetime) -> datetime | None:
    """Day, hour and minute, in the month that puts them nearest the report."""
    moment = _moment(report.year, report.month, *parts)
    if not moment:
        return _nearest([_in_month(report, step, parts) for step in (-1, 1)], report)
    if (distance := abs(moment - report)) < _UNDER_HALF_A_MONTH:
        return moment
    # Only the month on the report's other side can be nearer. A tie goes to the earlier.
    other = _in_month(report, -1 if moment > report else 1, parts)
    return other if other and (abs(other - report), other) < (distance, moment) else moment


def past_time(parts: tuple[int, int, int], report: datetime) -> datetime | None:
    """Day, hour and minute, on the latest such day that is not after the report's."""
    for step in (0, -1, -2):
        moment = _in_month(report, step, parts)
        if moment and moment.date() <= report.date():
            return moment
    return None


def arrival_time(parts: tuple[int, int, int], report: datetime) -> datetime | None:
    """A flag for the day after the report's, an hour and a minute."""
    next_day, hour, minute = parts
    moment = _moment(report.year, report.month, report.day, hour, minute)
    return moment + timedelta(days=1) if moment and next_day else moment


def _moment(year: int, month: int, day: int, hour: int, minute: int) -> datetime | None:
    if hour > 23:  # The usual mark for "no time", so it is spared the cost of an exception.
        return None
    try:
        return datetime(year, month, day, hour, minute, 0, 0, UTC)
    except ValueError:
        return None


def _in_month(report: datetime, step: int, parts: tuple[int, int, int]) -> datetime | None:
    year, month = divmod(report.year * 12 + report.month - 1 + step, 12)
    return _moment(year, month + 1, *parts)


def _nearest(moments: Iterable[datetime | None], target: datetime) -> datetime | None:
    return min(filter(None, moments), key=lambda moment: abs(moment - target), default=None)
