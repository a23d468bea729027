"""The corrections to Faust, without a broker."""

import asyncio

import pytest

from streams.worker.faust_fixes import App, Channel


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
