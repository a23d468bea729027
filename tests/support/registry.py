"""A real Apicurio Registry, one for the whole test run, and a proxy to put before it.

The proxy adds only what a shared Apicurio cannot show: an outage, a password, TLS, a denied write.
"""

import atexit
import json
import shutil
import ssl
import subprocess
import tarfile
import threading
from contextlib import contextmanager, suppress
from functools import cache
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from tempfile import TemporaryDirectory

from deploy.kafka.local_kafka import QUICK_START, MissingTool, free_port, maven_jars
from tests.support.kafka import wait_until
from tests.support.shared import unavailable

_API = "/apis/ccompat/v6"
_POM = Path(__file__).with_name("apicurio") / "pom.xml"


def _request(port, method, path, body=None):
    connection = HTTPConnection("127.0.0.1", port, timeout=60)
    try:
        headers = {"Content-Type": "application/vnd.schemaregistry.v1+json"}
        connection.request(method, path, body, headers)
        response = connection.getresponse()
        return response.status, response.read()
    finally:
        connection.close()


class Apicurio:
    """It keeps what other tests have registered, so give subjects names of your own."""

    def __init__(self, port):
        self.port = port
        self.url = f"http://127.0.0.1:{port}{_API}"

    def call(self, method, path, body=None):
        status, reply = _request(self.port, method, f"{_API}/{path}", body and json.dumps(body))
        assert status == 200, reply
        return json.loads(reply)

    def add(self, subject, text, kind="AVRO"):
        body = {"schema": text, "schemaType": kind}
        return self.call("POST", f"subjects/{subject}/versions", body)["id"]


def _runner():
    try:
        folder = maven_jars(_POM)
    except MissingTool as error:
        unavailable(str(error))
    unpacked = folder / "unpacked"
    if not unpacked.exists():
        with TemporaryDirectory(dir=folder) as scratch:
            with tarfile.open(next(folder.glob("*.tar.gz"))) as archive:
                archive.extractall(Path(scratch, "all"), filter="data")
            # Another test run may have been quicker.
            with suppress(OSError):
                Path(scratch, "all").rename(unpacked)
    return next(unpacked.glob("*-runner.jar"))


@cache
def apicurio():
    if not shutil.which("java"):
        unavailable("java is not installed")
    port = free_port()
    listen = "-Dquarkus.http.host=127.0.0.1", f"-Dquarkus.http.port={port}"
    java = "java", *QUICK_START, *listen, "-jar", _runner()
    # The pipe closes however this process ends, even by SIGKILL, and the server goes with it.
    server = subprocess.Popen(
        ["sh", "-c", '"$@" & read _; kill -9 $!', "sh", *java],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        start_new_session=True,
    )
    atexit.register(server.communicate)

    def answers():
        with suppress(OSError):
            return _request(port, "GET", f"{_API}/subjects")[0] == 200

    wait_until(answers, 180)
    registry = Apicurio(port)
    # Its first write loads many classes, which on a busy machine outlasts our client's patience.
    registry.call("GET", f"schemas/ids/{registry.add('first', json.dumps('string'))}")
    return registry


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        status, content = self.server.answer(self.command, self.path, self.headers, body)
        self.send_response(status)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content)

    do_POST = do_GET

    def log_message(self, *_):
        pass


class Proxy(ThreadingHTTPServer):
    def __init__(self):
        self._behind = apicurio().port
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}{_API}"
        self.requests = 0
        self.failure = None
        """A status with which to answer everything."""
        self.authorization = None
        self.denial = None
        """The status and the error code with which to answer a write."""

    def answer(self, method, path, headers, body):
        self.requests += 1
        if self.failure:
            return _error(self.failure, self.failure, "not today")
        if headers.get("Authorization") != self.authorization:
            return _error(401, 401, "Unauthorized")
        if self.denial and method == "POST" and "/versions" in path:
            return _error(*self.denial, "this user may not write")
        return _request(self._behind, method, path, body)


def _error(status, code, message):
    return status, json.dumps({"error_code": code, "message": message}).encode()


@contextmanager
def running_registry(key_and_certificate=None):
    """Apicurio behind a proxy of the caller's own."""
    with Proxy() as server:
        if key_and_certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(key_and_certificate)
            server.socket = context.wrap_socket(server.socket, server_side=True)
            server.url = server.url.replace("http:", "https:")
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
