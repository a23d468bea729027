"""Saiki's records for programs that bring their own Kafka client."""

import json
from typing import Any

from streams.alerts.event import AlertEvent
from streams.avro import SCHEMAS, BadRecord, codec
from streams.errors import UserError
from streams.library import DecodeError


def decode_event(value: bytes) -> AlertEvent:
    """The event in a record of the alerts, drills or active topic, or else DecodeError.

    It reads every released version of the schema, but not a schema registry's framing.
    """
    if value[:1] == b"\0":
        raise DecodeError(
            "needs_registry",
            "the record names a schema in a registry: read it with that registry's client",
        )
    try:
        event: AlertEvent = codec("alert_event").decode(bytes(value))
    except BadRecord as error:
        raise DecodeError(error.reason, str(error)) from None
    return event


def schema(name: str = "alert_event") -> dict[str, Any]:
    """An Avro schema as its JSON gives it, such as `alert_event` or `heartbeat`."""
    paths = {path.stem: path for path in sorted(SCHEMAS.glob("*.avsc"))}
    if name not in paths:
        raise UserError(f"{name!r} is not a schema: use one of {', '.join(paths)}")
    definition: dict[str, Any] = json.loads(paths[name].read_bytes())
    return definition
