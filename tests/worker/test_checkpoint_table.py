import asyncio

from streams.pipeline.settings import Settings
from streams.worker import checkpoint, checkpoint_table
from streams.worker.checkpoint_table import CheckpointTable
from streams.worker.log_tracker import Batch, LogTracker, TrackerOptions

OPTIONS = TrackerOptions(Settings(), recording_clock=False)


def test_a_bug_in_listing_the_state_is_logged_and_does_not_reach_the_tracker(monkeypatch, caplog):
    def broken(state):
        raise RuntimeError("sabotage")

    async def save():
        checkpoints, acknowledged = CheckpointTable(table, OPTIONS), asyncio.Event()
        acknowledged.set()
        for _ in range(2):
            checkpoints.save_when_due(LogTracker(OPTIONS), Batch(range(1)), acknowledged)
            await asyncio.sleep(0)
            checkpoints.store_if_ready()

    table = {}
    monkeypatch.setattr(checkpoint, "_arrays", broken)
    monkeypatch.setattr(checkpoint_table, "_QUIET_SECONDS", 0)
    asyncio.run(save())
    assert table == {}
    assert "cannot make a checkpoint" in caplog.text
