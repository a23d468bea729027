"""Render the chart with helm, and run a rendered container as a process."""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import contextmanager, nullcontext
from functools import cache
from http.client import HTTPConnection
from pathlib import Path

import yaml

from tests.deploy.tools import CHART, helm, run

MINIMAL = {"kafka": {"brokers": "kafka:9092"}}
EVERYTHING = yaml.safe_load(Path(__file__).with_name("everything.yaml").read_text())


def template(values, *flags, release="saiki", chart=CHART, check=True):
    command = helm(), "template", release, chart, "--namespace=alerts", "--values=-", *flags
    return run(*command, input=json.dumps(values), check=check)


@cache
def _rendered(values, flags):
    return template(json.loads(values), *flags).stdout


def render(values, *flags):
    """The manifests by kind and name."""
    documents = filter(None, yaml.safe_load_all(_rendered(json.dumps(values), flags)))
    return {(each["kind"], each["metadata"]["name"]): each for each in documents}


def pod_of(manifests, component):
    if component == "test":
        return manifests["Pod", "saiki-test"]
    kind = "StatefulSet" if component == "watch" else "Deployment"
    return manifests[kind, f"saiki-{component}"]["spec"]["template"]


def environment(pod):
    (container,) = pod["spec"]["containers"]
    # Kubernetes reads $$ as $.
    variables = container.get("env", ())
    return {each["name"]: each.get("value", "").replace("$$", "$") for each in variables}


def status(port, path):
    connection = HTTPConnection("127.0.0.1", port, timeout=5)
    try:
        connection.request("GET", path)
        return connection.getresponse().status
    except OSError:
        return None
    finally:
        connection.close()


def write_mounts(pod, stores, root):
    """Make or refresh the container's mounts under `root`, from Secrets and ConfigMaps by name."""
    (container,) = pod["spec"]["containers"]
    volumes = {each["name"]: each for each in pod["spec"].get("volumes", ())}
    for mount in container.get("volumeMounts", ()):
        folder = Path(root + mount["mountPath"])
        folder.mkdir(parents=True, exist_ok=True)
        volume = volumes.get(mount["name"], {})
        if "configMap" in volume:
            for key, content in stores[volume["configMap"]["name"]].items():
                (folder / key).write_text(content)
        for source in volume.get("projected", {}).get("sources", ()):
            for item in source["secret"]["items"]:
                (new := folder / "new").write_text(stores[source["secret"]["name"]][item["key"]])
                new.replace(folder / item["path"])


@contextmanager
def running_pod(pod, secrets, ports=(), root=None):
    """Yield the container's process and a function that reads its log.

    Only what a container would isolate is changed: its mounts move to a temporary directory, and
    each of its ports to one of `ports`, on loopback.
    """
    (container,) = pod["spec"]["containers"]
    env = environment(pod)
    with (
        nullcontext(root) if root else tempfile.TemporaryDirectory() as root,
        Path(root, "log").open("w") as log,
    ):
        write_mounts(pod, secrets, root)
        moved = {
            str(declared["containerPort"]): str(port)
            for declared, port in zip(container.get("ports", ()), ports, strict=True)
        }
        assert moved.keys() <= set(env.values())
        moved["0.0.0.0"] = "127.0.0.1"
        env = {k: root + v if v.startswith("/") else moved.get(v, v) for k, v in env.items()}
        env |= {"TMPDIR": f"{root}/tmp", "PATH": os.fspath(Path(sys.executable).parent)}
        command = container["command"] + container["args"]
        with subprocess.Popen(command, env=env, cwd=root, stdout=log, stderr=log) as process:
            try:
                yield process, Path(log.name).read_text
            finally:
                process.kill()
                print(Path(log.name).read_text())  # pytest shows it if the test fails
