"""Records of the rejects topic."""

from typing import Any

from streams import clock

_MAX_DATA_BYTES = 4096
_MAX_DETAIL = 500


def reject(
    reason: str, detail: str, data: bytes, receiver: str, origin: tuple[str, int, int]
) -> dict[str, Any]:
    topic, partition, offset = origin
    return {
        "reason": reason,
        "detail": detail[:_MAX_DETAIL].encode(errors="backslashreplace").decode(),
        "receiver": receiver,
        "data": data[:_MAX_DATA_BYTES],
        "topic": topic,
        "partition": partition,
        "offset": offset,
        "rejected_at": clock.to_datetime(clock.now()),
    }
