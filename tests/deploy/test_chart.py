import argparse
import json
import re
import tomllib
from collections import defaultdict
from importlib import import_module

import pytest
import yaml

from streams import limits
from streams.cli.environment import apply_environment
from streams.cli.pipeline_options import add_pipeline_arguments
from streams.cli.sites import read_sites
from streams.kafka import topics
from tests.deploy.chart import (
    EVERYTHING,
    MINIMAL,
    environment,
    pod_of,
    render,
    template,
    write_mounts,
)
from tests.deploy.tools import CHART, helm, installed, prometheus, run
from tests.support.shared import ROOT

LEAN = MINIMAL | {
    "image": {"digest": "sha256:" + "0" * 64},
    "worker": {"replicas": 1, "recreate": True, "podDisruptionBudget": False},
    "serve": {"enabled": False},
    "test": {"enabled": False},
    "networkPolicy": {"enabled": True},
    "podSecurityContext": {"runAsUser": None, "runAsGroup": None, "fsGroup": None},
}
CUSTOM_KINDS = {"ServiceMonitor", "PrometheusRule", "KafkaTopic"}


@pytest.mark.parametrize("values", [MINIMAL, LEAN, EVERYTHING], ids=["minimal", "lean", "all"])
def test_helm_lints_it(values):
    run(helm(), "lint", "--strict", CHART, "--values=-", input=json.dumps(values))


@pytest.mark.long
def test_the_manifests_fit_the_schemas_of_kubernetes(tmp_path):
    manifests = [each for values in (MINIMAL, LEAN, EVERYTHING) for each in render(values).values()]
    built_in = {json.dumps(each): each for each in manifests if each["kind"] not in CUSTOM_KINDS}
    (file := tmp_path / "manifests.yaml").write_text(yaml.safe_dump_all(built_in.values()))
    result = run(installed("kubernetes-validate"), "--strict", "-k", "1.37", file)
    # An unknown kind is only a warning, so count what passed.
    assert result.stdout.count("passed for resource") == len(built_in), result.stdout


def test_the_chart_has_the_version_of_the_package():
    chart = yaml.safe_load((CHART / "Chart.yaml").read_text())
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert chart["version"] == chart["appVersion"] == project["version"]


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ("kafka.brokers=", "--set kafka.brokers=HOST:PORT"),
        ("kafka.brokers=kafka", "brokers"),
        ("kafka.broker=kafka:9092", "broker"),
        ("worker.terminationGracePeriodSeconds=5", "terminationGracePeriodSeconds"),
        ("kafka.tls.ca.existingSecret=ca", "set kafka.tls.enabled=true"),
        ("kafka.sasl.username=saiki", "SASL needs all of"),
        ("kafka.sasl.mechanism=OAUTHBEARER", "OAUTHBEARER needs either"),
        (
            "kafka.sasl.mechanism=OAUTHBEARER,kafka.sasl.oauth.token.existingSecret=a,"
            "serve.kafka.sasl.username=a,serve.kafka.sasl.password.existingSecret=a",
            "OAUTHBEARER needs either",
        ),
        ("kafka.sasl.oauth.scope=kafka", "kafka.sasl.mechanism=OAUTHBEARER"),
        (
            "serve.kafka.sasl.username=a,serve.kafka.sasl.password.existingSecret=a",
            "kafka.sasl too",
        ),
        ("schemaRegistry.username=saiki", "set schemaRegistry.url"),
        ("schemaRegistry.url=https://s.example,schemaRegistry.username=saiki", "needs both"),
        ("worker.recreate=true,worker.overlap=true", "unset worker.recreate or"),
        ("worker.settings.quorumShare=3/3", "must be under 1"),
        ("worker.settings.quorumShare=1", "quorumShare"),
        (f"worker.sites.roof={'x' * (limits.MAX_NAME_LENGTH + 1)}", "sites"),
        ("worker.sites.#1=sendai", "#1"),
        ("worker.sites.roof=sendai\u3000east", "sites"),
        ("worker.replicas=13", "raise kafka.framePartitions"),
        ("worker.settings.quorumSatellites=2,worker.settings.liveSatellites={184}", "confirmed"),
        ("worker.extraEnv[0].name=SAIKI_BROKER", "the chart sets already"),
        ("serve.enabled=false,ingress.enabled=true", "set serve.enabled=true"),
        ("ingress.enabled=true", "set ingress.host"),
        ("networkPolicy.enabled=true,ingress.enabled=true,ingress.host=a", "serveFrom"),
        ("networkPolicy.enabled=true,serviceMonitor.enabled=true", "metricsFrom"),
        ("prometheusRule.enabled=true", "set serviceMonitor.enabled=true"),
        (
            "prometheusRule.enabled=true,serviceMonitor.enabled=true,prometheusRule.disabled={Up}",
            "names Up, which is no alert",
        ),
        ("watch.enabled=true", "set watch.places"),
        (r"commonLabels.app\.kubernetes\.io/name=other", "the chart sets already"),
        ("strimzi.enabled=true", "set strimzi.cluster"),
    ],
)
def test_contradictory_values_fail_with_advice(settings, advice):
    result = template(MINIMAL, "--set", settings, check=False)
    assert result.returncode
    assert advice in result.stderr


@pytest.mark.parametrize("release", ["r" * 53, "1" * 53, "2026.east"])
def test_any_release_name_gives_valid_and_distinct_names(release):
    output = template(EVERYTHING, release=release).stdout
    names = [(each["kind"], each["metadata"]["name"]) for each in yaml.safe_load_all(output)]
    assert len(set(names)) == len(names)
    assert all(re.fullmatch("[a-z]([a-z0-9-]{0,61}[a-z0-9])?", name) for _, name in names)


@pytest.mark.parametrize("component", ["worker", "serve", "watch", "test"])
def test_what_a_platform_requires_reaches_every_pod(component):
    manifests = render(EVERYTHING)
    pod = pod_of(manifests, component)
    (container,) = pod["spec"]["containers"]
    for each in pod, *manifests.values():
        assert each["metadata"]["labels"]["cost-centre"] == "42"
    assert ("ServiceAccount", pod["spec"]["serviceAccountName"]) in manifests
    assert EVERYTHING["extraVolumes"][0] in pod["spec"]["volumes"]
    assert EVERYTHING["extraVolumeMounts"][0] in container["volumeMounts"]
    assert {"runAsNonRoot", "readOnlyRootFilesystem"} < container["securityContext"].keys()
    for bound in "requests", "limits":
        assert container["resources"][bound].keys() == {"cpu", "memory"}


def test_a_cpu_request_is_never_above_its_limit():
    more = "--set=worker.resources.requests.cpu=2,serve.resources.requests.cpu=1400m"
    limits = [
        pod_of(render(MINIMAL, more), each)["spec"]["containers"][0]["resources"]["limits"]["cpu"]
        for each in ("worker", "serve")
    ]
    assert limits == [2, "1500m"]


@pytest.mark.parametrize("component", ["worker", "serve", "test"])
def test_pods_are_confined(component):
    spec = pod_of(render(MINIMAL), component)["spec"]
    assert spec["automountServiceAccountToken"] is False
    assert spec["enableServiceLinks"] is False
    assert spec["securityContext"]["runAsNonRoot"] is True
    assert spec["containers"][0]["securityContext"] == {
        "allowPrivilegeEscalation": False,
        "readOnlyRootFilesystem": True,
        "capabilities": {"drop": ["ALL"]},
    }


def test_each_selector_finds_its_own_pods_only():
    manifests = render(EVERYTHING)
    pods = {name: pod_of(manifests, name)["metadata"] for name in ("worker", "serve", "test")}

    def selected(labels):
        return [name for name, pod in pods.items() if labels.items() <= pod["labels"].items()]

    for component in "worker", "serve":
        spec = {kind: m["spec"] for (kind, name), m in manifests.items() if component in name}
        assert selected(spec["Service"]["selector"]) == [component]
        assert selected(spec["PodDisruptionBudget"]["selector"]["matchLabels"]) == [component]
        assert selected(spec["NetworkPolicy"]["podSelector"]["matchLabels"]) == [component]
    monitor = manifests["ServiceMonitor", "saiki-worker"]["spec"]
    service = manifests["Service", "saiki-worker"]
    assert monitor["selector"]["matchLabels"].items() <= service["metadata"]["labels"].items()
    assert monitor["endpoints"][0]["port"] == service["spec"]["ports"][0]["name"]


def test_a_network_policy_with_no_peers_admits_nobody():
    policy = render(LEAN)["NetworkPolicy", "saiki-worker"]["spec"]
    assert policy["policyTypes"] == ["Ingress"]
    assert "ingress" not in policy


def parsed(component, monkeypatch):
    """The options that the command reads from its rendered environment."""
    parser = argparse.ArgumentParser()
    import_module(f"streams.cli.{component}").add_arguments(parser)
    env = environment(pod := pod_of(render(EVERYTHING), component))
    for name, value in env.items():
        monkeypatch.setenv(name, value)
    apply_environment(parser)
    options = vars(parser.parse_args(pod["spec"]["containers"][0]["args"][1:]))
    ours = {name.removeprefix("SAIKI_").lower() for name in env if name.startswith("SAIKI_")}
    assert ours <= options.keys()
    return {name: options[name] for name in ours}, options.keys() - ours


def test_every_option_of_the_worker_has_a_value(monkeypatch):
    options, left_out = parsed("worker", monkeypatch)
    assert left_out == {"oauth_token_file", "clock"}
    expected = {
        "broker": "a:9093,b:9093",
        "listen": "0.0.0.0",
        "oauth_extension": [("identityPoolId", "pool-1"), ("logicalCluster", "lkc-1")],
        "grace": 0,
        "quorum_share": 0.4,
        "quiet_time": 90_500,
        "live_satellites": (184, 189),
        "new_message_limit": 1_000_000,
    }
    assert {name: options[name] for name in expected} == expected


def test_the_workers_read_the_sites_of_the_values(tmp_path):
    manifests = render(EVERYTHING)
    pod = pod_of(manifests, "worker")
    stores = {name: each["data"] for (kind, name), each in manifests.items() if kind == "ConfigMap"}
    stores = defaultdict(lambda: defaultdict(str), stores)
    write_mounts(pod, stores, str(tmp_path))
    file = tmp_path / environment(pod)["SAIKI_SITES"].lstrip("/")
    assert read_sites(file) == EVERYTHING["worker"]["sites"]


def test_every_option_of_serve_has_a_value(monkeypatch):
    options, left_out = parsed("serve", monkeypatch)
    assert left_out == {"oauth_token_file"}
    assert options["listen"] == "0.0.0.0"


def test_the_watcher_reads_its_settings_and_logs_in_as_a_reader(monkeypatch):
    options, _ = parsed("watch", monkeypatch)
    assert (options["sasl_username"], options["drills"]) == ("reader", True)
    assert options["category"] == [["tsunami"], ["flood"]]
    assert {"webhook_file", "webhook_secret_file", "notify_file"} < options.keys()


def test_serve_can_be_kept_from_the_credentials_of_the_workers():
    def credentials(component):
        pod = pod_of(render(EVERYTHING), component)
        sources = pod["spec"]["volumes"][-1]["projected"]["sources"]
        return environment(pod)["SAIKI_SASL_USERNAME"], {s["secret"]["name"] for s in sources}

    shared = {"authority", "schemas"}
    assert credentials("worker") == ("saiki", shared | {"user"})
    assert credentials("serve") == ("reader", shared | {"reader", "readers", "receivers"})


def test_each_component_can_have_a_token_file_of_its_own():
    sasl = {"mechanism": "OAUTHBEARER", "oauth": {"token": {"existingSecret": "worker"}}}
    serve = {"kafka": {"sasl": {"oauth": {"token": {"existingSecret": "serve"}}}}}
    manifests = render({"kafka": {"brokers": "kafka:9092", "sasl": sasl}, "serve": serve})
    for component in "worker", "serve":
        pod = pod_of(manifests, component)
        (source,) = pod["spec"]["volumes"][-1]["projected"]["sources"]
        (item,) = source["secret"]["items"]
        assert (source["secret"]["name"], item["key"]) == (component, "token")
        assert environment(pod)["SAIKI_OAUTH_TOKEN_FILE"] == f"/etc/saiki/{item['path']}"


def test_the_example_in_the_manual_renders():
    manual = (ROOT / "docs/operations.md").read_text()
    values = yaml.safe_load(manual.split("```yaml")[1].split("```")[0])
    assert environment(pod_of(render(values), "worker"))["SAIKI_QUORUM_RECEIVERS"] == "3"


def test_with_no_cluster_to_ask_only_serve_is_replaced_one_pod_at_a_time():
    def strategy(component, *flags):
        return render(MINIMAL, *flags)["Deployment", f"saiki-{component}"]["spec"]["strategy"]

    assert strategy("serve")["rollingUpdate"]["maxUnavailable"] == 0
    assert strategy("worker") == {"type": "Recreate"}
    assert strategy("worker", "--set=worker.overlap=true") == strategy("serve")


def judging(values, *flags):
    return pod_of(render(values, *flags), "worker")["metadata"]["annotations"]["saiki/judging"]


@pytest.mark.long
def test_workers_are_told_apart_by_each_option_of_the_pipeline_and_by_values_yet_to_come():
    parser = argparse.ArgumentParser()
    add_pipeline_arguments(parser)
    changes = [
        f"worker.extraEnv[0].name=SAIKI_{option.upper()}" for option in vars(parser.parse_args([]))
    ]
    changes += ["worker.sites.roof=a", "worker.settings.future=1", "worker.future.roof=a"]
    changes += ["image.tag=next", "kafka.topicPrefix=other", "extraVolumes[0].name=sites"]
    digests = {judging(MINIMAL, "--skip-schema-validation", f"--set={each}") for each in changes}
    assert len(digests | {judging(MINIMAL)}) == len(changes) + 1


def test_workers_that_differ_in_their_login_logs_or_place_are_alike():
    worker = EVERYTHING["worker"] | {"settings": {"newMessageLimit": 5, "stuckAfter": 5}}
    harmless = {
        "kafka": EVERYTHING["kafka"] | {"topicPrefix": "saiki"},
        "schemaRegistry": EVERYTHING["schemaRegistry"],
        "log": {"level": "debug"},
        "worker": {name: worker[name] for name in ("settings", "replicas", "extraEnv")}
        | {"nodeSelector": {"pool": "steady"}, "podAnnotations": {"restart": "1"}},
    }
    assert judging(harmless) == judging(MINIMAL)


def test_a_changed_setting_restarts_only_the_pods_that_use_it():
    before, after = render(MINIMAL), render(MINIMAL, "--set=worker.settings.grace=20")
    assert pod_of(before, "worker") != pod_of(after, "worker")
    assert pod_of(before, "serve") == pod_of(after, "serve")


def test_strimzi_makes_the_topics_that_the_worker_would():
    rendered = [each for (kind, _), each in render(EVERYTHING).items() if kind == "KafkaTopic"]
    assert {each["spec"]["topicName"]: each["spec"] for each in rendered} == {
        topic.name("East_Japan"): {
            "topicName": topic.name("East_Japan"),
            "partitions": 24 if topic is topics.FRAMES else topic.partitions,
            "replicas": 4,
            "config": topic.config
            | {"min.insync.replicas": "3"}
            | ({"segment.ms": "14400000"} if topic is topics.STATE else {}),
        }
        for topic in topics.TOPICS
    }
    assert ("KafkaTopic", "east-japan-frames") in render(EVERYTHING)
    assert all(m["metadata"]["annotations"]["helm.sh/resource-policy"] == "keep" for m in rendered)


def test_the_rules_watch_their_own_release(tmp_path):
    spec = render(EVERYTHING)["PrometheusRule", "saiki-rules"]["spec"]
    (file := tmp_path / "rules.yaml").write_text(yaml.safe_dump(spec))
    run(prometheus("promtool"), "check", "rules", file)
    rules = spec["groups"][0]["rules"]
    shipped = yaml.safe_load((ROOT / "deploy/prometheus/rules.yaml").read_text())["groups"][0]
    names = [rule["alert"] for rule in shipped["rules"] if rule["alert"] != "SaikiClockSkew"]
    assert [rule["alert"] for rule in rules] == names
    for rule in rules:
        scoped = re.findall(r'{job="saiki-(worker|serve|watch)", namespace="alerts"', rule["expr"])
        assert len(scoped) == rule["expr"].count("{") > 0
        link = f"https://wiki.example/runbook#{rule['alert'].lower()}"
        assert rule["annotations"]["runbook_url"] == link


def test_the_packaged_chart_is_whole(tmp_path):
    run(helm(), "package", CHART, "--destination", tmp_path)
    (package,) = tmp_path.iterdir()
    packaged = list(yaml.safe_load_all(template(EVERYTHING, chart=package).stdout))
    assert packaged == list(render(EVERYTHING).values())
    (config_map,) = (each for each in packaged if "saiki.json" in each.get("data", ()))
    dashboard = json.loads((ROOT / "deploy/grafana/dashboard.json").read_text())
    shipped = json.loads(config_map["data"]["saiki.json"])
    assert shipped["panels"] == dashboard["panels"]
    variables = {each["name"]: each["query"] for each in shipped["templating"]["list"]}
    assert variables["map"] == f"https://{EVERYTHING['ingress']['host']}"
    assert variables["runbook"] == "https://wiki.example/runbook"


def test_serve_is_scraped_under_its_own_job_but_not_through_its_public_service():
    manifests = render(EVERYTHING)
    monitor = manifests["ServiceMonitor", "saiki-metrics"]["spec"]
    wanted = monitor["selector"]["matchLabels"].items()
    (service,) = (
        each
        for (kind, _), each in manifests.items()
        if kind == "Service" and wanted <= each["metadata"]["labels"].items()
    )
    public = manifests["Service", "saiki-serve"]["spec"]
    assert service["spec"]["selector"] == public["selector"]
    assert [each["name"] for each in public["ports"]] == ["http"]
    assert monitor["endpoints"][0]["relabelings"][0]["replacement"] == "saiki-serve"
    rules = manifests["NetworkPolicy", "saiki-serve"]["spec"]["ingress"]
    peers = EVERYTHING["networkPolicy"]
    admitted = {rule["ports"][0]["port"]: rule["from"] for rule in rules}
    assert admitted == {"http": peers["serveFrom"], "metrics": peers["metricsFrom"]}
