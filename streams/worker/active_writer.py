"""Write the active topic beside the alerts, so that no alert waits for it.

One revision of a wide bulletin rewrites hundreds of subjects. The checkpoint need not wait for
them either: whatever a crash leaves unwritten, the next worker finds by comparing.
"""

import asyncio
import logging
from collections import deque
from collections.abc import Iterable, Mapping
from time import monotonic

from streams.alerts.event import AlertEvent
from streams.kafka import topics
from streams.kafka.producer import Outgoing
from streams.pipeline.tracker import Failure
from streams.worker import metrics
from streams.worker.active_topic import ActiveTopic
from streams.worker.checkpoint import Position
from streams.worker.headers import headers
from streams.worker.log_tracker import LogTracker
from streams.worker.publisher import Publisher

Subjects = deque[str]
"""Those whose records are yet to be compared with what is in force, and put right."""

_COMPARE_SECONDS = 1
_BEHIND_SECONDS = 2
_SLICE_SUBJECTS = 200
_SLICE_RECORDS = 10
_SLICE_BYTES = 64 * 1024
_MAX_WAITING = 100

log = logging.getLogger("streams.broker.active_writer")


class ActiveWriter:
    def __init__(self, topic: ActiveTopic, publisher: Publisher) -> None:
        self.idle = asyncio.Event()
        self.idle.set()
        self._topic = topic
        self._publisher = publisher
        self._tracker: LogTracker | None = None
        self._in_force: dict[str, AlertEvent] = {}
        """A copy, since the tracker's own can show events that Kafka does not have yet."""
        self._position = Position()
        self._values: dict[int, tuple[AlertEvent, bytes | None]] = {}
        self._waiting = 0
        self._all_subjects = Subjects()
        self._compare_at = 0.0
        self._sending_since: float | None = None

    @property
    def progressed_at(self) -> float:
        return self._sending_since or monotonic()

    @property
    def is_current(self) -> bool:
        return self._topic.is_current and monotonic() - self.progressed_at < _BEHIND_SECONDS

    def update(
        self, tracker: LogTracker, changed: Mapping[str, AlertEvent | None]
    ) -> list[Subjects]:
        """Call it when Kafka has all the tracker's real alerts. Returns work for `write_some`."""
        in_force, self._position = tracker.gate.tracker.active, tracker.position
        if tracker is not self._tracker:
            self._tracker, self._in_force = tracker, dict(in_force)
            self._topic.doubt()
        for subject in changed:
            if event := in_force.get(subject):
                self._in_force[subject] = event
            else:
                self._in_force.pop(subject, None)
        if not self._may_write or self._waiting > _MAX_WAITING:
            # The next comparison of all subjects makes up for it.
            self._compare_at = 0.0
            return []
        work = [self._endings_last(changed)]
        overdue = self._topic.was_overwritten or monotonic() >= self._compare_at
        if overdue and not self._all_subjects:
            self._in_force = dict(in_force)
            work.append(self._begin_comparison())
        if work := [each for each in work if each]:
            self._waiting += len(work)
            self.idle.clear()
        return work

    def stand_by(self) -> None:
        """Another worker leads. Nothing more is written until the next `update`."""
        self._tracker = None

    async def write_some(self, subjects: Subjects) -> None:
        """Deal with the first few, and take them off."""
        if not self._may_write:
            subjects.clear()
            self._compare_at = 0.0
        elif records := self._corrections(subjects):
            await self._send(records)
        if not subjects:
            self._waiting -= 1
            if not self._waiting:
                self.idle.set()

    @property
    def _may_write(self) -> bool:
        return self._tracker is not None and self._topic.accepts(self._position.order)

    def _begin_comparison(self) -> Subjects:
        self._compare_at, self._topic.was_overwritten = monotonic() + _COMPARE_SECONDS, False
        in_use = set(map(id, self._in_force.values()))
        self._values = {key: each for key, each in self._values.items() if key in in_use}
        self._all_subjects = self._endings_last(self._in_force | self._topic.stored)
        return self._all_subjects

    def _endings_last(self, subjects: Iterable[str]) -> Subjects:
        """So a reader never sees a gap when a warning moves from one subject to another."""
        return Subjects(sorted(subjects, key=self._in_force.__contains__, reverse=True))

    def _corrections(self, subjects: Subjects) -> list[Outgoing]:
        """For a slice of the subjects: a millisecond or two of work."""
        records: list[Outgoing] = []
        size, known = 0, len(self._values)
        for _ in range(min(len(subjects), _SLICE_SUBJECTS)):
            subject = subjects.popleft()
            event = self._in_force.get(subject)
            value = self._value(event) if event else None
            # For an event that cannot be encoded, a tombstone would say that the warning is over.
            if (value or not event) and value != self._topic.value_of(subject):
                about = headers(event, subject, value) if event and value else []
                stamp = self._topic.stamp(self._position.order)
                records.append(Outgoing(topics.ACTIVE, subject, value, [*about, *stamp]))
                size += len(value or b"")
            encoded = len(self._values) - known
            if max(len(records), encoded) >= _SLICE_RECORDS or size >= _SLICE_BYTES:
                break
        return records

    def _value(self, event: AlertEvent) -> bytes | None:
        if id(event) not in self._values:
            value = None
            try:
                value = self._publisher.wire.encode(topics.ACTIVE, event)
            except Exception:
                metrics.REJECTS.labels("internal_error").inc()
                log.exception("bug on event %s in the active topic", event["event_id"])
            self._values[id(event)] = event, value
        return self._values[id(event)][1]

    async def _send(self, records: list[Outgoing]) -> None:
        self._sending_since = monotonic()
        try:
            receipts = await self._publisher.deliver(records)
        finally:
            self._sending_since = None
        for sent, receipt in zip(records, receipts, strict=True):
            if isinstance(receipt, Exception):
                self._topic.note_refused(sent)
                self._publisher.set_aside(
                    Failure(sent.value or b"", receipt), self._position.offset
                )
            else:
                self._topic.note_written(sent, receipt.offset)
