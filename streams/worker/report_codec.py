"""Reports to and from records of the sightings topic."""

from collections.abc import Iterator
from typing import Any

from streams.avro import BadRecord, codec
from streams.pipeline.reports import (
    DamagedCopy,
    ListenerRow,
    Listeners,
    Reception,
    Report,
    Sighting,
)

_PER_RECORD = 200
"""Keeps a record well under Kafka's default limit of 1 MB."""


def listeners_record(listeners: Listeners) -> dict[str, Any]:
    """The released schema calls it a census."""
    return listeners._asdict() | {"listeners": [each._asdict() for each in listeners.rows]}


def listeners_from(record: dict[str, Any]) -> Listeners:
    rows = [ListenerRow(**each) for each in record["listeners"]]
    return Listeners(record["minute"], record["receiver_count"], rows)


def encode_report(report: Report) -> Iterator[bytes]:
    """Sightings go first, or listeners would count as witnesses against what they have heard."""
    record: dict[str, Any] = report._asdict() | {
        "sightings": [each._asdict() for each in report.sightings],
        "censuses": [listeners_record(each) for each in report.listeners],
        "damaged": [each._asdict() for each in report.damaged],
        "receptions": [each._asdict() for each in report.receptions],
    }
    bulky = ("sightings", "damaged", "censuses")
    if sum(len(record[name]) for name in bulky) > _PER_RECORD:
        for name in bulky:
            items, record[name] = record[name], []
            for start in range(0, len(items), _PER_RECORD):
                piece = {name: items[start : start + _PER_RECORD], "arrived_at": report.arrived_at}
                yield codec("sightings").encode({"partition": report.partition} | piece)
    yield codec("sightings").encode(record)


def decode_report(data: bytes) -> Report:
    record = codec("sightings").decode(data)
    report = Report(
        record["partition"],
        [Sighting(**each) for each in record["sightings"]],
        [listeners_from(each) for each in record["censuses"]],
        [DamagedCopy(**each) for each in record["damaged"]],
        [Reception(**each) for each in record["receptions"]],
        record["arrived_at"],
    )
    if any(len(row.by_second) != 60 for each in report.listeners for row in each.rows):
        raise BadRecord("bad_avro", "a minute of listeners does not have 60 seconds")
    return report
