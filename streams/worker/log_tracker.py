"""The tracker, fed from the sightings topic. The same records always give the same events."""

import asyncio
from dataclasses import dataclass, field
from typing import NamedTuple
from zlib import crc32

from streams.alerts.event import AlertEvent
from streams.clock import WEEK
from streams.kafka.site_counts import SiteCounts
from streams.pipeline.gate import Gate
from streams.pipeline.reports import Report
from streams.pipeline.settings import Settings
from streams.pipeline.tracker import Failure, Output, Tracker
from streams.worker.checkpoint import Position, unpack
from streams.worker.rejects import piece_by_piece
from streams.worker.report_codec import decode_report
from streams.worker.sightings_log import Logged


class TrackerOptions(NamedTuple):
    settings: Settings
    recording_clock: bool


class News(NamedTuple):
    event: AlertEvent
    offset: int
    """Of the report that caused it."""
    arrived_at: int | None
    """When Kafka took the frame that caused it."""
    sites: SiteCounts = ()


@dataclass
class Batch:
    """What came of consecutive records."""

    offsets: range
    alerts: list[News] = field(default_factory=list)
    drills: list[News] = field(default_factory=list)
    active: dict[str, AlertEvent | None] = field(default_factory=dict)
    """The subjects that changed in the active set."""
    failures: list[tuple[Failure, int]] = field(default_factory=list)
    missed_drills: range = range(0)
    """Earlier reports, whose drills the last leader may not have published."""
    acknowledged: asyncio.Event = field(default_factory=asyncio.Event)
    """Set once Kafka has the real alerts."""


class LogTracker:
    def __init__(self, options: TrackerOptions, checkpoint: bytes | None = None) -> None:
        state, position = unpack(checkpoint) if checkpoint else (None, Position())
        self.options = options
        self.gate = Gate(Tracker(options.settings, state))
        self.position = position

    async def step(self, records: list[Logged], until_news: bool = False) -> Batch:
        """With `until_news`, the records after one that gives a new real alert are left."""
        batch = Batch(range(0))
        for record in records:
            if record is not records[0]:
                # A whole batch could keep the sift loop from its group for too long.
                await asyncio.sleep(0)
            output, arrived_at = self._step(record)
            for event in output.events:
                kind = batch.alerts if event["status"] == "ACTUAL" else batch.drills
                sites = self.gate.tracker.sites_by_part(event)
                since = self._new_part_arrived_at(event) or arrived_at
                kind.append(News(event, record.offset, since, sites))
            batch.active |= output.active
            batch.failures += [(each, record.offset) for each in output.failures]
            batch.offsets = range(records[0].offset, record.offset + 1)
            if until_news and any("NEW" in each.event["changes"] for each in batch.alerts):
                break
        return batch

    def _step(self, record: Logged) -> tuple[Output, int | None]:
        whole = Output()
        try:
            report = decode_report(record.value or b"")
        except Exception as error:
            whole.failures.append(Failure(record.value or b"", error))
            report = Report()
        lead = self._clock_lead(report, record) if self.options.recording_clock else None
        if not self.options.recording_clock or lead is not None:
            now = record.timestamp + (lead or 0)
            outputs, failures = piece_by_piece(lambda piece: self.gate.step(piece, now), report)
            whole.failures += failures
            for output in outputs:
                whole.extend(output)
        digest = self.position.digest
        for event in whole.events:
            facts = event["event_id"], event["verification"]["level"], event["frames"]
            digest = crc32(repr(facts).encode(), digest)
        # Two brokers' clocks can differ, and a position's time must never go back.
        logged_at = max(record.timestamp, self.position.logged_at)
        self.position = Position(record.offset, logged_at, lead, digest)
        return whole, report.arrived_at

    def _new_part_arrived_at(self, event: AlertEvent) -> int | None:
        """Of a part that has only now come in, however long it waited on its way.

        That is its air time, except in an old recording.
        """
        state = self.gate.tracker.state
        alert = state.alerts.find(event["alert_id"])
        if alert is None or self.options.recording_clock:
            return None
        new = (each for each in alert.evidence.values() if each.seen_at == state.now)
        return min((e.first_air for e in new if e.first_air > state.now - WEEK), default=None)

    def _clock_lead(self, report: Report, record: Logged) -> int | None:
        """How far a recording's clock is ahead of the broker's.

        That clock jumps to the latest frame, and runs on from there in real time.
        """
        leads = [sighting.last_air - record.timestamp for sighting in report.sightings]
        known = [] if self.position.clock_lead is None else [self.position.clock_lead]
        return max(leads + known, default=None)
