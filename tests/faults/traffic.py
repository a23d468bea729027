"""A simulated fleet that keeps sending while faults are injected.

Three things are on the air at once: the Noto earthquake on its carousel, DCX messages and Nankai
texts. Each DCX message and each Nankai page is sent only once, so that no repeat hides a loss,
and some text is always half assembled.
"""

import asyncio
import heapq
import tempfile
import threading
from itertools import count, groupby, takewhile
from operator import itemgetter
from pathlib import Path

from streams import Frame, clock, signals
from streams.kafka import topics
from streams.kafka.batches import encode_batch
from streams.signals.qzss import l1s
from streams.simulate import Fleet, load_scenario, simulate
from tests.support import air

RECEIVERS = 15
"""Few enough for an alert to name them all, so that one receiver's lost frame shows."""

_DC_REPORT, _DCX = 43, 44
_DCX_SCENARIO = """
length = "10h"
[[message]]
kind = "l_alert"
at = "0s"
count = 4000
every = "9s"
hazard = { cycle = "1..59" }
severity = { cycle = ["moderate", "severe", "extreme", "severe", "unknown"] }
duration = "12-24 h"
municipality = { cycle = [1101, 13101, 27100, 47201] }
"""
_DCX_SPEED = 18
_PAGES = 21
_NANKAI_SCENARIO = f"""
length = "2m"
[[message]]
kind = "nankai_trough"
at = "0s"
serial = "caution"
text = "{"".join(f"これは模擬{page:03}" for page in range(_PAGES))}"
"""


def _scenario(text):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "scenario.toml")
        path.write_text(text, encoding="utf-8")
        return load_scenario(path)


def _identity(frame):
    message = signals.check(frame.signal, frame.data)
    return message and message.identity


def _only(message_type, receptions):
    for reception in receptions:
        frame = reception[2]
        if l1s.message_type(frame.data) == message_type and _identity(frame):
            yield reception


def _once(receptions):
    first_sent = {}
    for arrival, receiver, frame in receptions:
        if first_sent.setdefault(_identity(frame), arrival) == arrival:
            yield arrival, receiver, frame


def _crowd(fleet, alerts, start):
    """Alerts that are only there to make the state large, each for a municipality of its own."""
    now = clock.to_datetime(start)
    messages = [air.l_alert(municipality=50_000 + number, start=now) for number in range(alerts)]
    for name in fleet.names():
        yield from ((start, name, Frame("QZSS", data, 184, start)) for data in messages)


def _nankai_texts(fleet, start, stopping):
    """A page a second. Once `stopping` is set, the rest of the text comes at once."""
    scenario, at = _scenario(_NANKAI_SCENARIO), start
    # The report time is what tells two texts apart.
    for dated in count(start - 3 * clock.HOUR, clock.MINUTE):
        pages = _once(_only(_DC_REPORT, simulate(scenario, fleet, start=dated)))
        for _, page in groupby(pages, itemgetter(0)):
            at += 1 if stopping.is_set() else clock.SECOND
            yield from ((at, name, frame._replace(heard_at=at)) for _, name, frame in page)
        if stopping.is_set():
            return


class Traffic:
    """Sends from a thread until `stop`. `sent` then holds every (receiver, frame), in order."""

    def __init__(self, connection, seed, crowd=0):
        self.sent = []
        self._connection = connection
        self._fleet = Fleet(receivers=RECEIVERS, loss=0.3, seed=seed)
        self._crowd = crowd
        self._stopping = threading.Event()
        self._error = None
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def stop(self):
        """Return once Kafka has acknowledged every frame."""
        self._stopping.set()
        self._thread.join(120)
        assert not self._thread.is_alive(), "Kafka has not taken all the frames"
        if self._error:
            raise self._error

    def _run(self):
        try:
            asyncio.run(self._send_all())
        except Exception as error:
            self._error = error

    def _receptions(self):
        noto, dcx = load_scenario("noto"), _scenario(_DCX_SCENARIO)
        fleet, start = self._fleet, clock.now()
        endless = heapq.merge(
            _only(_DC_REPORT, simulate(noto, fleet, start=start, speed=15, loop=True)),
            _once(_only(_DCX, simulate(dcx, fleet, start=start, speed=_DCX_SPEED))),
            key=itemgetter(0),
        )
        # Whole instants: a message that few receivers had heard would come to be disputed.
        instants = takewhile(lambda _: not self._stopping.is_set(), groupby(endless, itemgetter(0)))
        return heapq.merge(
            _crowd(fleet, self._crowd, start),
            (reception for _, instant in instants for reception in instant),
            _nankai_texts(fleet, start, self._stopping),
            key=itemgetter(0),
        )

    async def _send_all(self):
        producer = await self._connection.producer(linger_ms=10, request_timeout_ms=1_800_000)
        topic, receipts = topics.FRAMES.name(self._connection.prefix), []
        try:
            for (due, receiver), group in groupby(self._receptions(), itemgetter(0, 1)):
                frames = [frame for _, _, frame in group]
                if due > clock.now():
                    await asyncio.sleep((due - clock.now()) / clock.SECOND)
                receipts.append(await producer.send(topic, encode_batch(frames), receiver.encode()))
                self.sent += [(receiver, frame) for frame in frames]
            await asyncio.gather(*receipts)
        finally:
            await producer.stop()
