"""A reader's terminal. The manual's addresses and devices are swapped for ones on loopback."""

import os
import re
import signal
import subprocess
import sys
import tempfile
import threading
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil

from tests.support import air
from tests.support.feeding import Device
from tests.support.kafka import create_topics, free_port, wait_until
from tests.support.shared import ROOT
from tests.support.watching import is_ready, running_hook, sentence

_SERVES = r"saiki serve|--serve"
_LASTS = (
    rf"{_SERVES}|saiki worker|saiki tail(?!.*--until-end)|saiki simulate(?!.*--out)|curl -N|&$"
    r"|^(?!.*--send-test).*(saiki watch.*--broker|/dev/tty)"
)


class Terminal(ExitStack):
    def __init__(self, folder, connection):
        super().__init__()
        self.folder, self._connection = folder, connection
        self._port, self._metrics_port = free_port(), free_port()
        self._settings, self._running = [], {}
        self.last_log = ""
        self.hook = self.enter_context(running_hook())
        self.callback(self._kill_all)
        for name in ("deploy", "schemas", "helm"):
            (folder / name).symlink_to(ROOT / name)
        (folder / ".venv").symlink_to(sys.prefix)
        self._env = {name: value for name, value in os.environ.items() if "XDG_" not in name} | {
            "HOME": str(folder),
            "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
            "SAIKI_TOPIC_PREFIX": connection.prefix,
            "SAIKI_PORT": str(self._port),
            "no_proxy": "127.0.0.1",
        }
        create_topics(connection, frame_partitions=2)

    def run(self, command):
        """Return what it prints. One that lasts is left running, as in another terminal."""
        if re.match(r"export |\. ", command):
            self._settings.append(self._local(command))
        elif re.search(_LASTS, command):
            self._start(command)
        else:
            process = self._spawn(self._local(command))
            self._running[command] = process
            assert process.wait(120) == 0, f"{command}\n{_read(process.log)}"
            self.last_log = _read(process.log)
            return _read(self._running.pop(command).out)
        return ""

    def is_running(self, command):
        return command in self._running

    def printed_so_far(self, command):
        return _read(self._running[command].out)

    def finish(self):
        for command in reversed(list(self._running)):
            self._stop(command)

    def _start(self, command):
        for other in list(self._running):
            if any(re.search(one, command) and re.search(one, other) for one in (_SERVES, "/dev/")):
                self._stop(other)
        line = self._local(command).removesuffix("&")
        if "saiki worker" in command:
            line += f" --metrics-port {self._metrics_port}"
        process = self._running[command] = self._spawn(f"exec {line}")

        def has_started():
            assert process.poll() in (None, 0), f"{command}\n{_read(process.log)}"
            if "saiki worker" in command:
                return is_ready(self._metrics_port)
            if re.search(_SERVES, command):
                return is_ready(self._port)
            return _read(process.out) or _read(process.log) or _holds_a_socket(process)

        wait_until(has_started, 90)

    def _stop(self, command):
        process = self._running[command]
        process.send_signal(signal.SIGINT)
        status, log = process.wait(40), _read(self._running.pop(command).log)
        assert status in (0, 130, -signal.SIGINT), f"{command}\n{log}"
        assert "Traceback" not in log, f"{command}\n{log}"

    def _local(self, command):
        web, hook = f"127.0.0.1:{self._port}", self.hook.url
        for there, here in {
            r"(127\.0\.0\.1|kafka\.example):9092": self._connection.brokers,
            r"http://127\.0\.0\.1:8080|https://saiki\.example": f"http://{web}",
            r"127\.0\.0\.1:9464": f"127.0.0.1:{self._metrics_port}",
            r"https://hooks\.example\S*": hook,
            r"ntfy://[\w-]+": hook.replace("http", "json"),
            r"udp://(?= )": f"udp://127.0.0.1:{free_port()}",
        }.items():
            command = re.sub(there, here, command)
        if "/dev/ttyACM0" in command:
            command = command.replace("/dev/ttyACM0", str(self._receiver()))
        assert not re.search(r"://(?!127\.0\.0\.1:)|\.example|localhost", command), command
        return command

    def _receiver(self):
        """A serial port on which null messages come."""
        device = self.enter_context(Device(Path(tempfile.mkdtemp(dir=self.folder)) / "ttyACM0"))
        os.set_blocking(device.master, False)
        is_over = threading.Event()

        def send():
            while not is_over.wait(0.2):
                with suppress(BlockingIOError):
                    os.write(device.master, sentence(air.NULL))

        (thread := threading.Thread(target=send)).start()
        self.callback(thread.join)
        self.callback(is_over.set)
        return device.path

    def _spawn(self, line):
        out, log = (self.enter_context(tempfile.TemporaryFile()) for _ in range(2))  # noqa: SIM115
        script = "\n".join(["set -eo pipefail", *self._settings, line])
        options = {"cwd": self.folder, "env": self._env, "start_new_session": True}
        process = subprocess.Popen(
            ["bash", "-c", script], stdin=subprocess.DEVNULL, stdout=out, stderr=log, **options
        )
        process.out, process.log = out, log
        return process

    def _kill_all(self):
        for process in self._running.values():
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
                process.wait()


def _read(file):
    return os.pread(file.fileno(), 1 << 26, 0).decode(errors="replace")


def _holds_a_socket(process):
    return bool(psutil.Process(process.pid).net_connections())
