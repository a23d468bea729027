"""A u-blox that resets behind a pseudo-terminal or a TCP bridge, which stay open."""

import asyncio
import logging
import os
import socket
import struct
from contextlib import asynccontextmanager, suppress

import pytest

from streams.receivers import Reader
from streams.receivers.live import keeping
from streams.receivers.live.sources import SerialPort, Tcp
from streams.receivers.live.ublox import SETUP
from tests.receivers.samples import DATA, FRAMES, frames, ubx, words
from tests.support.feeding import Device

# From u-blox's interface description of the ZED-F9P: for each port, SFRBX's rate and UBX output.
KEYS = {"UART1": (0x20910232, 0x10740001), "UART2": (0x20910233, 0x10760001)}
L1S = 0x10310014
# From pyubx2 1.4.0.
ACKNOWLEDGED = bytes.fromhex("b56205010200068a98c1")
UBX_OUT_ON_UART2 = "b562068a090000010000010076100122b9"

NMEA = b"$GNGGA,,,,,,0,00,99.99,,,,,,*56\r\n"
SFRBX = ubx(b"\x02\x13", bytes([5, 4, 1, 0, 8, 0, 2, 0]) + words(DATA[0]))


class F9:
    """Its settings in RAM, and what it sends on one port."""

    def __init__(self, port):
        self.port, self.sky, self.setups = port, True, 0
        self.reset()

    def reset(self):
        self.ram = {KEYS["UART1"][1]: 1}

    async def run(self, descriptor):
        os.set_blocking(descriptor, False)
        rate, speaks_ubx = KEYS[self.port]
        pending = b""
        while True:
            await asyncio.sleep(0.005)
            out = NMEA if self.port == "UART1" else b""
            with suppress(BlockingIOError):
                pending += os.read(descriptor, 1000)
            while len(pending) >= (end := 8 + int.from_bytes(pending[4:6], "little")):
                values, pending = (
                    dict(struct.iter_unpack("<IB", pending[10 : end - 2])),
                    pending[end:],
                )
                self.ram |= values
                self.setups += L1S in values
                out += ACKNOWLEDGED * self.ram.get(speaks_ubx, 0)
            if self.sky and all(self.ram.get(key) for key in (rate, speaks_ubx, L1S)):
                out += SFRBX
            os.write(descriptor, out)


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.005)


@asynccontextmanager
async def reading(receiver, link, tmp_path):
    """The frames so far, as a list that grows."""
    heard, reader = [], Reader()

    async def read(chunks):
        async for chunk in chunks:
            heard.extend(frames(reader.feed(chunk)))

    with Device(tmp_path / "gnss") as device, socket.create_server(("127.0.0.1", 0)) as server:
        source = SerialPort(str(device.path), 38400, SETUP["f9"])
        if link == "tcp":
            source = Tcp(*server.getsockname(), SETUP["f9"])
        async with source.open() as chunks, asyncio.TaskGroup() as group:
            with server.accept()[0] if link == "tcp" else open(os.dup(device.master)) as end:  # noqa: ASYNC230, PTH123
                tasks = [
                    group.create_task(job) for job in (read(chunks), receiver.run(end.fileno()))
                ]
                yield heard
                for task in tasks:
                    task.cancel()


@pytest.fixture(autouse=True)
def hurried(monkeypatch, caplog):
    monkeypatch.setattr(keeping, "_QUIET_SECONDS", 0.1)
    monkeypatch.setattr(keeping, "_ANSWER_SECONDS", 0.05)
    caplog.set_level(logging.INFO)


@pytest.mark.parametrize(("port", "link"), [("UART1", "pty"), ("UART2", "pty"), ("UART1", "tcp")])
def test_a_factory_receiver_is_heard_and_heard_again_after_each_reset(port, link, tmp_path, caplog):
    receiver = F9(port)

    async def run():
        async with reading(receiver, link, tmp_path) as heard:
            await until(lambda: heard)
            for _ in range(2):
                # On a busy machine, a pause may just have passed for a reset.
                await until(lambda: "no L1S" not in "".join(caplog.messages[-1:]))
                caplog.clear()
                receiver.reset()
                await until(lambda: receiver.ram.get(L1S))
                heard.clear()
                await until(lambda: heard and "sends L1S again" in caplog.text)
                assert "may have been reset" in caplog.text
                assert heard[0] == FRAMES[0]

    asyncio.run(run())


def test_a_receiver_that_works_is_left_alone_and_so_is_its_uart2(tmp_path, monkeypatch, caplog):
    for name in "_QUIET_SECONDS", "_ANSWER_SECONDS":
        monkeypatch.setattr(keeping, name, 60)
    receiver = F9("UART1")

    async def run():
        async with reading(receiver, "pty", tmp_path) as heard:
            await until(lambda: len(heard) > 20)

    asyncio.run(run())
    assert (receiver.setups, receiver.ram.get(KEYS["UART2"][1]), caplog.text) == (1, None, "")


def test_with_no_sky_the_set_up_is_repeated_and_the_warning_is_not(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(keeping, "_SEARCH_SECONDS", 0.02)
    receiver = F9("UART1")
    receiver.sky = False

    async def run():
        async with reading(receiver, "pty", tmp_path) as heard:
            await until(lambda: receiver.setups > 3)
            assert caplog.text.count("no L1S from") == 1
            receiver.sky = True
            await until(lambda: heard)

    asyncio.run(run())


@pytest.mark.parametrize(
    ("sent", "cause", "tries_uart2"),
    [
        (ACKNOWLEDGED, "antenna", False),
        (b"\xfe\x80", "does not answer", True),
        (None, "sends nothing", True),
    ],
)
def test_the_warning_names_the_likely_cause(sent, cause, tries_uart2, monkeypatch, caplog):
    monkeypatch.setattr(keeping, "_SEARCH_SECONDS", 0.01)
    written = []

    async def bytewise():
        for byte in sent or b"":
            yield bytes([byte])

    async def run():
        async with keeping.kept_set_up("gnss", SETUP["f9"], written.append, bytewise()) as chunks:
            assert b"".join([chunk async for chunk in chunks]) == (sent or b"")
            await until(lambda: caplog.text)

    asyncio.run(run())
    assert cause in caplog.text
    assert (written[1].hex() == UBX_OUT_ON_UART2) == tries_uart2
