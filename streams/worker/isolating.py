"""Keep a bug of ours from costing more than the part of a report that runs into it."""

from collections.abc import Callable
from typing import TypeVar

from streams.pipeline.reports import Report
from streams.pipeline.tracker import Failure

_Result = TypeVar("_Result")


def isolating(
    use: Callable[[Report], _Result], report: Report
) -> tuple[list[_Result], list[Failure]]:
    """Use the report whole, and if that raises, piece by piece. Repeating a piece is harmless."""
    try:
        return [use(report)], []
    except Exception:
        results, failures = [], []
    empty = Report(report.partition)
    pieces = [
        *((each.message, empty._replace(sightings=[each])) for each in report.sightings),
        *((each.data, empty._replace(damaged=[each])) for each in report.damaged),
        (b"", report._replace(sightings=(), damaged=())),
    ]
    for data, piece in pieces:
        try:
            results.append(use(piece))
        except Exception as error:
            failures.append(Failure(data, error))
    return results, failures
