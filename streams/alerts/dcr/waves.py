"""When a tsunami reaches a coast."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from streams.alerts.dcr.report import Details
from streams.alerts.event import Text
from streams.alerts.wording import fill, join, jst_time, text
from streams.signals.qzss import times

_DAY = timedelta(days=1)


def arrival(parts: tuple[int, int, int], issued_at: datetime) -> Details:
    moment = times.arrival_time(parts, issued_at)
    return {"arrival_at": moment, "arrival_doubtful": bool(moment and moment - issued_at > _DAY)}


def forecast(entry: Details, height: Text | None) -> Text:
    when = None
    if entry.get("arrived"):
        when = text("到達中または到達済み", "arriving or arrived")
    elif entry["arrival_doubtful"]:
        when = text("到達時刻は不確か、既に到達のおそれ", "arrival time doubtful, may have arrived")
    elif entry["arrival_at"]:
        when = fill("{}到達予想", "expected at {}", jst_time(entry["arrival_at"]))
    facts = join([height, when])
    name: Text = entry["area"]["name"]
    return fill("{}（{}）", "{} ({})", name, facts) if facts["ja"] else name


def first_arrival(entries: Sequence[Details]) -> datetime | None:
    """None if a wave may be there already: a later time would say that there is time to spare."""
    if any(entry.get("arrived") or entry["arrival_doubtful"] for entry in entries):
        return None
    return min((entry["arrival_at"] for entry in entries if entry["arrival_at"]), default=None)
