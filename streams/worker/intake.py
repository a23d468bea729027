"""Records of one partition of the frames topic, into its sifter."""

import logging
from collections import Counter
from collections.abc import Iterable
from time import monotonic
from typing import Any

from aiokafka import ConsumerRecord

from streams import clock, limits
from streams.avro import BadRecord
from streams.kafka.aiokafka_fixes import UnreadableBatch
from streams.kafka.batch_schemas import BatchSchemas
from streams.kafka.batches import SITE_HEADER, decode_live_batch
from streams.kafka.frame_values import Text, read_value
from streams.pipeline.reports import Report
from streams.pipeline.settings import Settings
from streams.pipeline.sift.receivers import ANONYMOUS, Receiver
from streams.pipeline.sift.sifter import RawFrame, Refusal, Sifter
from streams.signals.frame import Frame
from streams.worker import metrics
from streams.worker.rejects import reject
from streams.worker.report_queue import ReportQueue

REJECTS_PER_MINUTE = 600
"""Published for one receiver. The rest are only counted, or a flood would be multiplied."""

_LOG_APPEND_TIME = 1

log = logging.getLogger("streams.broker.intake")


class Intake:
    def __init__(
        self,
        partition: int,
        settings: Settings,
        recording_clock: bool,
        schemas: BatchSchemas | None = None,
    ) -> None:
        self._schemas = schemas or BatchSchemas(None)
        self.sifter = Sifter(partition, settings)
        self.queue = ReportQueue(partition)
        self.rejects: list[dict[str, Any]] = []
        self._recording_clock = recording_clock
        self._urgent_since: int | None = None
        self._rejected: Counter[str] = Counter()
        self._rejected_minute = 0
        self._last_arrival = clock.now(), monotonic()
        self._not_before = 0

    @property
    def now(self) -> int:
        """The broker's time as far as this partition has been read, which a backlog holds back."""
        arrived_at, read_at = self._last_arrival
        return arrived_at + int((monotonic() - read_at) * 1000)

    def take(self, records: Iterable[ConsumerRecord]) -> None:
        wall = arrived_at = clock.now()
        for record in records:
            if record.timestamp_type == _LOG_APPEND_TIME:
                arrived_at = record.timestamp
            else:
                arrived_at = self._estimate_arrival(record.timestamp, wall)
            name = ""
            try:
                name = _receiver_name(record)
                site = _site(record) if record.headers else None
                receiver = self.sifter.receiver(name, arrived_at, site)
                refusals = self._take(receiver, record, arrived_at)
            except BadRecord as error:
                refusals = [Refusal(error.reason, str(error), record.value or b"")]
            except Exception as error:
                log.exception("bug on offset %d of partition %d", record.offset, record.partition)
                refusals = [Refusal("internal_error", repr(error), record.value or b"")]
            if refusals:
                self._reject(name, refusals, record, arrived_at)
            if self._urgent_since is None and self.sifter.urgent:
                self._urgent_since = arrived_at
        self._last_arrival = arrived_at, monotonic()

    def note_end_reached(self, at: int) -> None:
        """The partition had no further record at that time."""
        self._not_before = max(self._not_before, at)
        self.sifter.note_no_frames_until(at)

    def _estimate_arrival(self, stamp: int, wall: int) -> int:
        """On a topic with CreateTime the stamp is the sender's word, and a backlog's only date.

        It is held between the record before, or the last time that none was waiting, and now.
        """
        if wall - clock.WEEK < stamp <= wall + clock.SECOND:
            self._not_before = max(self._not_before, min(stamp, wall))
        return self._not_before or wall

    def report(self, *, with_receptions: bool = False) -> Report:
        now, arrived_at, self._urgent_since = self.now, self._urgent_since, None
        receptions = self.sifter.receptions(now) if with_receptions else ()
        report = self.queue.shorten(self.sifter.report(now))
        return report._replace(receptions=receptions, arrived_at=arrived_at)

    def _take(self, receiver: Receiver, record: ConsumerRecord, arrived_at: int) -> list[Refusal]:
        value = record.value
        if not value:
            raise BadRecord("empty", "the record has no value")
        if len(value) > limits.MAX_RECORD_BYTES:
            raise BadRecord("too_large", f"a record may have {limits.MAX_RECORD_BYTES} bytes")
        if live := decode_live_batch(value):
            transmissions, sent_at = live
            receiver.clock_skew = sent_at - arrived_at
            return self.sifter.take_transmissions(receiver, transmissions, arrived_at, sent_at)
        return self._take_any(receiver, value, arrived_at)

    def _take_any(self, receiver: Receiver, value: bytes, arrived_at: int) -> list[Refusal]:
        content = read_value(value, self._schemas)
        if isinstance(content, list):
            return self._take_text(receiver, content, arrived_at)

        frames, sent_at, recording, last = content
        if sent_at is not None and 0 <= sent_at <= clock.LATEST:
            receiver.clock_skew = sent_at - arrived_at
        if recording:
            refusals = self._take_recording(receiver, frames, arrived_at)
        else:
            refusals = self.sifter.take(receiver, frames, arrived_at, sent_at=sent_at)
        if last:
            self.sifter.end_recording(receiver)
        return refusals

    def _take_text(self, receiver: Receiver, text: Text, arrived_at: int) -> list[Refusal]:
        frames, refusals = [], []
        for item in text:
            if isinstance(item, Frame):
                frames.append(item)
            else:
                refusals.append(Refusal(item.reason, f"{item.where} is unreadable", item.data))
        receiver.frames += len(refusals)
        receiver.bad += len(refusals)
        return refusals + self.sifter.take(receiver, frames, arrived_at)

    def _take_recording(
        self, receiver: Receiver, frames: list[RawFrame], arrived_at: int
    ) -> list[Refusal]:
        refusals = []
        for frame in frames:
            heard_at = frame[3]
            if heard_at is None or not 0 <= heard_at <= clock.LATEST:
                refusals += self.sifter.take(receiver, [frame], arrived_at)
                continue
            # Anything recent enough to be in force is checked against the live fleet, so calling
            # a forgery a recording gains nothing.
            old = not self._recording_clock and heard_at < arrived_at - clock.WEEK
            air = heard_at if old or self._recording_clock else arrived_at
            refusals += self.sifter.take(receiver, [frame], air, recorded=True, old=old)
        return refusals

    def _reject(
        self, name: str, refusals: list[Refusal], record: ConsumerRecord, arrived_at: int
    ) -> None:
        if arrived_at // clock.MINUTE != self._rejected_minute:
            self._rejected_minute, self._rejected = arrived_at // clock.MINUTE, Counter()
        origin = record.topic, record.partition, record.offset
        for refusal in refusals:
            metrics.REJECTS.labels(refusal.reason).inc()
            self._rejected[name] += 1
            if self._rejected[name] <= REJECTS_PER_MINUTE:
                self.rejects.append(reject(*refusal, name, origin))


def _site(record: ConsumerRecord) -> str | None:
    site: bytes | None = dict(record.headers).get(SITE_HEADER)
    return site.decode(errors="replace") if site else None


def _receiver_name(record: ConsumerRecord) -> str:
    if not (key := record.key):
        if isinstance(record, UnreadableBatch):
            raise BadRecord("bad_batch", record.cause)
        return ANONYMOUS
    name: str = key.decode("utf-8", "surrogateescape")
    if not limits.is_receiver_name(name):
        raise BadRecord("bad_receiver", limits.NAME_RULE)
    return name
