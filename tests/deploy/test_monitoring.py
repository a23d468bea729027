import json
import math
import re
from http.client import HTTPConnection
from urllib.parse import urlencode

import pytest
import yaml
from prometheus_client.metrics import MetricWrapperBase

from deploy.stack import FLEET
from streams.worker import metrics
from tests.deploy.tools import CHART, background, prometheus, run
from tests.support.command import SAIKI
from tests.support.kafka import free_port, kafka_flags, wait_until
from tests.support.shared import ROOT
from tests.support.worker import running_worker

CONFIG = ROOT / "deploy/prometheus/prometheus.yml"
UNIT_TESTS = sorted((ROOT / "deploy/prometheus/tests").iterdir())
RULES = yaml.safe_load((CHART / "files/rules.yaml").read_text())["groups"][0]["rules"]
DASHBOARD = json.loads((CHART / "files/dashboard.json").read_text())
PANELS = [panel for panel in DASHBOARD["panels"] if panel["type"] != "row"]
FIRST_ROW = [panel for panel in PANELS if panel["gridPos"]["y"] == 1]
VARIABLES = {
    "$namespace": "compose",
    "$job": "saiki-worker",
    "$__interval": "1m",
    "$__rate_interval": "1m",
}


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
    exported = {
        family.name + ("_total" if family.type == "counter" else "")
        for metric in vars(metrics).values()
        if isinstance(metric, MetricWrapperBase)
        for family in metric.describe()
    }
    manual = (ROOT / "docs/operations.md").read_text()
    assert set(re.findall(r"^\| `(saiki_\w+)`", manual, re.MULTILINE)) == exported


def test_deploy_and_the_chart_share_one_copy():
    assert (ROOT / "deploy/prometheus/rules.yaml").samefile(CHART / "files/rules.yaml")
    assert (ROOT / "deploy/grafana/dashboard.json").samefile(CHART / "files/dashboard.json")


def test_the_dashboard_can_be_provisioned_anywhere():
    assert DASHBOARD["uid"] == "saiki"
    assert DASHBOARD["templating"]["list"][0]["type"] == "datasource"
    users = [each for panel in PANELS for each in (panel, *panel["targets"])]
    assert {each["datasource"]["uid"] for each in users} == {"${datasource}"}
    ids = [panel["id"] for panel in DASHBOARD["panels"]]
    assert len(set(ids)) == len(ids)
    cells = [
        (at["x"] + x, at["y"] + y)
        for at in (panel["gridPos"] for panel in DASHBOARD["panels"])
        for x in range(at["w"])
        for y in range(at["h"])
    ]
    assert len(set(cells)) == len(cells)


class Prometheus:
    def __init__(self):
        self.port = free_port()

    def get(self, path, **parameters):
        """None while it is starting."""
        connection = HTTPConnection("127.0.0.1", self.port, timeout=30)
        try:
            connection.request("GET", f"/api/v1/{path}?{urlencode(parameters)}")
            reply = connection.getresponse()
            body = reply.read()
        except ConnectionError:
            return None
        finally:
            connection.close()
        assert reply.status in (200, 503), (parameters, body)
        return json.loads(body)["data"] if reply.status == 200 else None

    def numbers(self, query):
        for name, text in VARIABLES.items():
            query = query.replace(name, text)
        values = [float(each["value"][1]) for each in self.get("query", query=query)["result"]]
        return [value for value in values if math.isfinite(value)]

    def colour(self, panel):
        (value,) = self.numbers(panel["targets"][0]["expr"])
        steps = panel["fieldConfig"]["defaults"]["thresholds"]["steps"]
        return [s["color"] for s in steps if s["value"] is None or s["value"] <= value][-1]

    def all_show(self, colour):
        return all(self.colour(panel) == colour for panel in FIRST_ROW)


@pytest.fixture
def server(tmp_path):
    """Prometheus with the compose file's configuration, but quicker, and no target yet."""
    config = yaml.safe_load(CONFIG.read_text())
    config["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
    config["rule_files"] = [str(CONFIG.parent / name) for name in config["rule_files"]]
    (job,) = config["scrape_configs"]
    (group,) = job.pop("static_configs")
    targets = tmp_path / "targets.json"
    job["file_sd_configs"] = [{"files": [str(targets)]}]
    (tmp_path / "prometheus.yml").write_text(yaml.safe_dump(config))
    server = Prometheus()
    server.scrape = lambda port: targets.write_text(
        json.dumps([group | {"targets": [f"127.0.0.1:{port}"]}])
    )
    flags = "--config.file=prometheus.yml", "--storage.tsdb.path=data", "--log.level=warn"
    listen = f"--web.listen-address=127.0.0.1:{server.port}"
    with background(prometheus(), *flags, listen, cwd=tmp_path):
        wait_until(lambda: server.get("query", query="1"))
        yield server


def test_every_query_has_data_under_a_fleet_and_the_first_row_is_red_without(server, connection):
    assert len(FIRST_ROW) == 7
    assert server.all_show("red")
    fleet = *SAIKI, *FLEET.split(), *kafka_flags(connection)
    with running_worker(connection) as worker:
        server.scrape(worker.port)
        wait_until(lambda: server.colour(FIRST_ROW[1]) == "green")
        assert server.colour(FIRST_ROW[0]) == "red", "a ready worker that hears nothing"
        with background(*fleet):
            waiting = {target["expr"] for panel in PANELS for target in panel["targets"]}
            # A misspelt name in a rule would only ever be silent.
            selectors = re.findall(r"\w+\{.*?\}", "".join(rule["expr"] for rule in RULES))
            waiting.update(selectors)

            def all_have_data():
                waiting.difference_update([query for query in waiting if server.numbers(query)])
                return not waiting

            try:
                wait_until(all_have_data, 120)
            finally:
                print("without data:", waiting)
            wait_until(lambda: server.all_show("green"))
            (group,) = server.get("rules")["groups"]
            assert {rule["health"] for rule in group["rules"]} == {"ok"}
            pages = [rule for rule in group["rules"] if rule["labels"]["severity"] == "critical"]
            assert not [rule["name"] for rule in pages if rule["state"] == "firing"]
    wait_until(lambda: server.all_show("red"))
