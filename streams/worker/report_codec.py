"""Reports to and from records of the sightings topic.

A version 0.1 worker stops at a schema that it does not know, but reads no further than the end of
the one that it does. So a record is the released report, and then an appendix with the sites.
Old and new workers can therefore run side by side.
"""

from collections.abc import Iterator
from typing import Any

from streams.avro import BadRecord, codec
from streams.pipeline.reports import (
    DamagedCopy,
    Deliveries,
    DeliveryRow,
    Listeners,
    Reception,
    Report,
    Sighting,
)
from streams.pipeline.sites import SITE_BYTES, site_id

Record = dict[str, Any]

_ITEMS_PER_RECORD = 200
_SITE_BYTES_PER_RECORD = 50_000 * SITE_BYTES
"""These two keep a record well under Kafka's default limit of 1 MB."""


def encode_report(report: Report) -> Iterator[bytes]:
    for piece in _pieces(report):
        released = piece._asdict() | {
            "sightings": [each._asdict() for each in piece.sightings],
            "censuses": [deliveries_record(each) for each in piece.deliveries],
            "damaged": [each._asdict() for each in piece.damaged],
            "receptions": [each._asdict() for each in piece.receptions],
        }
        appendix = {
            "sightings": [each.sites for each in piece.sightings],
            "damaged": [each.site for each in piece.damaged],
            "listeners": piece.listeners and _listeners_record(piece.listeners),
            "at_head": any(each.at_head for each in piece.sightings),
        }
        yield codec("sightings").encode(released) + codec("appendix/sightings").encode(appendix)


def decode_report(data: bytes) -> Report:
    record, rest = codec("sightings").decode_first(data)
    partition, deliveries = record["partition"], [deliveries_from(e) for e in record["censuses"]]
    if rest:
        appendix = codec("appendix/sightings").decode(rest)
        for name, field in (("sightings", "sites"), ("damaged", "site")):
            for item, sites in zip(record[name], appendix[name], strict=True):
                item[field] = sites
        for sighting in record["sightings"]:
            sighting["at_head"] = appendix["at_head"]
        listeners = appendix["listeners"] and _listeners_from(appendix["listeners"])
    else:
        listeners = released_listeners(deliveries)
    if any(len(row.by_second) != 60 for each in deliveries for row in each.rows):
        raise BadRecord("bad_avro", "a minute of deliveries does not have 60 seconds")
    return Report(
        partition,
        [sighting_from(each, partition) for each in record["sightings"]],
        deliveries,
        [damaged_from(each) for each in record["damaged"]],
        [Reception(**each) for each in record["receptions"]],
        record["arrived_at"],
        listeners,
    )


def deliveries_record(deliveries: Deliveries) -> Record:
    """In the words of the released schema."""
    rows = [each._asdict() for each in deliveries.rows]
    return {"minute": deliveries.minute, "receiver_count": deliveries.site_count, "listeners": rows}


def deliveries_from(record: Record) -> Deliveries:
    rows = [DeliveryRow(**each) for each in record["listeners"]]
    return Deliveries(record["minute"], record["receiver_count"], rows)


def sighting_from(record: Record, partition: int) -> Sighting:
    if record.get("sites") is None:
        # A version 0.1 sifter knows no sites, and names only its first few receivers.
        names = record["receivers"]
        others = (f"{partition}/{n}" for n in range(len(names), record["receiver_count"]))
        record["sites"] = b"".join(map(site_id, [*names, *others]))
    return Sighting(**record)


def damaged_from(record: Record) -> DamagedCopy:
    record["site"] = record.get("site") or site_id(record["receiver"])
    return DamagedCopy(**record)


def released_listeners(deliveries: list[Deliveries]) -> Listeners | None:
    count = max((each.site_count for each in deliveries), default=0)
    return Listeners({}, complete=False, unnamed=count) if count else None


def _listeners_record(listeners: Listeners) -> Record:
    return listeners._asdict() | {"sites": {str(k): each for k, each in listeners.sites.items()}}


def _listeners_from(record: Record) -> Listeners:
    sites = {int(satellites): each for satellites, each in record["sites"].items()}
    return Listeners(sites, record["complete"], record["partitions"], at_head=record["at_head"])


def _pieces(report: Report) -> Iterator[Report]:
    """Listeners go first, so that no share is taken of too small a fleet. Deliveries go last, so
    that no site is a witness against what it has heard.
    """
    listening = report.listeners.sites if report.listeners else {}
    size = sum(map(len, [*listening.values(), *(each.sites for each in report.sightings)]))
    items = len(report.sightings) + len(report.damaged) + len(report.deliveries)
    if size <= _SITE_BYTES_PER_RECORD and items <= _ITEMS_PER_RECORD:
        yield report
        return
    empty = Report(report.partition, arrived_at=report.arrived_at)
    if listeners := report.listeners:
        if sum(map(len, listening.values())) <= _SITE_BYTES_PER_RECORD:
            yield empty._replace(listeners=listeners)
        else:
            for satellites, sites in listening.items():
                for some in _cut(sites):
                    part = listeners._replace(sites={satellites: some}, complete=False)
                    yield empty._replace(listeners=part)
    for sighting in report.sightings:
        for some in _cut(sighting.sites):
            yield empty._replace(sightings=[sighting._replace(sites=some)])
    for start in range(0, max(len(report.damaged), len(report.deliveries)), _ITEMS_PER_RECORD):
        some_items = slice(start, start + _ITEMS_PER_RECORD)
        yield empty._replace(
            damaged=report.damaged[some_items], deliveries=report.deliveries[some_items]
        )
    yield empty._replace(receptions=report.receptions)


def _cut(sites: bytes) -> list[bytes]:
    starts = range(0, len(sites) or 1, _SITE_BYTES_PER_RECORD)
    return [sites[start : start + _SITE_BYTES_PER_RECORD] for start in starts]
