"""Apache Kafka on loopback, with no container. Needs Java 17 or later, and Maven the first time.

Run as a script, it serves one broker until Ctrl-C, and then deletes the broker's data.
"""

import argparse
import base64
import fcntl
import hashlib
import os
import random
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

HOST = "127.0.0.1"
POM = Path(__file__).with_name("pom.xml")
QUICK_START = ("-Xmx768m", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC")
"""Java options. A benchmark should leave out the second, which stops the optimising compiler."""
QUICK_AND_SMALL = {
    "offsets.topic.num.partitions": 1,
    "group.initial.rebalance.delay.ms": 0,
    "log.cleaner.dedupe.buffer.size": 8 * 1024 * 1024,
    # A killed node cannot register again until its old session has run out.
    "broker.heartbeat.interval.ms": 500,
    "broker.session.timeout.ms": 6000,
}
"""These only save time and memory. How topics and records behave is left at Kafka's defaults."""

_START_SECONDS = 180
_offered_ports: set[int] = set()


class LocalKafkaError(Exception):
    pass


class MissingTool(LocalKafkaError):
    pass


def _tool(name: str, package: str) -> str:
    if path := shutil.which(name):
        return path
    raise MissingTool(f"{name} is not installed (on Debian: apt-get install {package})")


def _run(*command: str | Path) -> None:
    result = subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL)
    if result.returncode:
        raise LocalKafkaError(f"{command[0]} failed:\n{(result.stdout + result.stderr)[-3000:]}")


def maven_jars(pom: Path) -> Path:
    """The folder with the jars that `pom` depends on. They are fetched once and cached."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "saiki" / "jars"
    jars = cache / hashlib.sha256(pom.read_bytes()).hexdigest()[:16]
    if jars.is_dir():
        return jars
    maven = _tool("mvn", "maven")
    cache.mkdir(parents=True, exist_ok=True)
    # One lock for all poms, because Maven's own repository is not safe to share either.
    with (cache / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not jars.is_dir():
            with tempfile.TemporaryDirectory(dir=cache) as scratch:
                # Maven leaves files beside the pom, so it works on a copy.
                copy = shutil.copy(pom, Path(scratch, "pom.xml"))
                _run(maven, "-q", "-B", "-f", copy, "dependency:copy-dependencies")
                Path(scratch, "target", "dependency").rename(jars)
    return jars


def _is_free(port: int) -> bool:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((HOST, port))
        except OSError:
            return False
    return True


def free_port() -> int:
    """A port below the kernel's own range, so that no client takes it while its server is down."""
    while True:
        port = random.SystemRandom().randrange(12000, 32000)
        if port not in _offered_ports and _is_free(port):
            _offered_ports.add(port)
            return port


@dataclass(frozen=True)
class Security:
    """Adds the listeners TLS, MTLS and SASL_SSL (with PLAIN, SCRAM-SHA-256 and SCRAM-SHA-512)."""

    key_and_certificate: Path
    """One PEM file, with the key in PKCS #8."""
    ca: Path
    """Signs the certificates of clients."""
    users: Mapping[str, str] = field(default_factory=dict)
    """Names and passwords."""
    authorizer: bool = False
    """Enforce ACLs. Anonymous clients, as on the plain listener, may still do everything."""

    def properties(self) -> dict[str, str]:
        module = "org.apache.kafka.common.security.{} required {};".format
        users = " ".join(f'user_{name}="{password}"' for name, password in self.users.items())
        scram = module("scram.ScramLoginModule", "")
        properties = {
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": str(self.key_and_certificate),
            "ssl.truststore.type": "PEM",
            "ssl.truststore.location": str(self.ca),
            "listener.name.mtls.ssl.client.auth": "required",
            "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512",
            "listener.name.sasl_ssl.plain.sasl.jaas.config": module(
                "plain.PlainLoginModule", users
            ),
            "listener.name.sasl_ssl.scram-sha-256.sasl.jaas.config": scram,
            "listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config": scram,
        }
        if self.authorizer:
            properties |= {
                "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
                "super.users": "User:ANONYMOUS",
            }
        return properties

    def format_arguments(self) -> list[str]:
        return [
            f"--add-scram=SCRAM-SHA-{bits}=[name={name},password={password}]"
            for name, password in self.users.items()
            for bits in (256, 512)
        ]


class _Node:
    def __init__(self, directory: Path, java: Sequence[str]) -> None:
        self.settings = directory / "server.properties"
        self._log = directory / "server.log"
        self._java = java
        self._processes: tuple[subprocess.Popen[bytes], subprocess.Popen[bytes]] | None = None

    def launch(self) -> None:
        with self._log.open("wb") as log:
            server = subprocess.Popen(
                [*self._java, "kafka.Kafka", self.settings],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        # The pipe closes however this process ends, even by SIGKILL, and the broker goes with it.
        watchdog = subprocess.Popen(
            ["sh", "-c", f"read _; kill -9 {server.pid}"],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        self._processes = server, watchdog

    def wait_until_ready(self) -> None:
        assert self._processes
        deadline = time.monotonic() + _START_SECONDS
        while "Kafka Server started" not in (log := self._log.read_text(errors="replace")):
            if self._processes[0].poll() is not None or time.monotonic() > deadline:
                raise LocalKafkaError(f"Kafka did not start. Its log ends:\n{log[-3000:]}")
            time.sleep(0.1)

    def kill(self) -> None:
        if self._processes:
            server, watchdog = self._processes
            server.kill()
            watchdog.kill()
            watchdog.communicate()
            server.wait()
            self._processes = None


class Cluster:
    """KRaft nodes, numbered from 0, each of them both broker and controller.

    `port` is that of the first node's plain listener; all others are free ones.
    """

    def __init__(
        self,
        nodes: int = 1,
        *,
        port: int | None = None,
        properties: Mapping[str, str] | None = None,
        security: Security | None = None,
        java_options: Sequence[str] = QUICK_START,
        quick: bool = True,
    ) -> None:
        self._quick = quick
        self._properties = dict(properties or {})
        self._security = security
        self._java_options = java_options
        self._protocols = {"PLAINTEXT": "PLAINTEXT", "CONTROLLER": "PLAINTEXT"}
        if security:
            self._protocols |= {"TLS": "SSL", "MTLS": "SSL", "SASL_SSL": "SASL_SSL"}
        self._ports = [{name: free_port() for name in self._protocols} for _ in range(nodes)]
        if port:
            self._ports[0]["PLAINTEXT"] = port
        self._nodes: list[_Node] = []
        self._directory: tempfile.TemporaryDirectory[str] | None = None

    @property
    def address(self) -> str:
        """HOST:PORT of every node's plain listener, with commas between."""
        return self.address_of("PLAINTEXT")

    def address_of(self, listener: str) -> str:
        return ",".join(f"{HOST}:{ports[listener]}" for ports in self._ports)

    def start(self) -> Self:
        """Start with no data, and return once every node serves."""
        java = [_tool("java", "default-jre-headless"), *self._java_options]
        java += ["-cp", str(maven_jars(POM) / "*")]
        if not _is_free(port := self._ports[0]["PLAINTEXT"]):
            raise LocalKafkaError(f"port {port} is in use")
        # The first byte keeps the id from beginning with a hyphen, like an option.
        cluster_id = base64.urlsafe_b64encode(b"\x01" + os.urandom(15)).decode().rstrip("=")
        formatter = [*java, "kafka.tools.StorageTool", "format", "-t", cluster_id]
        formatter += self._security.format_arguments() if self._security else []
        self._directory = tempfile.TemporaryDirectory(prefix="saiki-kafka-")
        try:
            for number in range(len(self._ports)):
                directory = Path(self._directory.name, str(number))
                directory.mkdir()
                node = _Node(directory, java)
                self._nodes.append(node)
                settings = self._settings(number, directory / "data").items()
                node.settings.write_text("".join(f"{key}={value}\n" for key, value in settings))
                _run(*formatter, "-c", node.settings)
                node.launch()
            for node in self._nodes:
                node.wait_until_ready()
        except BaseException:
            self.stop()
            raise
        return self

    def stop(self) -> None:
        """End every node and delete the data."""
        while self._nodes:
            self._nodes.pop().kill()
        if self._directory:
            self._directory.cleanup()

    def kill(self, node: int = 0) -> None:
        """End one node with SIGKILL. Its data stays."""
        self._nodes[node].kill()

    def restart(self, node: int = 0) -> None:
        """Bring a node back on its ports with its data, killing it first if it still runs."""
        self.kill(node)
        self._nodes[node].launch()
        self._nodes[node].wait_until_ready()

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.stop()

    def _settings(self, number: int, data: Path) -> dict[str, object]:
        copies = min(3, len(self._ports))
        return {
            "process.roles": "broker,controller",
            "node.id": number,
            "controller.quorum.voters": ",".join(
                f"{voter}@{HOST}:{ports['CONTROLLER']}" for voter, ports in enumerate(self._ports)
            ),
            "controller.listener.names": "CONTROLLER",
            "inter.broker.listener.name": "PLAINTEXT",
            "listeners": ",".join(
                f"{name}://{HOST}:{port}" for name, port in self._ports[number].items()
            ),
            "listener.security.protocol.map": ",".join(map(":".join, self._protocols.items())),
            "log.dirs": data,
            "offsets.topic.replication.factor": copies,
            "transaction.state.log.replication.factor": copies,
            "transaction.state.log.min.isr": 1,
            **(QUICK_AND_SMALL if self._quick else {}),
            **(self._security.properties() if self._security else {}),
            **self._properties,
        }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=9092, help="default: 9092")
    port = parser.parse_args().port
    for ending in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
        signal.signal(ending, signal.default_int_handler)
    try:
        print("Starting Kafka. The first run downloads about 45 MB.", file=sys.stderr)
        with Cluster(port=port) as cluster:
            print(f"Kafka is ready at {cluster.address}. Ctrl-C ends it.", flush=True)
            signal.pause()
    except LocalKafkaError as error:
        print(error, file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        pass
    return 0


if __name__ == "__main__":
    sys.exit(main())
