"""One record of the sightings topic through the tracker. The same record gives the same step."""

from typing import NamedTuple

from streams.pipeline.gate import Gate
from streams.pipeline.reports import Report
from streams.pipeline.tracker import Failure, Output
from streams.worker.checkpoint import Position
from streams.worker.isolating import isolating
from streams.worker.report_codec import decode_report
from streams.worker.sightings_log import Logged


class Step(NamedTuple):
    output: Output
    position: Position
    arrived_at: int | None


def step(gate: Gate, before: Position, record: Logged, recording_clock: bool) -> Step:
    whole = Output()
    try:
        report = decode_report(record.value or b"")
    except Exception as error:
        whole.failures.append(Failure(record.value or b"", error))
        report = Report()
    lead = _clock_lead(report, before, record) if recording_clock else None
    if not recording_clock or lead is not None:
        now = record.timestamp + (lead or 0)
        outputs, failures = isolating(lambda piece: gate.step(piece, now), report)
        whole.failures += failures
        for output in outputs:
            whole.extend(output)
    # Two leaders' clocks can differ, and a position's time must never go back.
    position = Position(record.offset, max(record.timestamp, before.logged_at), lead)
    return Step(whole, position, report.arrived_at)


def _clock_lead(report: Report, before: Position, record: Logged) -> int | None:
    """A recording's clock jumps to its latest frame, and runs on from there in real time."""
    leads = [sighting.last_air - record.timestamp for sighting in report.sightings]
    known = [] if before.clock_lead is None else [before.clock_lead]
    return max(leads + known, default=None)
