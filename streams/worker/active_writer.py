"""Write the active topic beside the alerts, so that no alert waits for it.

One revision of a wide bulletin rewrites hundreds of subjects. The checkpoint need not wait for
them either: whatever a crash leaves unwritten, the next worker finds by comparing.
"""

import asyncio
import logging
from collections import deque
from collections.abc import Callable, Collection, Iterable, Mapping
from time import monotonic

from streams.alerts.event import AlertEvent
from streams.kafka import topics
from streams.kafka.wire import headers
from streams.worker import metrics
from streams.worker.active_topic import ActiveTopic
from streams.worker.publisher import Outgoing, Publisher

_COMPARE_SECONDS = 1
_BEHIND_SECONDS = 2
_SLICE_SUBJECTS = 200
_SLICE_RECORDS = 10
_SLICE_BYTES = 64 * 1024
_MAX_JOBS = 100

log = logging.getLogger("streams.broker.active_writer")


class ActiveWriter:
    def __init__(
        self,
        topic: ActiveTopic,
        publisher: Publisher,
        on_refusal: Callable[[Outgoing, Exception], None],
    ) -> None:
        self._topic = topic
        self._publisher = publisher
        self._on_refusal = on_refusal
        self._in_force: dict[str, AlertEvent] = {}
        self._as_of = 0
        self._values: dict[int, tuple[AlertEvent, bytes | None]] = {}
        # The subjects of each step take turns with those of the others.
        self._jobs: deque[deque[str]] = deque()
        self._comparison: deque[str] = deque()
        self._compare_at = 0.0
        self._sending_since: float | None = None
        self._work, self._idle = asyncio.Event(), asyncio.Event()

    @property
    def progressed_at(self) -> float:
        return self._sending_since or monotonic()

    @property
    def current(self) -> bool:
        return self._topic.current and monotonic() - self.progressed_at < _BEHIND_SECONDS

    def restart(self) -> None:
        """The tracker was replaced. Nothing is written until its first `update`."""
        self._topic.doubt()
        self._give_up()

    def update(
        self, in_force: Mapping[str, AlertEvent], changed: Collection[str], as_of: int
    ) -> None:
        """Kafka must have every event that `in_force` shows, which is copied for that reason."""
        self._as_of = as_of
        for subject in changed:
            if event := in_force.get(subject):
                self._in_force[subject] = event
            else:
                self._in_force.pop(subject, None)
        if not self._topic.accepts(as_of) or len(self._jobs) > _MAX_JOBS:
            self._give_up()
            return
        overdue = self._topic.was_overwritten or monotonic() >= self._compare_at
        if overdue and not self._comparison:
            self._in_force = dict(in_force)
            self._compare_all()
        if changed:
            self._jobs.appendleft(self._job(changed))
        if self._jobs:
            self._idle.clear()
            self._work.set()

    async def flush(self) -> None:
        if self._work.is_set():
            await self._idle.wait()

    async def run(self) -> None:
        while True:
            await self._work.wait()
            while self._jobs and self._topic.accepts(self._as_of):
                job = self._jobs.popleft()
                records = self._corrections(job)
                if job:
                    self._jobs.append(job)
                await self._send(records)
            if self._jobs:
                self._give_up()
            self._work.clear()
            self._idle.set()

    def _give_up(self) -> None:
        """The next comparison covers whatever is left."""
        self._jobs.clear()
        self._comparison, self._compare_at = deque(), 0.0

    def _compare_all(self) -> None:
        self._compare_at, self._topic.was_overwritten = monotonic() + _COMPARE_SECONDS, False
        in_use = set(map(id, self._in_force.values()))
        self._values = {key: each for key, each in self._values.items() if key in in_use}
        self._comparison = self._job(self._in_force | self._topic.stored)
        self._jobs.append(self._comparison)

    def _job(self, subjects: Iterable[str]) -> deque[str]:
        # Endings go last, so that a hand-over between subjects leaves no gap.
        return deque(sorted(subjects, key=self._in_force.__contains__, reverse=True))

    def _corrections(self, job: deque[str]) -> list[Outgoing]:
        """Take a slice of the job: a millisecond or two of work."""
        records: list[Outgoing] = []
        size, known = 0, len(self._values)
        for _ in range(min(len(job), _SLICE_SUBJECTS)):
            subject = job.popleft()
            event = self._in_force.get(subject)
            value = self._value(event) if event else None
            # For an event that cannot be encoded, a tombstone would say that the warning is over.
            if (value or not event) and value != self._topic.value_of(subject):
                about = headers(event, subject, value) if event and value else []
                stamp = self._topic.stamp(self._as_of)
                records.append(Outgoing(topics.ACTIVE, subject, value, [*about, stamp]))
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
        if not records:
            await asyncio.sleep(0)
            return
        self._sending_since = monotonic()
        try:
            receipts = await self._publisher.deliver(records)
        finally:
            self._sending_since = None
        for sent, receipt in zip(records, receipts, strict=True):
            if isinstance(receipt, Exception):
                self._topic.note_refused(sent)
                self._on_refusal(sent, receipt)
            else:
                self._topic.note_written(sent, receipt.offset)
