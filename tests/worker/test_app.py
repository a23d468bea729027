"""The corrections to Faust, and the isolation of our own bugs, without a broker."""

import asyncio

import faust
import pytest

from streams.pipeline.reports import Listeners, Report, Sighting
from streams.worker.faust_fixes import App
from streams.worker.isolating import isolating


def queued_after(app_class, *, suspend):
    async def resume():
        app = app_class("test", store="memory://")
        app.flow_control.resume()
        queue = app.channel().queue
        await queue.put("a record")
        if suspend:
            app.flow_control.suspend()
        app.flow_control.resume()
        return queue.qsize()

    return asyncio.run(resume())


def test_resuming_a_running_flow_keeps_the_fetched_records():
    assert queued_after(App, suspend=False) == 1


def test_faust_itself_drops_them():
    """Once this fails, the correction can go."""
    assert queued_after(faust.App, suspend=False) == 0


def test_a_rebalance_still_empties_the_queues():
    assert queued_after(App, suspend=True) == 0


def test_a_recovery_that_times_out_fails_aloud():
    async def recover():
        recovery = App("test", store="memory://").tables.recovery
        await recovery._wait(asyncio.Event(), timeout=0.01)

    with pytest.raises(TimeoutError, match="recovery"):
        asyncio.run(recover())


def test_a_bug_costs_only_the_sighting_that_runs_into_it():
    first, bad, last = (
        Sighting("QZSS", message, message, 1, ["a"], [184], 0, False, 0, 0)
        for message in (b"first", b"bad", b"last")
    )

    def use(report):
        if bad in report.sightings:
            raise KeyError("bug")
        return report

    listeners = Listeners(0, 1, [])
    used, failures = isolating(use, Report(3, [first, bad, last], [listeners]))
    assert used == [Report(3, [first]), Report(3, [last]), Report(3, listeners=[listeners])]
    assert [failure.message for failure in failures] == [b"bad"]
