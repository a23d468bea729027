"""The order and the timing of sends, on an event loop whose clock jumps to the next timer."""

import asyncio
import selectors
from contextlib import closing

import pytest

from streams import Frame, clock, limits
from streams.avro import codec
from streams.feeder import uptime
from streams.feeder.hold import Hold
from streams.feeder.outbox import Outbox
from streams.feeder.sender import NotSent, SlowDown
from streams.feeder.spool import Spool
from streams.kafka.batches import decode_batch
from tests.support.air import FOUR, NULL
from tests.support.feeding import numbered, numbers_of
from tests.support.records import feeder_records

PHASE = 4500


class JumpingSelector(selectors.SelectSelector):
    now = 0.0

    def select(self, timeout=None):
        self.now += timeout
        return []


class Link:
    """Takes `delay` seconds for each record, and raises what `trouble(numbers)` returns."""

    def __init__(self):
        self.delay = 0.005
        self.trouble = lambda numbers: None
        self.takes_repeats = False
        self.attempts = []
        self.arrivals = {}
        self.records = []

    async def connect(self):
        pass

    async def send(self, record):
        numbers = numbers_of(codec("frame_batch").decode(record)["frames"])
        self.attempts.append((uptime.now(), numbers))
        await asyncio.sleep(self.delay)
        if error := self.trouble(numbers):
            raise error
        self.records.append(record)
        assert self.takes_repeats or not self.arrivals.keys() & numbers
        self.arrivals |= dict.fromkeys(numbers, uptime.now())


@pytest.fixture
def play(tmp_path, monkeypatch):
    """Run `await script(outbox, link, spool)` while the outbox sends, and give the link."""
    selector = JumpingSelector()
    loop = asyncio.SelectorEventLoop(selector)
    loop.time = lambda: selector.now
    monkeypatch.setattr(uptime, "now", lambda: round(selector.now * 1000))
    monkeypatch.setattr(uptime, "booted_at", lambda: 0)
    monkeypatch.setattr(clock, "now", uptime.now)

    async def run(script, backlog):
        link = Link()
        with closing(Spool(tmp_path, 1 << 24)) as spool:
            for number in backlog:
                spool.add([numbered(number)._replace(heard_at=0)])
            outbox = Outbox(link, spool, Hold(PHASE))
            async with asyncio.TaskGroup() as tasks:
                sending = tasks.create_task(outbox.run())
                await script(outbox, link, spool)
                sending.cancel()
        return link

    with asyncio.Runner(loop_factory=lambda: loop) as runner:
        yield lambda script, backlog=(): runner.run(run(script, backlog))


async def hear(outbox, numbers, every):
    heard = {}
    for number in numbers:
        heard[number] = uptime.now()
        outbox.put(numbered(number)._replace(heard_at=uptime.now()))
        await asyncio.sleep(every)
    return heard


def test_frames_of_one_instant_share_a_record_and_never_touch_the_disk(play, tmp_path):
    async def script(outbox, link, spool):
        written = (tmp_path / "spool.sqlite-wal").stat().st_size
        await hear(outbox, range(4), every=0.004)
        await asyncio.sleep(5)
        assert (tmp_path / "spool.sqlite-wal").stat().st_size == written

    ((sent_at, numbers),) = play(script).attempts
    assert numbers == [0, 1, 2, 3]
    assert sent_at <= 20


def test_a_frame_that_hangs_in_flight_is_on_disk_until_it_arrives(play):
    async def script(outbox, link, spool):
        link.delay = 10
        await hear(outbox, [1], every=0.6)
        assert len(spool.oldest(10)[1]) == 1
        assert await outbox.drain(30)
        assert spool.oldest(10) == ([], [])

    assert list(play(script).arrivals) == [1]


def test_after_an_outage_the_last_minute_goes_first_and_then_the_rest_in_order(play, caplog):
    async def script(outbox, link, spool):
        link.trouble = lambda numbers: NotSent("away")
        await hear(outbox, range(300), every=1)
        link.trouble = lambda numbers: None
        assert await outbox.drain(30)

    order = list(play(script).arrivals)
    assert 238 <= order[0] <= 243
    assert order == [*range(order[0], 300), *range(order[0])]
    assert caplog.text.count("away") == 1


def test_on_a_slow_link_neither_new_frames_nor_the_backlog_starve(play):
    async def script(outbox, link, spool):
        link.delay = 1
        heard = await hear(outbox, range(100), every=0.25)
        assert link.arrivals.keys() >= set(range(1000, 2000))
        assert await outbox.drain(30)
        assert max(link.arrivals[number] - at for number, at in heard.items()) <= 3020

    play(script, backlog=range(1000, 2000))


def test_a_pause_for_the_backlog_is_kept_and_new_frames_pass_it(play):
    async def script(outbox, link, spool):
        link.trouble = lambda numbers: uptime.now() < 1000 and len(numbers) > 1 and SlowDown(7)
        heard = await hear(outbox, range(5), every=1)
        assert all(link.arrivals[number] - at < 50 for number, at in heard.items())
        assert await outbox.drain(30)

    first, second = [at for at, numbers in play(script, range(10, 90)).attempts if 10 in numbers]
    assert second - first >= 7000


def test_a_pause_for_new_frames_is_kept(play):
    async def script(outbox, link, spool):
        link.trouble = lambda numbers: uptime.now() < 1000 and SlowDown(7)
        await hear(outbox, range(5), every=1)
        assert await outbox.drain(30)

    (first, _), (second, numbers) = play(script).attempts
    assert second - first >= 7000
    assert numbers == [0, 1, 2, 3, 4]


def test_draining_gives_up_on_a_dead_link_and_keeps_the_frames(play):
    async def script(outbox, link, spool):
        link.trouble = lambda numbers: NotSent("away")
        await hear(outbox, range(3000), every=0)
        await outbox.room()
        assert not await outbox.drain(30)
        assert len(spool.oldest(5000)[1]) == 3000

    play(script)


def test_each_cause_of_a_long_outage_is_said_once(play, caplog):
    async def script(outbox, link, spool):
        link.trouble = lambda numbers: NotSent("away" if uptime.now() < 400_000 else "refused")
        await hear(outbox, [1], every=1000)

    play(script)
    assert [message.split(".")[0] for message in caplog.messages] == ["away", "refused"]


def slots(*messages):
    """One every two seconds, from four satellites, as a serial line brings them."""
    return [
        Frame("QZSS", data, prn, 2000 * slot + 11 * n)
        for slot, data in enumerate(messages)
        for n, prn in enumerate(FOUR)
    ]


async def receive(outbox, link, frames):
    link.takes_repeats, link.delay = True, 0
    for frame in frames:
        await asyncio.sleep((frame.heard_at - uptime.now()) / 1000)
        outbox.put(frame)


def frames_in(records):
    return [Frame(*frame) for record in records for frame in decode_batch(record)[0]]


def test_news_leaves_at_once_and_the_rest_at_the_feeders_own_phase_and_all_in_order(play):
    old, new = numbered(1).data, numbered(2).data
    frames = slots(old, NULL, old, NULL, old, NULL, old, new, old, NULL, new)

    async def script(outbox, link, spool):
        await receive(outbox, link, frames)
        await asyncio.sleep(10)

    link = play(script)
    firsts = [slot + wait for slot in (0, 2000, 14_000) for wait in (18, 40)]
    turns = range(PHASE, 23_000, limits.HOLD)
    assert [at for at, _ in link.attempts] == sorted([*firsts, *turns])
    assert frames_in(link.records) == frames
    assert link.records == [record for _, record in feeder_records(frames, PHASE)]


def test_held_frames_are_on_disk_within_a_second_and_leave_it_once_sent(play):
    async def script(outbox, link, spool):
        await receive(outbox, link, slots(NULL, NULL))
        await asyncio.sleep(0.6)
        assert spool.oldest(10)[1] == slots(NULL, NULL)[4:]
        await asyncio.sleep(limits.HOLD / 1000)
        assert spool.oldest(10) == ([], [])

    play(script)


def test_the_end_of_a_pipe_and_a_fast_one_wait_for_no_phase(play):
    async def script(outbox, link, spool):
        link.takes_repeats = True
        for _ in range(5000):
            outbox.put(Frame("QZSS", NULL, 184, uptime.now()))
            await outbox.room()
        await asyncio.sleep(0.1)
        assert await outbox.drain(30)
        assert uptime.now() < 500

    assert len(frames_in(play(script).records)) == 5000
