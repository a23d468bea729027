"""The records that `saiki feed` sends over a good link, worked out with no event loop or spool.

tests/feeder/test_outbox.py compares them with the real outbox's, byte for byte.
"""

from math import inf

from streams import clock
from streams.feeder.hold import Hold
from streams.feeder.outbox import GATHER_SECONDS
from streams.kafka.batches import encode_batch

_GATHER = round(GATHER_SECONDS * clock.SECOND)


class PaperFeeder:
    def __init__(self, phase):
        self._hold, self._due = Hold(phase), inf
        self._gathering, self._held, self._sent = [], [], []

    def hear(self, frame):
        self._run_until(frame.heard_at)
        self._gathering.append(frame)

    def take(self, until):
        """What it has sent before that time, as pairs of the time and the frames."""
        self._run_until(until)
        sent, self._sent = self._sent, []
        return sent

    def _run_until(self, now):
        if self._gathering and (sealed_at := self._gathering[0].heard_at + _GATHER) < now:
            self._send_before(sealed_at)
            self._due = min(self._due, self._hold.due(self._gathering, sealed_at))
            self._held, self._gathering = self._held + self._gathering, []
        self._send_before(now)

    def _send_before(self, now):
        if self._due < now:
            self._sent.append((self._due, self._held))
            self._held, self._due = [], inf


def feeder_records(frames, phase, heard_before=()):
    """Pairs of the time of sending and the record's value, for frames in order of `heard_at`.

    `phase` is the feeder's own, from `range(limits.HOLD)`. `heard_before` are frames that it has
    sent already, so their messages are no news. The feeder's Kafka batches are gzipped.
    """
    feeder = PaperFeeder(phase)
    for some in heard_before, frames:
        for frame in some:
            feeder.hear(frame)
        sent = feeder.take(inf)
    return [(at, encode_batch(each, sent_at=at)) for at, each in sent]
