"""The tracker's state as one table value.

One value, because Faust writes a table key by key: a crash between two keys would leave a state
that no run of the tracker ever had. It is an Avro container, which carries its own schema, so
earlier and later releases can both read it.
"""

from array import array
from collections.abc import Callable, Iterable
from dataclasses import fields
from functools import cache
from io import BytesIO
from types import SimpleNamespace
from typing import Any, NamedTuple

import fastavro
from fastavro.write import Writer

from streams.avro import codec
from streams.clock import MINUTE
from streams.pipeline.assemble.alert import Alert, Facts, Revision
from streams.pipeline.crosscheck.evidence import Evidence
from streams.pipeline.crosscheck.fleet import Fleet, PartitionListeners, SiteNumbers, Size
from streams.pipeline.crosscheck.reach import Filed
from streams.pipeline.reports import Reception
from streams.pipeline.state import State, Waiting
from streams.worker.report_codec import (
    damaged_from,
    deliveries_from,
    deliveries_record,
    released_listeners,
    sighting_from,
)

Record = dict[str, Any]
Item = tuple[str, object]
"""The name of an array in the checkpoint, and one of its items."""

_STORED_AS = {each.name: each.name for each in fields(Evidence)} | {
    "witnesses": "listeners",
    "recent_sites": "fleet_receivers",
    "recent_satellites": "fleet_satellites",
}
"""The fields of the evidence, by the names that the released schema gave them."""


class Position(NamedTuple):
    """The last record of the sightings topic that the state includes."""

    offset: int = -1
    logged_at: int = 0
    clock_lead: int | None = None
    digest: int = 0
    """Of all events so far, by which a standby knows that it has made the same as the leader."""

    @property
    def order(self) -> tuple[int, int]:
        """Offsets start again in a topic that is made anew."""
        return self.logged_at, self.offset


class _Encoded(NamedTuple):
    item: object
    """Held, so that no other item can get its id."""
    edition: int
    data: bytes


class Packer:
    """Encodes a state again and again, and each time only the items that have changed.

    An Avro record is its fields one after another, and an array is a count and then its items.
    """

    def __init__(self) -> None:
        self._encoded: dict[int, _Encoded] = {}

    def stale(self, state: State) -> list[Item]:
        """What `encode` would have to encode now."""
        return [
            (name, item)
            for name, items in _arrays(state).items()
            for item in items
            if not self._is_current(item)
        ]

    def prepare(self, items: Iterable[Item]) -> None:
        """Do some of the work of `encode` ahead of it. The state may change in between."""
        for name, item in items:
            self._encode_item(name, item)

    def encode(self, state: State, position: Position) -> bytes:
        """For `contain`, which can then run in another thread."""
        values = position._asdict() | {
            "now": state.now,
            "arrivals": state.alerts.arrivals,
            "spent_until": {str(site): at for site, at in state.spent_until.items()},
            "site_numbers": array("q", state.fleet.site_numbers.sites).tobytes(),
            "fleet_sizes": {str(minute): list(size) for minute, size in state.fleet.sizes.items()},
        }
        arrays, pieces, kept = _arrays(state), [], {}
        for name, schema in _field_schemas().items():
            if name not in arrays:
                pieces.append(_encode(schema, values[name]))
                continue
            if items := arrays[name]:
                pieces.append(_encode("long", len(items)))
            for item in items:
                if not self._is_current(item):
                    self._encode_item(name, item)
                known = kept[id(item)] = self._encoded[id(item)]
                pieces.append(known.data)
            pieces.append(_encode("long", 0))
        self._encoded = kept
        return b"".join(pieces)

    def _is_current(self, item: object) -> bool:
        known = self._encoded.get(id(item))
        return known is not None and known.edition == _edition(item)

    def _encode_item(self, name: str, item: object) -> None:
        data = _encode(_field_schemas()[name], _RECORD_OF[name](item))
        self._encoded[id(item)] = _Encoded(item, _edition(item), data)


def contain(encoded: bytes) -> bytes:
    buffer = BytesIO()
    writer = Writer(buffer, codec("checkpoint").schema, codec="deflate")
    writer.write_block(SimpleNamespace(num_records=1, bytes_=BytesIO(encoded)))
    return buffer.getvalue()


def pack(state: State, position: Position) -> bytes:
    return contain(Packer().encode(state, position))


def unpack(data: bytes) -> tuple[State, Position]:
    record: Any = next(fastavro.reader(BytesIO(data), codec("checkpoint").schema))
    state = State(record["now"], fleet=_fleet(record))
    state.spent_until = {int(site): at for site, at in record["spent_until"].items()}
    state.alerts.arrivals = record["arrivals"]
    for alert in record["alerts"]:
        alert["evidence"] = {each["message"]: _evidence(each) for each in alert["evidence"]}
        alert["opening"] = alert["opening"] and _evidence(alert["opening"])
        for name in ("published", "split"):
            alert[name] = alert[name] and _revision(alert[name])
        state.alerts.add(Alert(**alert))
    for filed in record["censuses"]:
        deliveries = deliveries_from(filed["census"])
        state.reach.file(Filed(filed["partition"], filed["filed_at"], deliveries))
        is_released = record["site_numbers"] is None and state.now - filed["filed_at"] < 2 * MINUTE
        if is_released and (listeners := released_listeners([deliveries])):
            state.fleet.note(filed["partition"], listeners, state.now)
    state.repairer.copies = [
        (each["filed_at"], damaged_from(each["copy"])) for each in record["damaged"]
    ]
    for each in record["waiting"]:
        sighting = sighting_from(each["sighting"], each["partition"])
        waiting = Waiting(each["partition"], sighting, each["since"] or state.now)
        state.waiting.setdefault(sighting.message, []).append(waiting)
    for each in record["receptions"]:
        state.receptions.note(each["partition"], [Reception(**each["reception"])])
    return state, Position(*(record[name] for name in Position._fields))


@cache
def _field_schemas() -> dict[str, Any]:
    """Of an array, the schema of its items."""
    definition, schemas = codec("checkpoint").definition, {}
    named: dict[str, Any] = {}
    for field in definition["fields"]:
        schema = field["type"]
        if field["name"] in _RECORD_OF:
            schema = schema["items"] | {"namespace": definition["namespace"]}
        schemas[field["name"]] = fastavro.parse_schema(schema, named)
    return schemas


def _encode(schema: Any, value: Any) -> bytes:
    buffer = BytesIO()
    fastavro.schemaless_writer(buffer, schema, value)
    return buffer.getvalue()


def _edition(item: object) -> int:
    """All items but alerts are replaced rather than changed."""
    return item.edition if isinstance(item, Alert) else 0


def _arrays(state: State) -> dict[str, list[Any]]:
    return {
        "alerts": list(state.alerts.by_id.values()),
        "censuses": list(state.reach),
        "listeners": list(state.fleet.partitions.values()),
        "damaged": state.repairer.copies,
        "waiting": [each for waiting in state.waiting.values() for each in waiting],
        "receptions": list(state.receptions.latest.values()),
    }


def _alert_record(alert: Alert) -> Record:
    return {
        "id": alert.id,
        "arrival": alert.arrival,
        "seen_at": alert.seen_at,
        "touched_at": alert.touched_at,
        "evidence": [_evidence_record(each) for each in alert.evidence.values()],
        "opening": alert.opening and _evidence_record(alert.opening),
        "published": alert.published and _revision_record(alert.published),
        "split": alert.split and _revision_record(alert.split),
    }


_RECORD_OF: dict[str, Callable[[Any], Record]] = {
    "alerts": _alert_record,
    "censuses": lambda filed: filed._asdict() | {"census": deliveries_record(filed.deliveries)},
    "listeners": lambda item: (
        item._asdict() | {"sites": {str(mask): _bits(each) for mask, each in item.sites.items()}}
    ),
    "damaged": lambda item: {"filed_at": item[0], "copy": item[1]._asdict()},
    "waiting": lambda item: item._asdict() | {"sighting": item.sighting._asdict()},
    "receptions": lambda item: {"partition": item[0], "reception": item[1]._asdict()},
}


def _bits(sites: int) -> bytes:
    return sites.to_bytes((sites.bit_length() + 7) // 8)


def _fleet(record: Record) -> Fleet:
    fleet = Fleet(SiteNumbers(array("q", record["site_numbers"] or b"")))
    fleet.sizes = {int(minute): Size(*size) for minute, size in record["fleet_sizes"].items()}
    for each in record["listeners"]:
        sites = {int(mask): int.from_bytes(bits) for mask, bits in each["sites"].items()}
        fleet.put(PartitionListeners(**each | {"sites": sites}))
    return fleet


def _evidence_record(evidence: Evidence) -> Record:
    record = {stored: getattr(evidence, name) for name, stored in _STORED_AS.items()}
    counts = {str(partition): count for partition, count in evidence.counts.items()}
    return record | {"counts": counts, "sites": _bits(evidence.sites)}


def _evidence(record: Record) -> Evidence:
    record["counts"] = {int(partition): count for partition, count in record["counts"].items()}
    is_released, record["sites"] = record["sites"] is None, int.from_bytes(record["sites"] or b"")
    evidence = Evidence(**{name: record[stored] for name, stored in _STORED_AS.items()})
    if is_released:
        # It keeps its level: each receiver was a site, and under a quarter was disputed.
        evidence.site_count = evidence.receiver_count
        if 4 * evidence.site_count < evidence.witnesses:
            evidence.listening, evidence.reach = evidence.witnesses, 1.0
    return evidence


def _revision_record(revision: Revision) -> Record:
    return revision._asdict() | revision.facts._asdict()


def _revision(record: Record) -> Revision:
    for name in ("changes", "messages", "supersedes", "related"):
        record[name] = tuple(record[name])
    if record["rejoined"] is None:
        # In version 0.1 a split held disputed parts, until a last revision with another level.
        verification = record["verification"]
        record["rejoined"] = (
            bool(verification["split_from"]) and verification["level"] != "DISPUTED"
        )
    facts = Facts(*(record[name] for name in Facts._fields))
    return Revision(record["number"], record["changes"], record["published_at"], facts)
