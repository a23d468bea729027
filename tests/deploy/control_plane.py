"""A real Kubernetes control plane on loopback. Without a node, its pods never start."""

import json
import os
import secrets
import ssl
import subprocess
import sys
from contextlib import ExitStack, closing, contextmanager
from http.client import HTTPSConnection
from pathlib import Path
from urllib.parse import urlsplit

from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec

from tests.deploy.tools import background, installed, run
from tests.support.certificates import make_certificates
from tests.support.kafka import free_port, wait_until

_CONTROLLERS = "deployment,replicaset,statefulset,serviceaccount,resourcequota,garbagecollector"


class Namespace:
    """Shell commands that run here reach this control plane, and no other."""

    def __init__(self, folder, certificates, cluster, name):
        self.name, self.certificates = name, certificates
        self._server = urlsplit(cluster["clusters"][0]["cluster"]["server"]).netloc
        self._token = cluster["users"][0]["user"]["token"]
        self._tls = ssl.create_default_context(cafile=certificates.ca)
        config = folder / f"{name}.kubeconfig"
        context = {"cluster": "test", "user": "test", "namespace": name}
        config.write_text(json.dumps(cluster | {"contexts": [{"name": "it", "context": context}]}))
        config.chmod(0o600)
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        self.env = {"KUBECONFIG": str(config), "HOME": str(folder), "PATH": path}

    def shell(self, command, **options):
        return run("bash", "-euo", "pipefail", "-c", command, **{"env": self.env} | options)

    def call(self, method, path, body=None):
        """Quicker than kubectl. The answer, or None for what is not there."""
        kind = "application/merge-patch+json" if method == "PATCH" else "application/json"
        headers = {"Authorization": f"Bearer {self._token}", "Content-Type": kind}
        with closing(HTTPSConnection(self._server, timeout=60, context=self._tls)) as connection:
            connection.request(method, path, body and json.dumps(body), headers)
            response = connection.getresponse()
            answer = json.load(response)
        assert response.status in (200, 201, 404), answer
        return None if response.status == 404 else answer

    def get(self, what):
        return json.loads(self.shell(f"kubectl get {what} -o json").stdout)

    def pods(self, component):
        return self.get(f"pods -l app.kubernetes.io/component={component}")["items"]

    def set_status(self, pod, **status):
        """What a kubelet would report."""
        self.call("PATCH", f"/api/v1/namespaces/{self.name}/pods/{pod}/status", {"status": status})


def _signing_key():
    """The API server cannot read an EC key as PKCS #8, which the other tests use."""
    return ec.generate_private_key(ec.SECP256R1()).private_bytes(
        serialization.Encoding.PEM,
        serialization.PrivateFormat.TraditionalOpenSSL,
        serialization.NoEncryption(),
    )


@contextmanager
def running_control_plane(folder):
    """Yield a function that makes a namespace, under Pod Security `restricted` and a quota."""
    for tool in "helm", "kubectl":
        installed(tool)
    certificates, token = make_certificates(folder), secrets.token_hex()
    (folder / "tokens.csv").write_text(f"{token},admin,admin,system:masters\n")
    (folder / "accounts.pem").write_bytes(_signing_key())
    clients, peers, port = f"http://127.0.0.1:{free_port()}", free_port(), free_port()
    server = {"server": f"https://127.0.0.1:{port}", "certificate-authority": str(certificates.ca)}
    cluster = {
        "apiVersion": "v1",
        "kind": "Config",
        "current-context": "it",
        "clusters": [{"name": "test", "cluster": server}],
        "users": [{"name": "test", "user": {"token": token}}],
    }
    default = Namespace(folder, certificates, cluster, "default")

    def make_namespace(name):
        default.shell(f"kubectl create namespace {name}")
        default.shell(f"kubectl label ns {name} pod-security.kubernetes.io/enforce=restricted")
        namespace = Namespace(folder, certificates, cluster, name)
        hard = "requests.cpu=20,limits.cpu=20,requests.memory=20Gi,limits.memory=20Gi"
        namespace.shell(f"kubectl create quota compute --hard={hard}")
        wait_until(lambda: namespace.get("quota/compute").get("status"))
        wait_until(lambda: namespace.get("serviceaccounts")["items"])
        return namespace

    with ExitStack() as stack:

        def start(program, *flags):
            log = stack.enter_context((folder / f"{program}.log").open("w"))
            options = {"cwd": folder, "stdout": log, "stderr": subprocess.STDOUT}
            stack.enter_context(background(installed(program), *flags, **options))

        start(
            "etcd",
            f"--listen-client-urls={clients}",
            f"--advertise-client-urls={clients}",
            f"--listen-peer-urls=http://127.0.0.1:{peers}",
            "--unsafe-no-fsync",
        )
        start(
            "kube-apiserver",
            f"--etcd-servers={clients}",
            "--bind-address=127.0.0.1",
            "--advertise-address=127.0.0.1",
            f"--secure-port={port}",
            f"--tls-cert-file={certificates.server}",
            f"--tls-private-key-file={certificates.server}",
            "--token-auth-file=tokens.csv",
            "--authorization-mode=RBAC",
            "--service-account-issuer=https://127.0.0.1",
            "--service-account-key-file=accounts.pem",
            "--service-account-signing-key-file=accounts.pem",
            "--service-cluster-ip-range=10.0.0.0/24",
            "--endpoint-reconciler-type=none",
        )
        wait_until(lambda: not default.shell("kubectl get --raw /readyz", check=False).returncode)
        start(
            "kube-controller-manager",
            f"--kubeconfig={default.env['KUBECONFIG']}",
            f"--controllers={_CONTROLLERS}",
            "--leader-elect=false",
            "--secure-port=0",
        )
        yield make_namespace
