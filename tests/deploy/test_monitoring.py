import re
import time

import yaml
from prometheus_client.metrics import MetricWrapperBase

from deploy.stack import FLEET
from streams.web import metrics as serve_metrics
from streams.web.view import View
from streams.worker import metrics
from tests.deploy.prometheus import PANELS, Screen, running_prometheus
from tests.deploy.staging import RULES
from tests.deploy.tools import CHART, background, prometheus, run
from tests.support.command import SAIKI
from tests.support.kafka import free_port, kafka_flags, wait_until
from tests.support.shared import ROOT
from tests.support.worker import running_worker

CONFIG = ROOT / "deploy/prometheus/prometheus.yml"
UNIT_TESTS = sorted((ROOT / "deploy/prometheus/tests").iterdir())


def test_the_rules_pass_their_unit_tests():
    run(prometheus("promtool"), "check", "config", CONFIG)
    run(prometheus("promtool"), "test", "rules", *UNIT_TESTS)


def test_each_rule_is_tested_both_firing_and_quiet():
    tested = {
        (case["alertname"], "exp_alerts" in case)
        for file in UNIT_TESTS
        for test in yaml.safe_load(file.read_text())["tests"]
        for case in test["alert_rule_test"]
    }
    assert tested == {(rule["alert"], fires) for rule in RULES for fires in (True, False)}


def test_each_rule_has_its_entry_in_the_runbook():
    entries = re.findall(r"^### (\w+)$", (ROOT / "docs/runbook.md").read_text(), re.MULTILINE)
    assert entries == [rule["alert"] for rule in RULES]
    for rule in RULES:
        assert rule["annotations"]["runbook"] == f"docs/runbook.md#{rule['alert'].lower()}"


def test_the_manual_lists_every_metric():
    declared = (*vars(metrics).values(), *vars(serve_metrics).values())
    collectors = [each for each in declared if isinstance(each, MetricWrapperBase)]
    exported = {
        family.name + ("_total" if family.type == "counter" else "")
        for collector in (*collectors, serve_metrics.ViewMetrics(View()))
        for family in collector.collect()
    }
    manual = (ROOT / "docs/operations.md").read_text()
    assert set(re.findall(r"^\| `(saiki_\w+)[`{]", manual, re.MULTILINE)) == exported


def test_deploy_and_the_chart_share_one_copy():
    assert (ROOT / "deploy/prometheus/rules.yaml").samefile(CHART / "files/rules.yaml")
    assert (ROOT / "deploy/grafana/dashboard.json").samefile(CHART / "files/dashboard.json")


def quicker_config(ports):
    """That of the compose file, with its targets on loopback."""
    config = yaml.safe_load(CONFIG.read_text())
    config["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
    config["rule_files"] = [str(CONFIG.parent / name) for name in config["rule_files"]]
    for job in config["scrape_configs"]:
        (group,) = job["static_configs"]
        group["targets"] = [f"127.0.0.1:{ports[group['targets'][0].partition(':')[0]]}"]
    return config


def test_real_processes_have_every_series_that_is_asked_for_and_the_answer_is_yes(
    connection, tmp_path
):
    ports = {"serve": free_port(), "watch": free_port()}
    kafka = kafka_flags(connection)
    (tmp_path / "hooks").write_text(f"http://127.0.0.1:{free_port()}/\n")
    serve = "serve", "--port=0", f"--metrics-port={ports['serve']}"
    watch = "watch", "--place=Wajima", f"--metrics-port={ports['watch']}", f"--state={tmp_path}/w"
    with (
        running_worker(connection) as worker,
        running_prometheus(tmp_path, quicker_config(ports | {"worker": worker.port})) as server,
        background(*SAIKI, *FLEET.split(), *kafka),
        background(*SAIKI, *serve, *kafka),
        background(*SAIKI, *watch, f"--webhook-file={tmp_path}/hooks", *kafka),
    ):
        screen = Screen(server, "compose", time.time)
        queries = [each["expr"] for each in RULES]
        queries += [screen.expand(t["expr"]) for panel in PANELS.values() for t in panel["targets"]]
        # A misspelt name would only ever be silent. The series that need a fault are staged.
        staged = "ALERTS", "saiki_active_severity", "saiki_receiver_silent_seconds"
        selectors = re.findall(r"\w+\{.*?\}", " ".join(queries))
        waiting = {each for each in selectors if not each.startswith(staged)}

        def all_have_data():
            waiting.difference_update(
                [q for q in waiting if server.get("query", query=q)["result"]]
            )
            return not waiting

        try:
            wait_until(all_have_data, 90)
        finally:
            print("without data:", waiting)
        wait_until(lambda: screen.tile("Would a warning get through?") == ("YES", "green"))
        wait_until(lambda: screen.tile("Who is missing?")["Receivers"] == (0, "green"))
        for query in queries:
            server.get("query", query=query)
        (group,) = server.get("rules")["groups"]
        assert {rule["health"] for rule in group["rules"]} == {"ok"}
