"""Timelines of ticks, as a worker reads them in the log."""

import pytest

from streams.worker.checkpoint import Position
from streams.worker.leadership import Leadership, Progress


class Log:
    def __init__(self, generation=3, is_chosen=False):
        self.reader, self.offset, self.now = Leadership(), 100, 1_000_000
        self.reader.note_group(generation, is_chosen)

    def tick(self, progress=None):
        """Whether the reader leads after it."""
        self.offset, self.now = self.offset + 1, self.now + 200
        headers = [progress.to_header()] if progress else []
        self.reader.note_record(self.offset, self.now, Progress.from_headers(headers))
        return self.reader.should_lead(has_state=True)

    def healthy(self, generation=3, worker=7):
        return self.tick(Progress(generation, worker, self.offset))


def test_a_standby_leads_from_the_third_missed_tick_until_the_leader_is_back():
    log = Log()
    assert not any(log.healthy() for _ in range(20))
    assert [log.tick() for _ in range(4)] == [False, False, True, True]
    assert not log.reader.should_lead(has_state=False)
    assert not log.healthy()


def test_ticks_that_show_no_progress_are_silence():
    log = Log()
    stuck = Progress(3, 7, log.offset)
    assert [log.tick(stuck) for _ in range(5)] == [False, False, False, True, True]


def test_a_leader_gets_the_lead_back_only_when_it_has_caught_up():
    log = Log()
    log.healthy()
    assert [log.tick() for _ in range(10)][-1]
    log.reader.note_published(Position(log.offset), -1)
    assert log.tick(log.reader.mine)
    assert log.tick(Progress(3, 7, log.offset - 5))
    assert not log.healthy()


def test_nobody_takes_over_from_a_released_worker_which_says_nothing():
    log = Log()
    log.healthy()
    log.reader.note_group(4, is_chosen=False)
    assert not any(log.tick() for _ in range(20))


def test_a_worker_that_was_replaced_learns_it_from_the_log_before_its_group_tells_it():
    log = Log(is_chosen=True)
    assert log.healthy(generation=0, worker=2**48)
    assert not log.healthy(generation=4)


def test_of_two_standbys_one_gives_way():
    for other, leads in (0, True), (2**48, False):
        log = Log()
        log.healthy()
        assert [log.healthy(generation=0, worker=other) for _ in range(9)][-1] == leads


@pytest.mark.parametrize("value", [None, b"", b"1 2", b"1 2 3 4 x", b"\xff"])
def test_a_header_that_cannot_be_read_says_nothing(value):
    assert Progress.from_headers([(Progress().to_header()[0], value)]) is None
