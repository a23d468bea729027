"""The corrections to Faust, without a broker."""

import asyncio

import faust
import pytest

from streams.worker.faust_fixes import App, Channel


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


def test_a_rebalance_leaves_what_waits_between_two_agents():
    async def rebalance():
        app = App("test", store="memory://")
        channel = Channel(app)
        channel.put_nowait("a drill")
        app.flow_control.suspend()
        app.flow_control.clear()
        app.flow_control.resume()
        return await asyncio.wait_for(anext(aiter(channel)), 60)

    assert asyncio.run(rebalance()) == "a drill"
