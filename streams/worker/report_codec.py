"""Reports to and from records of the sightings topic."""

from collections.abc import Iterator
from typing import Any

from streams.avro import BadRecord, codec
from streams.pipeline.reports import Census, DamagedCopy, Listeners, Reception, Report, Sighting

_PER_RECORD = 200
"""Keeps a record well under Kafka's default limit of 1 MB."""


def census_record(census: Census) -> dict[str, Any]:
    return census._asdict() | {"listeners": [each._asdict() for each in census.listeners]}


def census_from(record: dict[str, Any]) -> Census:
    listeners = [Listeners(**each) for each in record["listeners"]]
    return Census(record["minute"], record["receiver_count"], listeners)


def encode_report(report: Report) -> Iterator[bytes]:
    """Sightings go first: a census ahead of them would count listeners but not what they heard."""
    record: dict[str, Any] = report._asdict() | {
        "sightings": [each._asdict() for each in report.sightings],
        "censuses": [census_record(each) for each in report.censuses],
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
        [census_from(each) for each in record["censuses"]],
        [DamagedCopy(**each) for each in record["damaged"]],
        [Reception(**each) for each in record["receptions"]],
        record["arrived_at"],
    )
    if any(len(row.by_second) != 60 for each in report.censuses for row in each.listeners):
        raise BadRecord("bad_avro", "a census does not have 60 seconds")
    return report
