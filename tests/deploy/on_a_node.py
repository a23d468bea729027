"""The manual's commands, on a release whose pods run against Apache Kafka: `make kubernetes`.

They are changed only in their placeholders and local ports.
"""

import json
import re
import secrets
import subprocess
from contextlib import ExitStack

import pytest

from tests.deploy import runbook
from tests.deploy.chart import environment
from tests.deploy.control_plane import running_control_plane
from tests.deploy.kubelet import running_node
from tests.deploy.tools import CHART, background
from tests.support.feeding import sentences
from tests.support.kafka import free_port, wait_until
from tests.support.shared import ROOT
from tests.web.serving import Client


def from_the_manual(start):
    manual = (ROOT / "docs/operations.md").read_text(encoding="utf-8")
    (command,) = re.findall(f"^{start}.*", manual, re.MULTILINE)
    return command


class Release:
    """What an operator has after following the manual: a folder, a shell and two receivers."""

    def __init__(self, space, node, folder, broker):
        self.space, self.node, self.folder, self.broker = space, node, folder, broker
        (folder / "helm").symlink_to(CHART)
        self.tokens = {
            name: self.shell(f"saiki token issue {name} --tokens tokens").split()[0]
            for name in ("roof-1", "forger")
        }
        self.shell(from_the_manual("kubectl create secret"))
        (folder / "tokens").unlink()
        space.env["SAIKI_READ_TOKEN"] = secrets.token_hex()
        self.shell("kubectl create secret generic reader --from-literal=token=$SAIKI_READ_TOKEN")
        self.write_values("old")
        self.shell(from_the_manual("helm install"))

    def write_values(self, tag, **worker):
        values = {
            "image": {"repository": "registry.example/saiki", "tag": tag},
            "kafka": {"brokers": self.broker, "framePartitions": 3},
            "worker": worker,
            "serve": {
                "replicas": 1,
                "readToken": {"existingSecret": "reader"},
                "gatewayTokens": {"existingSecret": "saiki-tokens"},
            },
        }
        (self.folder / "your-values.yaml").write_text(json.dumps(values))

    def shell(self, command):
        result = self.space.shell(command, cwd=self.folder)
        return result.stdout + result.stderr

    def running(self, component):
        pods = (each["metadata"] for each in self.space.pods(component))
        return [each["name"] for each in pods if "deletionTimestamp" not in each]

    def upload(self, receiver):
        (serve,) = self.running("serve")
        client = Client(f"http://127.0.0.1:{self.node.ports[serve][8080]}")
        headers = {"Authorization": f"Bearer {self.tokens[receiver]}"}
        with client.open("/v1/frames", headers, sentences([1])) as response:
            return response.status


@pytest.fixture(scope="module")
def release(kafka, tmp_path_factory):
    with running_control_plane(tmp_path_factory.mktemp("kubernetes")) as make_namespace:
        space = make_namespace("alerts")
        with running_node(space) as node:
            yield Release(space, node, tmp_path_factory.mktemp("operator"), kafka.address)


def test_a_new_image_quorum_and_sites_never_run_beside_the_old(release):
    release.write_values("new", settings={"quorumShare": 0.5}, sites={"roof-1": "sendai"})
    release.shell(from_the_manual("helm upgrade"))
    assert "Its event came back" in release.shell(from_the_manual("helm test"))

    def lives(component):
        label = "app.kubernetes.io/component"
        return [e for e in release.node.lives if e["pod"]["metadata"]["labels"][label] == component]

    new = [e for e in lives("worker") if "SAIKI_QUORUM_SHARE" in environment(e["pod"])]
    old = [each for each in lives("worker") if each not in new]
    assert len(old) == len(new) == 2
    (preflight,) = lives("preflight")
    assert preflight["began"] < min(each["ended"] for each in old)
    assert max(each["ended"] for each in old) < min(each["began"] for each in new)


def test_every_command_of_the_runbook(release):
    assert release.upload("forger") == release.upload("roof-1") == 200
    before = set(release.running("worker"))
    words = {"RECEIVER": "forger", "HOST:PORT": release.broker}
    words |= {port: str(free_port()) for port in ("8080", "9464")}
    outputs = {}
    with ExitStack() as forwards:
        for written in runbook.commands():
            words["WORKER"] = min(release.running("worker"), key=lambda name: name not in before)
            command = re.sub(rf"\b({'|'.join(words)})\b", lambda word: words[word[0]], written)
            if command.endswith("&"):
                options = {"env": release.space.env, "stdout": subprocess.PIPE, "text": True}
                forward = background("bash", "-c", f"exec {command[:-1]}", **options)
                outputs[written] = forwards.enter_context(forward).stdout.readline()
                assert outputs[written].startswith("Forwarding from 127.0.0.1")
            else:
                outputs[written] = release.shell(command)
            print(f"$ {command}\n{outputs[written][:1500]}")

    def output_of(part):
        return next(output for command, output in outputs.items() if part in command)

    assert all(name in output_of("get pods") and name in output_of("logs") for name in before)
    assert "broker_lost" not in json.loads(output_of("/v1/status"))["problems"]
    assert '"forger"' in output_of("/v1/receivers")
    assert output_of("/readyz").strip() == "ok"
    assert "Image:" in output_of("describe pod")
    drill = re.search(r"Its event came back: (\w+)", output_of("helm test"))[1]
    assert drill in output_of("saiki tail")
    wait_until(lambda: release.upload("forger") == 401)
    assert release.upload("roof-1") == 200
    wait_until(lambda: len(release.running("worker")) == 3)
    assert len(before & set(release.running("worker"))) == 1
