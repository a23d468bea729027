"""Kafka, a worker, the live page and a simulated fleet on loopback, until Ctrl-C."""

import argparse
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from http.client import HTTPConnection, HTTPException
from pathlib import Path

from deploy.kafka.local_kafka import HOST, Cluster, LocalKafkaError
from streams.cli import values

# Slow enough for each receiver to stay within its daily limit of new messages.
FLEET = (
    "simulate dcr-drill --loop --speed=3 --receivers=20 --loss=0.2 --bit-errors=0.0001 --skew=2"
    " --forgers=1"
)

_ENDINGS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP
_READY_SECONDS, _STOP_SECONDS = 120, 15
_RUNNING = """
Saiki is running. The simulated fleet sends drills only.

  Live page  http://{host}:{port}/  (choose Drills, 訓練)
  Events     {saiki} tail --broker {broker} --drills --from-start
  Metrics    http://{host}:{metrics_port}/metrics

Ctrl-C ends everything and deletes the data."""


class StackError(Exception):
    pass


class Commands:
    def __init__(self, broker: str, cleanup: ExitStack) -> None:
        self._broker = broker
        self._cleanup = cleanup
        self._running: dict[str, subprocess.Popen[bytes]] = {}

    def start(self, line: str) -> None:
        arguments = [*line.split(), f"--broker={self._broker}", "--log-level=warning"]
        # The user's own variables may be those of a real deployment.
        env = {name: text for name, text in os.environ.items() if not name.startswith("SAIKI_")}
        process = self._running[arguments[0]] = subprocess.Popen(
            [sys.executable, "-m", "streams", *arguments],
            stdin=subprocess.DEVNULL,
            env=env,
            # Out of reach of Ctrl-C, so that they can be stopped in order.
            start_new_session=True,
        )
        # It acts when its pipe closes, as happens even if this process is killed.
        watchdog = subprocess.Popen(
            ["sh", "-c", f"read _; kill {process.pid}"],
            stdin=subprocess.PIPE,
            start_new_session=True,
        )
        self._cleanup.callback(watchdog.communicate)
        self._cleanup.callback(watchdog.kill)
        self._cleanup.callback(_stop, process)

    def pause(self) -> None:
        time.sleep(0.2)
        for name, process in self._running.items():
            if process.poll() is not None:
                raise StackError(f"saiki {name} has ended with status {process.returncode}")

    def wait_until_ready(self, port: int) -> None:
        deadline = time.monotonic() + _READY_SECONDS
        while not _is_ready(port):
            self.pause()
            if time.monotonic() > deadline:
                raise StackError(f"port {port} is not ready after {_READY_SECONDS} s")
        self.pause()


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.terminate()
    with suppress(subprocess.TimeoutExpired):
        process.wait(_STOP_SECONDS)
    process.kill()
    process.wait()


def _is_ready(port: int) -> bool:
    connection = HTTPConnection(HOST, port, timeout=2)
    try:
        connection.request("GET", "/readyz")
        return connection.getresponse().status == 200
    except (OSError, HTTPException):
        return False
    finally:
        connection.close()


def _run(options: argparse.Namespace, cleanup: ExitStack) -> None:
    print("Starting Kafka. The first run downloads about 45 MB.", file=sys.stderr)
    broker = cleanup.enter_context(Cluster(port=options.kafka_port)).address
    commands = Commands(broker, cleanup)
    commands.start(f"worker --replication=1 --metrics-port={options.metrics_port}")
    commands.wait_until_ready(options.metrics_port)
    commands.start(f"serve --port={options.port}")
    commands.start(FLEET)
    commands.wait_until_ready(options.port)
    saiki = os.path.relpath(Path(sys.executable).with_name("saiki"))
    print(_RUNNING.format(host=HOST, broker=broker, saiki=saiki, **vars(options)), flush=True)
    while True:
        commands.pause()


def _port(text: str) -> int:
    if not (port := values.port(text)):
        raise argparse.ArgumentTypeError("expected a port from 1 to 65535")
    return port


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    for flag, port in ("--port", 8080), ("--metrics-port", 9464), ("--kafka-port", 9092):
        parser.add_argument(flag, type=_port, default=port, metavar="N", help=f"default: {port}")
    options = parser.parse_args()
    for ending in _ENDINGS:
        signal.signal(ending, signal.default_int_handler)
    with ExitStack() as cleanup:
        try:
            _run(options, cleanup)
        except (LocalKafkaError, StackError) as error:
            print(f"The stack cannot run: {error}", file=sys.stderr)
            print('For other ports, see: make stack ARGS="--help"', file=sys.stderr)
            return 1
        except KeyboardInterrupt:
            pass
        finally:
            # A second Ctrl-C must not cut the cleanup short.
            for ending in _ENDINGS:
                signal.signal(ending, signal.SIG_IGN)
    return 0


if __name__ == "__main__":
    sys.exit(main())
