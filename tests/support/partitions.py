"""The worker's stages with no broker: several sifters, the log between, and one tracker."""

from streams import clock
from streams.pipeline.sift import Sifter
from streams.pipeline.tracker import Tracker
from streams.worker import checkpoint
from streams.worker.report_codec import decode_report, encode_report


def sift(receptions, partition_of, settings):
    """The sightings topic, as (time, bytes), for live frames given as (time, receiver, frame)."""
    sifters, log, reported_at = {}, [], 0

    def flush(now, which):
        for sifter in which:
            backlog = [sifter.report_backlog(sifter.backlog)] if sifter.backlog else []
            for report in sifter.report(now), *backlog:
                log.extend((now, value) for value in encode_report(report))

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
    for index, (now, value) in enumerate(log):
        if index in restart_at:
            stored = checkpoint.pack(tracker.memory, checkpoint.Position())
            # What one receiver alone has heard may expire a few steps late.
            then = clock.to_datetime(tracker.memory.now)
            before = {key: e for key, e in tracker.active.items() if e["expires_at"] > then}
            tracker = Tracker(settings, checkpoint.unpack(stored, settings)[0])
            assert tracker.active == before
        output = tracker.step(decode_report(value), now)
        assert not output.failures
        events += output.events
    return events + tracker.finish().events, tracker.active
