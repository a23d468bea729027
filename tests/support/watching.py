"""Watchers for tests: one beside a hand-made broadcast, and `saiki watch` as a process."""

import json
import os
import signal
import socket
import subprocess
import tempfile
import threading
import time
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime
from functools import reduce
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from operator import xor

from streams.alerts.filter import Filter
from streams.consume.notices.watcher import Watcher
from streams.consume.sources.local import Local
from streams.consume.store import Store
from streams.signals.qzss import l1s
from tests.support.air import T0, Air, fleet
from tests.support.command import SAIKI
from tests.support.kafka import wait_until

WAJIMA, KANAZAWA = "17204", "17201"
NOTO, KAGA = 360, 361


class Town:
    """A fleet that has been listening for a while, and a watcher that looks after each step."""

    def __init__(self, receivers=6, places=(WAJIMA,), drills=False, **filters):
        self.air = Air(fleet(receivers))
        self.local = Local(self.air.pipeline, receivers)
        self.watcher = Watcher(Filter(places=places, **filters), Store(), drills=drills)
        self.notices, self.updates, self._seen = [], [], 0
        self.wait(12)

    def look(self):
        self.local.events, self._seen = self.air.events[self._seen :], len(self.air.events)
        self.updates.append(self.local.update(T0 + round(self.air.second * 1000)))
        notices = self.watcher.take(self.updates[-1])
        self.notices += notices
        return notices

    def send(self, *frames, **how):
        """The changes that it brings. The watcher looks after every single frame."""
        before, self.air.on_frame = len(self.notices), self.look
        for frame in frames:
            self.air.send(frame, **how)
        self.air.on_frame = lambda: None
        self.wait(1)
        return changes(self.notices[before:])

    def wait(self, seconds, step=2):
        before, end = len(self.notices), self.air.second + seconds
        while self.air.second < end:
            self.air.wait(min(step, end - self.air.second))
            self.look()
        return changes(self.notices[before:])

    def jump(self, seconds):
        self.air.second += seconds
        return self.wait(2)


def changes(notices):
    return [notice["change"] for notice in notices]


def this_minute():
    """For `start` in tests.support.air, so that a report is in force by the real clock."""
    return datetime.now(UTC).replace(second=0, microsecond=0)


def sentence(frame, prn=184):
    body = f"QZQSM,{prn - 128},{l1s.to_hex(frame)}"
    return f"${body}*{reduce(xor, body.encode()):02X}\r\n".encode()


def is_ready(port):
    with closing(HTTPConnection("127.0.0.1", port, timeout=5)) as link, suppress(OSError):
        link.request("GET", "/readyz")
        return link.getresponse().status == 200
    return False


class Watching:
    def __init__(self, *arguments, env=None):
        self._out, self._log = tempfile.TemporaryFile(), tempfile.TemporaryFile()  # noqa: SIM115
        self.process = subprocess.Popen(
            [*SAIKI, "watch", "--format", "json", *map(str, arguments)],
            stdin=subprocess.DEVNULL,
            stdout=self._out,
            stderr=self._log,
            env=os.environ | (env or {}),
        )

    @property
    def log(self):
        return os.pread(self._log.fileno(), 1 << 24, 0).decode()

    @property
    def notices(self):
        lines = os.pread(self._out.fileno(), 1 << 28, 0).split(b"\n")[:-1]
        return [json.loads(line) for line in lines]

    def until(self, predicate):
        def holds():
            assert self.process.poll() is None, self.log
            return predicate()

        return wait_until(holds)

    def expect(self, *expected):
        """All the changes so far."""
        self.until(lambda: len(self.notices) >= len(expected))
        assert changes(self.notices) == list(expected)

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        return self.process.wait(30)


@contextmanager
def watching(*arguments, **options):
    watcher = Watching(*arguments, **options)
    try:
        yield watcher
    finally:
        watcher.process.kill()
        watcher.process.wait()
        print(watcher.log)  # pytest shows it if the test fails


class Receiver:
    """A receiver behind TCP, which sends `idle` several times a second while `is_on`."""

    def __init__(self, idle):
        self.is_on, self._idle, self._links = True, idle, []
        self._server = socket.create_server(("127.0.0.1", 0))
        self._server.settimeout(0.1)
        self.url = f"tcp://127.0.0.1:{self._server.getsockname()[1]}"
        self.connections = 0
        self._lock, self._closed = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._closed.set()
        self._thread.join()
        for each in self._server, *self._links:
            each.close()

    def _run(self):
        while not self._closed.is_set():
            try:
                self._links.append(self._server.accept()[0])
                self.connections += 1
            except TimeoutError:
                if self.is_on:
                    self.send(self._idle)

    def send(self, *frames):
        with self._lock:
            for link in list(self._links):
                try:
                    link.sendall(b"".join(map(sentence, frames)))
                except OSError:
                    self._links.remove(link)
                    link.close()


@contextmanager
def running_hook(status=200):
    """An HTTP server. `posts` are the time, headers and body of all requests; `taken`, the 2xx."""

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def do_POST(self):
            body = self.rfile.read(int(self.headers["content-length"]))
            server.posts.append((time.time(), dict(self.headers), body))
            answer = server.status(body) if callable(server.status) else server.status
            if answer < 300:
                server.taken.append(json.loads(body))
            self.send_response(answer)
            self.send_header("content-length", "0")
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.status, server.posts, server.taken = status, [], []
        server.url = f"http://127.0.0.1:{server.server_port}/hook"
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
