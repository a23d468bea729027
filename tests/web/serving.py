"""The real server on loopback, in a thread of the test or as a command."""

import asyncio
import json
import re
import subprocess
import tempfile
import threading
import urllib.error
import urllib.request
from contextlib import contextmanager
from pathlib import Path

from aiohttp import web

from streams import clock
from streams.web.access import Access
from streams.web.app import make_app
from streams.web.view import View
from tests.support.command import SAIKI
from tests.support.kafka import wait_until
from tests.web.events import NOW

_direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def heartbeat(at=NOW, **changes):
    return {
        "signal": "QZSS",
        "at": at,
        "last_frame_at": at,
        "receivers": 2,
        "satellites": [184, 185],
        "disputed_messages": [],
    } | changes


def receiver(name="roof-wajima", at=NOW, **changes):
    return {
        "receiver": name,
        "last_heard_at": at,
        "signals": ["QZSS"],
        "satellites": [184, 185],
        "frames": 100,
        "bad_frames": 0,
        "disputed_frames": 0,
        "clock_skew_ms": None,
    } | changes


class Client:
    def __init__(self, url):
        self.url = url.rstrip("/")

    def open(self, path, headers=None, data=None):
        request = urllib.request.Request(self.url + path, data, headers or {})
        try:
            return _direct.open(request, timeout=60)
        except urllib.error.HTTPError as refusal:
            return refusal

    def status(self, path, headers=None):
        with self.open(path, headers) as response:
            return response.status

    def text(self, path, headers=None, status=200):
        with self.open(path, headers) as response:
            body = response.read().decode()
            assert response.status == status, body
            return body

    def json(self, path, headers=None, status=200):
        return json.loads(self.text(path, headers, status))

    def ids(self, path):
        return [alert["alert_id"] for alert in self.json(path)["alerts"]]

    @contextmanager
    def stream(self, query="", headers=None):
        with self.open(f"/v1/stream{query}", headers) as response:
            assert response.status == 200
            yield Stream(response)


class Stream:
    def __init__(self, response):
        self.response = response
        self.last_id = None

    def next(self, *names):
        """The name and data of the next event with one of these names."""
        fields = {}
        for line in self.response:
            if line.strip():
                name, _, value = line.decode().rstrip("\n").partition(": ")
                fields[name] = value
            elif fields["event"] in names:
                self.last_id = fields["id"]
                return fields["event"], json.loads(fields["data"])
        raise EOFError("the stream has ended")

    def next_alert(self):
        name, data = self.next("alert", "reload")
        return data["event_id"] if name == "alert" else name


class Server(Client):
    """Its view has caught up, and its clock stands at NOW. It always binds to loopback."""

    def __init__(self, access=None):
        self.view = View(lambda: clock.to_milliseconds(NOW))
        self.view.start_logs([0, 0])
        self.view.heartbeats["QZSS"] = heartbeat()
        self.view.receivers["roof-wajima"] = receiver()
        self.view.set_current(True)
        self._access = access or Access("127.0.0.1")
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._port = 0

    def __enter__(self):
        self._thread.start()
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def _await(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(60)

    def start(self):
        self.app = make_app(self.view, self._access)
        self._runner = web.AppRunner(self.app)
        self._await(self._runner.setup())
        self._await(web.TCPSite(self._runner, "127.0.0.1", self._port).start())
        self._port = self._runner.addresses[0][1]
        self.url = f"http://127.0.0.1:{self._port}"

    def stop(self):
        self._await(self._runner.cleanup())

    def call(self, function, *arguments):
        async def call():
            return function(*arguments)

        return self._await(call())

    @contextmanager
    def frozen(self):
        """Its sockets stay open, but it says nothing."""
        freeze, thaw = threading.Event(), threading.Event()
        self._loop.call_soon_threadsafe(lambda: (freeze.set(), thaw.wait()))
        freeze.wait()
        try:
            yield
        finally:
            thaw.set()

    def publish(self, *events, active=None):
        def publish():
            for event in events:
                log = self.view.logs[event["status"] != "ACTUAL"]
                self.view.append(log, log.end, event)
            if active is not None:
                self.view.set_active(active)

        self.call(publish)

    def enforce(self, *events):
        self.publish(*events, active=events)


@contextmanager
def command(*arguments, **options):
    """A `saiki` command that serves. On the way out, SIGTERM must end it cleanly."""
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log")
        with log.open("wb") as output:
            line = [*SAIKI, *map(str, arguments), "--port", "0"]
            process = subprocess.Popen(line, stderr=output, **options)

        def address():
            assert process.poll() is None, log.read_text()
            return re.search(r"http://127\.0\.0\.1:\d+/", log.read_text())

        try:
            client = Client(wait_until(address)[0])
            client.log, client.process = log.read_text, process
            yield client
            process.terminate()
            assert process.wait(30) == 0, log.read_text()
            assert "Traceback" not in log.read_text(), log.read_text()
        finally:
            process.kill()
            process.wait()
