"""Feeders, gateways and receivers for tests, and what they put on the frames topic."""

import asyncio
import os
import pty
import subprocess
import threading
import tty
from contextlib import contextmanager
from functools import reduce
from operator import xor

from aiohttp import web

from streams.avro import codec
from streams.kafka.topics import FRAMES
from streams.signals.frame import Frame
from streams.signals.qzss import l1s
from streams.web.app import make_runner
from streams.web.gateway import add_gateway
from tests.support.command import SAIKI
from tests.support.kafka import read_all, wait_until


def numbered(number):
    """A valid DC Report frame that carries `number`, so that a lost one can be named."""
    return Frame("QZSS", l1s.seal(l1s.DC_REPORT << 236 | number << 64), 185)


def numbers_of(frames):
    return [l1s.to_word(frame["data"]) >> 64 & 0xFFFFFFFF for frame in frames]


def sentences(numbers):
    bodies = [f"QZQSM,57,{l1s.to_hex(numbered(number).data)}".encode() for number in numbers]
    return b"".join(b"$%s*%02X\r\n" % (body, reduce(xor, body)) for body in bodies)


def batches_on(connection, receiver=None):
    return [
        codec("frame_batch").decode(record.value)
        for record in read_all(connection, FRAMES.name(connection.prefix))
        if receiver in (None, record.key.decode())
    ]


def frames_on(connection, receiver=None):
    return [frame for batch in batches_on(connection, receiver) for frame in batch["frames"]]


def wait_for_numbers(connection, numbers):
    wait_until(lambda: set(numbers_of(frames_on(connection))) >= set(numbers))


class Feeder:
    """A running `saiki feed`, whose spool and log are in `directory`."""

    def __init__(self, directory, *arguments, env=None, host=()):
        self._log = directory / "feeder.log"
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                [*host, *SAIKI, "feed", *map(str, arguments), "--spool", directory / "spool"],
                stdin=subprocess.PIPE,
                stderr=log,
                env=os.environ | (env or {}),
                bufsize=0,
            )

    @property
    def log(self):
        return self._log.read_text()

    def wait_for_log(self, text, times=1):
        wait_until(lambda: self.log.count(text) >= times or self.process.poll() is not None)
        assert self.log.count(text) >= times, self.log

    def stop(self):
        self.process.terminate()
        assert self.process.wait(30) == 0, self.log
        assert "Traceback" not in self.log
        assert "error asyncio" not in self.log

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.communicate()
        print(self.log)


class Device:
    """A pseudo-terminal behind a symbolic link, as udev names a receiver."""

    def __init__(self, path):
        self.path = path
        self.plug_in()

    def plug_in(self):
        self.master, self._slave = pty.openpty()
        tty.setraw(self._slave)
        self.path.symlink_to(os.ttyname(self._slave))

    def write(self, data):
        while data:
            data = data[os.write(self.master, data) :]

    def unplug(self):
        self.path.unlink()
        os.close(self.master)
        os.close(self._slave)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.unplug()


@contextmanager
def serving(app, port=0, tls=None):
    """Serve an aiohttp application on loopback from a thread, and give its URL."""
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()

    def run(coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, loop).result(60)

    runner = make_runner(app)
    try:
        run(runner.setup())
        run(web.TCPSite(runner, "127.0.0.1", port, ssl_context=tls).start())
        yield f"http{'s' if tls else ''}://127.0.0.1:{runner.addresses[0][1]}"
    finally:
        run(runner.cleanup())
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


def gateway(connection, tokens_path, **options):
    app = web.Application()
    add_gateway(app, connection, tokens_path)
    return serving(app, **options)
