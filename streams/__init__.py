"""Saiki: Japan's broadcast disaster warnings as one stream of alerts.

The names in `__all__` are the public API. Everything else in the package may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from streams.alerts.event import AlertEvent
    from streams.consume.consumer import subscribe
    from streams.consume.notices.notice import Notice
    from streams.consume.records import decode_event, schema
    from streams.consume.watch import watch
    from streams.errors import UserError
    from streams.kafka.connection import Connection
    from streams.kafka.oauth import OAuth
    from streams.kafka.registry import SchemaRegistry
    from streams.library import DecodedMessage, DecodeError, decode, read_frames
    from streams.pipeline import Pipeline, Settings
    from streams.signals.frame import Frame

__all__ = [
    "AlertEvent",
    "Connection",
    "DecodeError",
    "DecodedMessage",
    "Frame",
    "Notice",
    "OAuth",
    "Pipeline",
    "SchemaRegistry",
    "Settings",
    "UserError",
    "decode",
    "decode_event",
    "read_frames",
    "schema",
    "subscribe",
    "watch",
]

# Loaded on first use, so that only the names for reading from Kafka bring in aiokafka.
_MODULES = {
    "AlertEvent": "alerts.event",
    "Connection": "kafka.connection",
    "DecodeError": "library",
    "DecodedMessage": "library",
    "Frame": "signals.frame",
    "OAuth": "kafka.oauth",
    "Notice": "consume.notices.notice",
    "Pipeline": "pipeline",
    "SchemaRegistry": "kafka.registry",
    "Settings": "pipeline",
    "UserError": "errors",
    "decode": "library",
    "decode_event": "consume.records",
    "read_frames": "library",
    "schema": "consume.records",
    "subscribe": "consume.consumer",
    "watch": "consume.watch",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
        return value
