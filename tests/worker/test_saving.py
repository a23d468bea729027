import asyncio

from streams.pipeline.settings import Settings
from streams.pipeline.state import State
from streams.worker import checkpoint, saving


def test_a_bug_in_listing_the_state_is_logged_and_does_not_reach_the_tracker(monkeypatch, caplog):
    def broken(state):
        raise RuntimeError("sabotage")

    async def save():
        saver = saving.Saving(Settings())
        for _ in range(2):
            saver.save_when_due(table, State(), checkpoint.Position())
            await asyncio.sleep(0)

    table = {}
    monkeypatch.setattr(checkpoint, "_arrays", broken)
    monkeypatch.setattr(saving, "_QUIET_SECONDS", 0)
    asyncio.run(save())
    assert table == {}
    assert "cannot make a checkpoint" in caplog.text
