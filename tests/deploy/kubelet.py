"""Stands in for a node, which would need a container engine. It runs each pod as a process."""

import base64
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from threading import Event

from tests.deploy.chart import running_pod, status, write_mounts
from tests.deploy.kubelet_api import serving_kubelet_api
from tests.support.kafka import free_port

_PERIOD = 1


class Node:
    def __init__(self, space):
        self._space = space
        self._home = f"/api/v1/namespaces/{space.name}"
        self.closing = Event()
        self.logs = {}
        self.ports = {}
        """By pod, where on loopback each of its ports is."""
        self.lives = []
        """For each process, its pod and when it began and ended."""

    def schedule(self, threads):
        runs = {}
        while not self.closing.wait(_PERIOD):
            for pod in self._space.call("GET", f"{self._home}/pods")["items"]:
                if (uid := pod["metadata"]["uid"]) not in runs:
                    runs[uid] = threads.submit(self._run, pod)
        for each in runs.values():
            each.result()

    def _stores(self):
        def contents(what):
            found = self._space.call("GET", f"{self._home}/{what}")["items"]
            return {each["metadata"]["name"]: each["data"] for each in found}

        return contents("configmaps") | {
            name: {key: base64.b64decode(value).decode() for key, value in data.items()}
            for name, data in contents("secrets?fieldSelector=type=Opaque").items()
        }

    def _run(self, pod):
        call, name = self._space.call, pod["metadata"]["name"]
        path = f"{self._home}/pods/{name}"
        target = {"kind": "Node", "name": self._space.name}
        if not call("POST", f"{path}/binding", {"metadata": {"name": name}, "target": target}):
            return
        (container,) = pod["spec"]["containers"]
        ports = {each["containerPort"]: free_port() for each in container.get("ports", ())}
        self.ports[name] = ports
        self.lives.append(life := {"pod": pod, "began": time.time(), "ended": float("inf")})
        with (
            tempfile.TemporaryDirectory() as root,
            running_pod(pod, self._stores(), ports.values(), root) as (process, log),
        ):
            self.logs[name], reported = log, None
            while not self.closing.wait(_PERIOD):
                live = call("GET", path)
                if not live or "deletionTimestamp" in live["metadata"]:
                    process.terminate()
                    process.wait(pod["spec"]["terminationGracePeriodSeconds"])
                    life["ended"] = time.time()
                    call("DELETE", f"{path}?gracePeriodSeconds=0")
                    return
                with suppress(KeyError):  # A pod keeps the files of a store that is deleted.
                    write_mounts(pod, self._stores(), root)
                if (state := _state(container, process, ports)) != reported:
                    call("PATCH", f"{path}/status", _status(*state))
                    reported = state


def _state(container, process, ports):
    if process.poll() is not None:
        return "Failed" if process.returncode else "Succeeded", False
    if probe := container.get("readinessProbe", {}).get("httpGet"):
        (port,) = (each for each in container["ports"] if each["name"] == probe["port"])
        return "Running", status(ports[port["containerPort"]], probe["path"]) == 200
    return "Running", True


def _status(phase, is_ready):
    now = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime())
    ready = {"type": "Ready", "status": str(is_ready), "lastTransitionTime": now}
    return {"status": {"phase": phase, "conditions": [ready]}}


@contextmanager
def running_node(space):
    """It takes every pod of one namespace, and ignores their images."""
    node = Node(space)
    with (
        serving_kubelet_api(node, space.certificates.server) as port,
        ThreadPoolExecutor(64) as threads,
    ):
        reachable = {
            "addresses": [{"type": "InternalIP", "address": "127.0.0.1"}],
            "daemonEndpoints": {"kubeletEndpoint": {"Port": port}},
        }
        space.call("POST", "/api/v1/nodes", {"metadata": {"name": space.name}, "status": reachable})
        scheduler = threads.submit(node.schedule, threads)
        try:
            yield node
        finally:
            node.closing.set()
            scheduler.result()
