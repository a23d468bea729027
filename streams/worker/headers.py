"""The headers of an event's record, by which a reader can filter without decoding it."""

from hashlib import blake2s

from streams.alerts.event import AlertEvent
from streams.avro import codec
from streams.clock import iso
from streams.kafka.registry import FRAMING_SIZE, MAGIC

CONTENT_TYPE = "application/avro"


def headers(
    event: AlertEvent, subject: str | None = None, value: bytes = b""
) -> list[tuple[str, bytes]]:
    """CloudEvents 1.0 in binary mode. `subject` is the key of a record of the active topic.

    Given that record's `value`, the event need not be encoded again for each of its subjects.
    """
    kind = "active" if subject else "alert" if event["status"] == "ACTUAL" else "drill"
    values = {
        "content-type": CONTENT_TYPE,
        "ce_specversion": "1.0",
        "ce_type": f"saiki.{kind}",
        "ce_source": f"/saiki/{event['system']}",
        "ce_id": event["event_id"],
        "ce_subject": subject or event["alert_id"],
        "ce_time": iso(event["issued_at"]),
        "category": event["category"],
        "severity": event["severity"],
        "verification": event["verification"]["level"],
        "status": event["status"],
    }
    if subject:
        # One event stands under several subjects, and is narrowed without a new revision.
        ours = codec("alert_event")
        if value.startswith(MAGIC):
            value = ours.header + value[FRAMING_SIZE:]
        digest = blake2s((value or ours.encode(event)) + subject.encode(), digest_size=6)
        values["ce_id"] += f"-{digest.hexdigest()}"
    return [(name, value.encode()) for name, value in values.items()]
