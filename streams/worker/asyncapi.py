"""The public topics as an AsyncAPI 3 document.

`python -m streams.worker.asyncapi > schemas/asyncapi.json` renews the committed one.
"""

import json
from importlib.metadata import version
from typing import Any

from streams.alerts.event import CATEGORIES, LEVELS, SEVERITIES
from streams.kafka import site_counts
from streams.kafka.topics import FRAMES, TOPICS, Topic
from streams.kafka.wire import REGISTERED
from streams.worker.headers import CONTENT_TYPE

Json = dict[str, Any]

_KAFKA_BINDING = {"bindingVersion": "0.5.0"}
_FRAMING = "Avro single-object encoding: C3 01, the schema's CRC-64-AVRO fingerprint, the record."
_WITH_REGISTRY = (
    " With a schema registry, Confluent's framing instead: 00, a 4-byte id, the record."
)
_HEADERS: dict[str, Json] = {
    "content-type": {"const": CONTENT_TYPE},
    "ce_specversion": {"const": "1.0"},
    "ce_type": {"enum": ["saiki.alert", "saiki.drill", "saiki.active"]},
    "ce_source": {"description": "/saiki/ and the event's `system`."},
    "ce_id": {"description": "The `event_id`. In the active topic a digest follows it."},
    "ce_subject": {"description": "The record's key."},
    "ce_time": {"description": "`issued_at`.", "format": "date-time"},
    "category": {"description": "New categories may appear.", "examples": list(CATEGORIES)},
    "severity": {"enum": list(SEVERITIES)},
    "verification": {"enum": list(LEVELS)},
    "status": {"enum": ["ACTUAL", "DRILL"]},
}
_SITES = "JSON: [sites that heard, sites listening] for each frame. Not in the active topic."


def document() -> Json:
    public = [topic for topic in TOPICS if topic.public]
    return {
        "asyncapi": "3.1.0",
        "info": {
            "title": "Saiki",
            "version": version("saiki"),
            "description": "What the worker reads and writes. Delivery is at least once.",
            "license": {"name": "MIT"},
        },
        "defaultContentType": CONTENT_TYPE,
        "servers": {"local": {"host": "127.0.0.1:9092", "protocol": "kafka"}},
        "channels": {topic.suffix: _channel(topic) for topic in public},
        "operations": dict(map(_operation, public)),
        "components": {
            "schemas": {
                "alert_headers": {
                    "description": "CloudEvents in binary mode, and fields to filter on.",
                    "type": "object",
                    "required": list(_HEADERS),
                    "properties": {
                        name: {"type": "string", **rule} for name, rule in _HEADERS.items()
                    }
                    | {site_counts.HEADER: {"type": "string", "description": _SITES}},
                }
            }
        },
    }


def _operation(topic: Topic) -> tuple[str, Json]:
    action = "receive" if topic is FRAMES else "send"
    channel = {"$ref": f"#/channels/{topic.suffix}"}
    return f"{action}_{topic.suffix}", {"action": action, "channel": channel}


def _channel(topic: Topic) -> Json:
    configuration = {
        name: value.split(",") if name == "cleanup.policy" else _number_or_text(value)
        for name, value in topic.config.items()
    }
    binding = {"partitions": topic.partitions, "topicConfiguration": configuration}
    return {
        "address": topic.name("{prefix}"),
        "description": topic.summary,
        "parameters": {"prefix": {"description": "--topic-prefix", "default": "saiki"}},
        "messages": {topic.schema: _message(topic)},
        "bindings": {"kafka": binding | _KAFKA_BINDING},
    }


def _message(topic: Topic) -> Json:
    key = {"type": "string", "description": f"The {topic.key}, in UTF-8."}
    message = {
        "description": _FRAMING + (_WITH_REGISTRY if topic in REGISTERED else ""),
        "payload": {
            "schemaFormat": "application/vnd.apache.avro+json;version=1.9.0",
            "schema": {"$ref": f"./{topic.schema}.avsc"},
        },
        "bindings": {"kafka": {"key": key} | _KAFKA_BINDING},
    }
    if topic.schema == "alert_event":
        message["headers"] = {"$ref": "#/components/schemas/alert_headers"}
    return message


def _number_or_text(value: str) -> int | str:
    return int(value) if value.isdecimal() else value


if __name__ == "__main__":
    print(json.dumps(document(), indent=2))
