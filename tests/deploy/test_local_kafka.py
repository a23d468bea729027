import os
import subprocess
import sys

import psutil
import pytest

from deploy.kafka import local_kafka
from tests.support.kafka import free_port, wait_until
from tests.support.shared import unavailable


@pytest.mark.long
def test_a_broker_does_not_outlive_a_killed_owner(tmp_path):
    port = free_port()
    command = [sys.executable, local_kafka.__file__, "--port", str(port)]
    env = os.environ | {"TMPDIR": str(tmp_path)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=env, **pipes) as owner:
        try:
            ready = owner.stdout.readline()
            if not ready and "is not installed" in (errors := owner.stderr.read()):
                unavailable(errors)
            assert f"ready at 127.0.0.1:{port}" in ready
            (broker,) = [p for p in psutil.Process(owner.pid).children() if p.name() == "java"]
        finally:
            owner.kill()

    def has_ended():
        try:
            return broker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_until(has_ended)
