"""Subscribe to alerts: filtered, each revision once, through outages and restarts."""

import asyncio
import logging
from collections.abc import AsyncGenerator, Collection

from aiokafka import ConsumerRecord

from streams.alerts.event import AlertEvent, Level, Severity
from streams.alerts.filter import Filter
from streams.avro import BadRecord
from streams.consume.selection import Selection
from streams.errors import UserError, printable
from streams.exports.serialize import published
from streams.kafka.connection import Connection
from streams.kafka.reader import Reader
from streams.kafka.rights import require
from streams.kafka.topics import ALERTS, DRILLS
from streams.kafka.wire import Wire, open_wire

log = logging.getLogger("streams.broker.consumer")


def subscribe(
    broker: str | Connection,
    *,
    places: Collection[str] = (),
    prefectures: Collection[int] = (),
    categories: Collection[str] = (),
    min_severity: Severity | None = None,
    min_level: Level | None = None,
    drills: bool = False,
    from_start: bool = False,
    group: str | None = None,
) -> AsyncGenerator[AlertEvent, None]:
    """Yield the events of real alerts, and with `drills` those of drills too, for ever.

    An alert that was yielded is followed: its later revisions come whatever the filter says, and
    what supersedes it comes as soon as that reaches `min_level`. The first event yielded of an
    alert has `changes == ["NEW"]`, unless it is disputed.

    With a `group`, an event counts as done when the next is asked for, and a restart resumes at
    the first that is not done. `from_start` then only says where a new group begins.

    UserError is raised for a bad filter, for a broker that cannot be reached at first, and for an
    alert that this version or configuration cannot read. Later outages are logged and waited out.
    """
    connection = Connection(broker) if isinstance(broker, str) else broker
    wanted = Filter(prefectures, categories, min_severity, min_level, places)
    if group == "":
        raise UserError("a group needs a name")
    return read_events(connection, wanted, drills=drills, from_start=from_start, group=group)


async def read_events(
    connection: Connection,
    wanted: Filter,
    *,
    drills: bool,
    from_start: bool,
    group: str | None = None,
    until_end: bool = False,
    timed: bool = False,
) -> AsyncGenerator[AlertEvent, None]:
    topics = (ALERTS, DRILLS) if drills else (ALERTS,)
    await require(connection, read=topics, groups=[group] if group else [])
    names = [topic.name(connection.prefix) for topic in topics]
    reader = Reader(connection, names, from_start=from_start, group=group, until_end=until_end)
    wire, selection = await open_wire(connection), Selection(wanted)
    await reader.connect()
    try:
        while (records := await reader.poll()) is not None:
            for record in records:
                # A backlog is read without any wait, and must not starve the caller's other tasks.
                await asyncio.sleep(0)
                is_done, chosen = reader.is_done(record), None
                event = await _decode(wire, record, is_done)
                if event and (drills or event["status"] != "DRILL"):
                    chosen = selection.take(event)
                if chosen and not is_done:
                    yield published(chosen, record.timestamp) if timed else chosen
                await reader.finish(record, commit_now=chosen is not None)
    finally:
        await reader.close()


async def _decode(wire: Wire, record: ConsumerRecord, is_done: bool) -> AlertEvent | None:
    try:
        event: AlertEvent = await wire.decode(ALERTS, record.value or b"")
    except BadRecord as error:
        if not is_done:
            report_bad_record(record, error)
        return None
    return event


def report_bad_record(record: ConsumerRecord, error: BadRecord) -> None:
    """Stop at an alert that an upgrade or a setting would make readable, and skip all else."""
    place = f"offset {record.offset} of {record.topic}"
    headers = {name: (value or b"").decode(errors="replace") for name, value in record.headers}
    from_saiki = headers.get("ce_type", "").startswith("saiki.")
    if from_saiki and error.reason in ("unknown_schema", "needs_registry"):
        what = " ".join(headers.get(name, "?") for name in ("status", "severity", "category"))
        raise UserError(printable(f"cannot read the alert at {place} ({what}): {error}"))
    log.error("skipped %s: %s", place, printable(str(error)))
