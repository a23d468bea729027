"""What is still worth delivering after a wait, and the state that outlives a restart."""

import asyncio

import pytest

from streams import clock
from streams.consume.delivery.outbox import Outbox
from streams.consume.delivery.webhook import Webhook
from streams.consume.store import Store
from tests.support.air import intensity, lifted, tsunami
from tests.support.watching import NOTO, Town, changes, running_hook


@pytest.fixture(scope="module")
def told():
    town = Town()
    town.send(tsunami(NOTO)), town.send(intensity({17: 5}))
    town.jump(60), town.send(lifted(NOTO, minute=1))
    return dict(zip(("warning", "shaking", "lifting"), town.notices, strict=True))


def delivered(notices, waited, status=200, is_in_force=False):
    async def deliver(url):
        outbox = Outbox(Webhook("hook", url, None), Store(), lambda notice: is_in_force)
        for notice in notices:
            outbox.put(notice, clock.now() - waited)
        task = asyncio.create_task(outbox.run())
        async with asyncio.timeout(30):
            while len(outbox):  # noqa: ASYNC110
                await asyncio.sleep(0.01)
        task.cancel()
        await outbox.target.close()

    with running_hook(status) as hook:
        asyncio.run(deliver(hook.url))
        return hook.taken


def test_a_warning_that_was_lifted_while_the_target_was_away_is_not_news(told):
    story = told["warning"], told["lifting"]
    assert changes(delivered(story, clock.MINUTE)) == ["RAISED", "LIFTED"]
    assert changes(delivered(story, clock.HOUR)) == ["LIFTED"]


def test_a_late_warning_is_delivered_only_while_it_is_in_force(told):
    assert changes(delivered([told["shaking"]], clock.HOUR)) == ["RAISED"]
    assert delivered([told["shaking"]], clock.DAY) == []
    assert changes(delivered([told["shaking"]], clock.DAY, is_in_force=True)) == ["RAISED"]


def test_a_notice_that_a_target_refuses_does_not_hold_up_the_next(told):
    taken = delivered(told.values(), 0, lambda body: 422 if b"seismic" in body else 204)
    assert changes(taken) == ["RAISED", "LIFTED"]


def test_a_redirect_is_no_delivery(told):
    answers = iter([302, 200])
    assert len(delivered([told["warning"]], 0, lambda body: next(answers))) == 1


def test_a_damaged_state_is_set_aside(tmp_path, caplog):
    (tmp_path / "watch.sqlite").write_bytes(b"not a database" * 100)
    store = Store(tmp_path)
    store.put("kind", "key", 1), store.commit()
    assert store.load("kind") == {"key": 1}
    assert "damaged" in caplog.text


def test_a_full_disk_stops_nothing_and_the_changes_are_saved_later(tmp_path, caplog):
    store = Store(tmp_path)
    store._database.execute("PRAGMA max_page_count = 4")
    store.put("kind", "key", "x" * 100_000), store.commit()
    assert "cannot save" in caplog.text
    store._database.execute("PRAGMA max_page_count = 1000")
    store.commit()
    assert list(store.load("kind")) == ["key"]
