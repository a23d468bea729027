"""The image and the compose file, as far as they can be checked with no container engine."""

import argparse
import re
import tomllib
from pathlib import Path

import yaml

from deploy.stack import FLEET
from streams.cli import simulate
from tests.deploy.tools import CHART, installed, run
from tests.support.shared import ROOT

DOCKERFILE = ROOT / "deploy/Dockerfile"
COMPOSE = ROOT / "deploy/compose.yaml"
SERVICES = yaml.safe_load(COMPOSE.read_text())["services"]


def instructions(name):
    lines = (line.split() for line in DOCKERFILE.read_text().splitlines())
    return [words[1:] for words in lines if words[:1] == [name]]


def test_hadolint_has_nothing_to_say():
    run(installed("hadolint"), "--failure-threshold=style", DOCKERFILE)


def test_the_build_is_given_what_the_wheel_needs_and_nothing_else():
    copies = [words for words in instructions("COPY") if not words[0].startswith("--from")]
    copied = {source for words in copies for source in words[:-1]}
    ignored = (ROOT / ".dockerignore").read_text().split()
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())
    project, wheel = settings["project"], settings["tool"]["hatch"]["build"]["targets"]["wheel"]
    needed = {"pyproject.toml", "requirements.txt", project["readme"], *project["license-files"]}
    needed |= {"deploy/requirements-build.txt", *wheel["packages"], *wheel["force-include"]}
    assert copied == {path for path in needed if needed.isdisjoint(map(str, Path(path).parents))}
    assert ignored[0] == "*"
    assert {line[1:] for line in ignored if line.startswith("!")} == copied


def test_the_build_fetches_nothing_that_is_not_locked():
    installs = re.findall(r"pip .*install.*", DOCKERFILE.read_text())
    assert [re.search("--require-hashes|--no-index", each)[0] for each in installs] == [
        *("--require-hashes", "--require-hashes", "--no-index")
    ]
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())
    assert settings["dependency-groups"]["build"] == settings["build-system"]["requires"]
    assert "\nhatchling==" in (ROOT / "deploy/requirements-build.txt").read_text()


def test_the_image_and_the_chart_run_as_the_same_user():
    context = yaml.safe_load((CHART / "values.yaml").read_text())["podSecurityContext"]
    assert instructions("USER") == [["{runAsUser}:{runAsGroup}".format_map(context)]]


def test_compose_accepts_the_file():
    run(installed("docker-compose"), "-f", COMPOSE, "config", "-q")


def test_compose_publishes_on_loopback_and_mounts_files_that_exist():
    ports = [port for service in SERVICES.values() for port in service.get("ports", ())]
    assert {port.split(":")[0] for port in ports} == {"127.0.0.1"}
    mounts = [each.split(":")[0] for s in SERVICES.values() for each in s.get("volumes", ())]
    assert [each for each in mounts if not (COMPOSE.parent / each).is_file()] == ["kafka", "watch"]


def test_the_fleet_of_compose_is_that_of_the_stack_and_sends_drills_only():
    name, *arguments = SERVICES["fleet"]["command"]
    assert [name, *arguments] == FLEET.split()
    parser = argparse.ArgumentParser()
    simulate.add_arguments(parser)
    assert parser.parse_args(arguments).real is False
