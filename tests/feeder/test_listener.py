"""What the feeder says when a receiver that it does not set up stops giving frames."""

import asyncio
import logging
from contextlib import asynccontextmanager

import pytest

from streams.feeder import listener
from streams.receivers import Reader
from streams.signals.frame import Frame
from tests.support.feeding import sentences

NMEA = b"$GNGGA,,,,,,0,00,99.99,,,,,,*56\r\n"


class Nowhere:
    def put(self, frame):
        pass

    async def room(self):
        pass


@pytest.fixture
def said(monkeypatch, caplog):
    """The log of a source that sends these (second, bytes)."""

    def run(script, new_reader=Reader):
        async def chunks():
            for second, chunk in script:
                monkeypatch.setattr(listener, "monotonic", lambda second=second: second)
                yield chunk

        class Scripted(listener.Pipe):
            @asynccontextmanager
            async def open(self):
                yield chunks()

        with caplog.at_level(logging.INFO):
            asyncio.run(listener.Listener(Scripted("gnss"), new_reader, Nowhere()).run())
        return [record.message for record in caplog.records]

    return run


def chatter(start, end):
    return [(second, NMEA) for second in range(start, end)]


def test_each_minute_long_spell_of_bytes_without_l1s_gets_one_warning(said):
    script = []
    for start, end in (0, 55), (55, 300), (300, 370):
        script += [(start, sentences([1])), *chatter(start, end)]
    lost, back, lost_again = said(script)
    assert lost == lost_again
    assert "gnss sends bytes, but no L1S" in lost
    assert back == "frames now come from gnss"


def test_a_source_that_is_silent_between_reports_is_no_fault(said):
    line = sentences([1])
    assert not said([(0, line), (0, NMEA), (900, line[:30]), (900, line[30:])])


def test_a_receiver_that_comes_late_and_gives_no_frame_is_diagnosed_once(said):
    (message,) = said(chatter(500, 800))
    assert message.startswith("no frames from gnss")


def test_a_radio_between_warnings_is_no_fault(said):
    class Radio(Reader):
        def feed(self, chunk):
            return [Frame("EWS", chunk)] if chunk == b"tone" else []

    assert not said([(0, b"tone"), *chatter(0, 300)], Radio)
