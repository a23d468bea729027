"""The worker's stages with no broker: several sifters, the log between, and one tracker."""

from streams.pipeline.gate import Gate
from streams.pipeline.sift.sifter import Sifter
from streams.pipeline.tracker import Tracker
from streams.worker import checkpoint
from streams.worker.report_codec import decode_report, encode_report


def sift(receptions, partition_of, settings):
    """The sightings topic, as (time, bytes), for live frames given as (time, receiver, frame)."""
    sifters, log, reported_at = {}, [], 0

    def flush(now, which):
        for sifter in which:
            log.extend((now, value) for value in encode_report(sifter.report(now)))

    for now, name, frame in receptions:
        if now - reported_at >= 1000:
            flush(reported_at + 1000 if reported_at else now, sifters.values())
            reported_at = now
        number = partition_of(name)
        if number not in sifters:
            sifters[number] = Sifter(number, settings)
        sifter = sifters[number]
        sifter.take(sifter.receiver(name, now), [frame], now)
        if sifter.urgent:
            flush(now, [sifter])
    flush(now, sifters.values())
    return log


def track(log, settings, restart_at=()):
    """All events and the final active set. Restarts from a checkpoint before the given records."""
    tracker, events = Tracker(settings), []
    gate = Gate(tracker)
    for index, (now, value) in enumerate(log):
        if index in restart_at:
            stored = checkpoint.pack(tracker.state, checkpoint.Position())
            before = tracker.active
            tracker = Tracker(settings, checkpoint.unpack(stored)[0])
            assert tracker.active == before
            gate = Gate(tracker)
        output = gate.step(decode_report(value), now)
        assert not output.failures
        events += output.events
    return events + tracker.finish().events, tracker.active
