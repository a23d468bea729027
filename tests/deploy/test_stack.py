import json
import os
import signal
import subprocess
import sys
import urllib.request

import psutil
import pytest

from tests.deploy.tools import background
from tests.support.kafka import free_port, wait_until
from tests.support.shared import ROOT, unavailable


@pytest.mark.long
def test_the_stack_shows_a_drill_and_ctrl_c_leaves_nothing(tmp_path):
    port = free_port()
    ports = "--port", port, "--metrics-port", free_port(), "--kafka-port", free_port()
    # The settings of a real deployment must not reach the rehearsal.
    env = os.environ | {"TMPDIR": str(tmp_path), "SAIKI_TLS": "true"}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}

    def alerts(path):
        with urllib.request.urlopen(f"http://127.0.0.1:{port}/v1/{path}", timeout=30) as reply:
            return json.load(reply)["alerts"]

    command = sys.executable, "-m", "deploy.stack", *ports
    with background(*command, cwd=ROOT, env=env, start_new_session=True, **pipes) as stack:
        output = ""
        while "Ctrl-C ends everything" not in output and (line := stack.stdout.readline()):
            output += line
        if "is not installed" in output:
            unavailable(output)
        assert f"http://127.0.0.1:{port}/" in output
        wait_until(lambda: alerts("drills"))
        assert alerts("alerts") == []

        children = psutil.Process(stack.pid).children(recursive=True)
        os.killpg(stack.pid, signal.SIGINT)
        assert "Traceback" not in stack.communicate(timeout=60)[0]
    assert stack.returncode == 0
    assert children
    assert not [child for child in children if child.is_running()]
    assert not list(tmp_path.glob("saiki-*"))
