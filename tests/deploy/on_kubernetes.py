"""The chart against a real API server and its controllers: `make kubernetes`.

No pod ever becomes ready there. So a rolling update keeps every old pod, and one that stops the
workers first leaves none.
"""

import subprocess
from itertools import count

import pytest

from tests.deploy.chart import environment
from tests.deploy.control_plane import running_control_plane
from tests.deploy.tools import CHART, background
from tests.support.kafka import wait_until
from tests.support.release import unpack_release
from tests.support.shared import ROOT

BROKER = "--set kafka.brokers=kafka:9092"
VALUES = f"{BROKER} --set image.repository=registry.example/saiki"
INSTALL, UPGRADE = (f"helm {verb} saiki {CHART} {VALUES}" for verb in ("install", "upgrade"))
_numbers = count()


@pytest.fixture(scope="module")
def make_namespace(tmp_path_factory):
    with running_control_plane(tmp_path_factory.mktemp("kubernetes")) as make:
        yield make


@pytest.fixture
def space(make_namespace):
    return make_namespace(f"alerts-{next(_numbers)}")


def names(pods):
    return {pod["metadata"]["name"] for pod in pods}


def workers(space, number, apart_from=frozenset()):
    """Wait for exactly so many, none of them among `apart_from`."""

    def settled():
        found = names(space.pods("worker"))
        return len(found) == number and not found & apart_from and found

    return wait_until(settled)


def revisions(space):
    return len(space.get("secrets -l owner=helm")["items"])


def with_hook(space, command, component, phase):
    """Run a helm command, and end its hook's pod in `phase`."""
    options = {"env": space.env, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with background("bash", "-c", f"exec {command}", text=True, **options) as helm:
        wait_until(lambda: helm.poll() is not None or space.pods(component))
        assert helm.poll() is None, helm.stdout.read()
        space.set_status(*names(space.pods(component)), phase=phase)
        print(helm.communicate(timeout=60)[0])
        return helm.returncode


def test_from_the_released_chart_there_and_back_and_away(space, tmp_path):
    unpack_release(tmp_path)
    limits = "--set worker.resources.limits.cpu=1,serve.resources.limits.cpu=1"
    space.shell(f"helm install saiki {tmp_path}/helm {VALUES} {limits}")
    released = workers(space, 2)
    space.shell("kubectl scale deployment/saiki-worker --replicas=3")
    released = workers(space, 3)

    refused = space.shell(f"helm upgrade saiki {CHART} --reuse-values", check=False)
    assert "use --reset-then-reuse-values" in refused.stderr
    upgrade = f"helm upgrade saiki {CHART} --reset-then-reuse-values --set image.tag=next"
    assert with_hook(space, upgrade, "preflight", "Succeeded") == 0
    upgraded = workers(space, 3, apart_from=released)
    (image,) = {pod["spec"]["containers"][0]["image"] for pod in space.pods("worker")}
    assert image == "registry.example/saiki:next"

    manual = (ROOT / "docs/operations.md").read_text()
    rollback = manual.split("**To go back**")[1].split("```sh")[1].split("```")[0]
    if space.shell("helm version --short").stdout.startswith("v3"):
        rollback = rollback.replace(" --force-conflicts", "")
    space.shell(rollback)
    workers(space, 2, apart_from=upgraded)
    assert space.pods("worker")[0]["spec"]["containers"][0]["image"].endswith(":0.1.0")

    space.shell("helm uninstall saiki")
    wait_until(lambda: not space.get("all,pdb,secrets")["items"])


def test_every_pod_is_admitted_and_none_outlives_a_release_named_by_a_number(space):
    extras = "--set watch.enabled=true,watch.places={Wajima},serviceAccount.create=true"
    space.shell(f"helm install 2026 {CHART} {VALUES} {extras},networkPolicy.enabled=true")
    wait_until(
        lambda: [len(space.pods(each)) for each in ("worker", "serve", "watch")] == [2, 2, 1]
    )
    assert with_hook(space, "helm test 2026", "test", "Succeeded") == 0
    assert with_hook(space, "helm test 2026", "test", "Failed") == 1
    space.shell("helm uninstall 2026")
    wait_until(lambda: not space.get("all,pdb,secrets,networkpolicies")["items"])


def test_workers_overlap_unless_they_would_judge_differently(space):
    space.shell(INSTALL)
    first = workers(space, 2)
    space.shell(f"{UPGRADE} --set log.level=debug")
    rolling = workers(space, 3)
    assert first < rolling

    space.shell(f"{UPGRADE} --set worker.settings.quorumReceivers=3")
    workers(space, 2, apart_from=rolling)
    assert {environment(pod)["SAIKI_QUORUM_RECEIVERS"] for pod in space.pods("worker")} == {"3"}

    stricter = names(space.pods("worker"))
    space.shell(f"{UPGRADE} --reuse-values --set worker.sites.roof-1=sendai")
    mapped = workers(space, 2, apart_from=stricter)
    space.shell(f"{UPGRADE} --reuse-values --set worker.sites.roof-1=natori")
    workers(space, 2, apart_from=mapped)


def test_no_worker_is_stopped_for_an_image_that_is_forgotten_or_cannot_be_pulled(space):
    space.shell(INSTALL)
    running = workers(space, 2)
    forgotten = space.shell(f"helm upgrade saiki {CHART} {BROKER}", check=False)
    assert "The workers run registry.example/saiki:0.2.0" in forgotten.stderr
    assert revisions(space) == 1

    misspelt = f"{UPGRADE} --set image.tag=misspelt --timeout=3s"
    assert "pre-upgrade hooks failed" in space.shell(misspelt, check=False).stderr
    assert workers(space, 2) == running
    assert not space.pods("preflight")


def test_a_count_set_by_hand_is_kept_until_the_values_change_it(space):
    space.shell(INSTALL)
    space.shell("kubectl scale deployment/saiki-worker deployment/saiki-serve --replicas=4")
    for _ in range(2):
        assert "keeps its 4 replicas" in space.shell(UPGRADE).stdout
    workers(space, 4)

    result = space.shell(change := f"{UPGRADE} --set worker.replicas=3", check=False)
    if space.shell("helm version --short").stdout.startswith("v4"):
        assert revisions(space) == 3, "refused before anything was changed"
        space.shell(result.stderr.split("First run: ")[1].splitlines()[0])
        space.shell(change)
    workers(space, 3)


def test_an_upgrade_never_quietly_leaves_no_worker(space):
    space.shell(INSTALL)
    space.shell("kubectl scale deployment/saiki-worker --replicas=0")
    if (result := space.shell(UPGRADE, check=False)).returncode:
        assert "scale deployment/saiki-worker --replicas=2" in result.stderr
    else:
        workers(space, 2)
