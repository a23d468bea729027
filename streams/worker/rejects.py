"""What is set aside: as little as possible, and as a record of the rejects topic."""

from collections.abc import Callable
from typing import Any, TypeVar

from streams import clock
from streams.pipeline.reports import Report
from streams.pipeline.tracker import Failure

_Result = TypeVar("_Result")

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


def piece_by_piece(
    use: Callable[[Report], _Result], report: Report
) -> tuple[list[_Result], list[Failure]]:
    """Use the report whole, and if a bug of ours raises, one sighting at a time.

    The bug then costs only the sighting that runs into it. Using one twice is harmless.
    """
    try:
        return [use(report)], []
    except Exception:
        results, failures = [], []
    empty = Report(report.partition)
    pieces = [
        (b"", report._replace(sightings=(), damaged=())),
        *((each.message, empty._replace(sightings=[each])) for each in report.sightings),
        *((each.data, empty._replace(damaged=[each])) for each in report.damaged),
    ]
    for data, piece in pieces:
        try:
            results.append(use(piece))
        except Exception as error:
            failures.append(Failure(data, error))
    return results, failures
