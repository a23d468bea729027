"""A real Prometheus, and what the dashboard's panels say of its data."""

import json
import math
import re
import struct
from contextlib import contextmanager
from http.client import HTTPConnection
from urllib.parse import urlencode

import cramjam
import yaml

from tests.deploy.tools import CHART, background, prometheus
from tests.support.kafka import free_port, wait_until

DASHBOARD = json.loads((CHART / "files/dashboard.json").read_text())
PANELS = {panel["title"]: panel for panel in DASHBOARD["panels"] if "targets" in panel}
# What Prometheus stores when a series is missing from a scrape.
_STALE = (0x7FF0000000000002).to_bytes(8, "little")


def _varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _varint(number >> 7)


def _field(number, content):
    return _varint(number << 3 | 2) + _varint(len(content)) + content


class Prometheus:
    def __init__(self):
        self.port = free_port()

    def _request(self, path, body, headers):
        connection = HTTPConnection("127.0.0.1", self.port, timeout=30)
        try:
            connection.request("POST" if body else "GET", path, body, headers)
            reply = connection.getresponse()
            return reply.status, reply.read()
        finally:
            connection.close()

    def is_ready(self):
        try:
            return self._request("/-/ready", None, {})[0] == 200
        except ConnectionError:
            return False

    def get(self, path, **parameters):
        form = {"Content-Type": "application/x-www-form-urlencoded"}
        status, body = self._request(f"/api/v1/{path}", urlencode(parameters), form)
        assert status == 200, (parameters, body)
        return json.loads(body)["data"]

    def write(self, series):
        """By the remote write protocol. Each series maps milliseconds to a value, or to None."""
        request = b""
        for labels, samples in series.items():
            fields = [_field(1, _field(1, k.encode()) + _field(2, v.encode())) for k, v in labels]
            for at, value in samples.items():
                number = _STALE if value is None else struct.pack("<d", value)
                fields.append(_field(2, b"\x09" + number + b"\x10" + _varint(at)))
            request += _field(1, b"".join(fields))
        packed = bytes(cramjam.snappy.compress_raw(request))
        status, body = self._request("/api/v1/write", packed, {"Content-Encoding": "snappy"})
        assert status == 204, body


@contextmanager
def running_prometheus(folder, config):
    (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
    server = Prometheus()
    flags = "--config.file=prometheus.yml", "--storage.tsdb.path=data", "--log.level=warn"
    web = f"--web.listen-address=127.0.0.1:{server.port}", "--web.enable-remote-write-receiver"
    with background(prometheus(), *flags, *web, cwd=folder):
        wait_until(server.is_ready)
        yield server


class Screen:
    """Reads panels by Grafana's rules: a mapping first, and otherwise the thresholds."""

    def __init__(self, server, namespace, now):
        self._server, self._namespace, self._now = server, namespace, now

    def expand(self, query, step=60):
        job = "saiki-worker"
        (release,) = (v for v in DASHBOARD["templating"]["list"] if v["name"] == "release")
        for name, text in {
            "$namespace": self._namespace,
            "$job": job,
            "$release": re.match(release["regex"].strip("/"), job)[1],
            "$__interval": f"{step}s",
            "$__rate_interval": f"{step + 15}s",
        }.items():
            query = query.replace(name, text)
        return query

    def _now_of(self, target):
        found = self._server.get("query", query=self.expand(target["expr"]), time=self._now())
        return [(each["metric"], float(each["value"][1])) for each in found["result"]]

    def tile(self, title):
        """The word or the number, and the colour. By name, if the tile shows names."""
        panel = PANELS[title]
        shown = {
            _legend(target, labels): _display(value, panel["fieldConfig"]["defaults"])
            for target in panel["targets"]
            for labels, value in self._now_of(target)
        }
        return shown.get("", shown)

    def table(self, title):
        panel = PANELS[title]
        columns = panel["transformations"][0]["options"]["renameByName"]
        style = {p["id"]: p["value"] for p in panel["fieldConfig"]["overrides"][0]["properties"]}
        style = panel["fieldConfig"]["defaults"] | style
        return {
            tuple(_display(value, style)[0] if c == "Value" else labels.get(c, "") for c in columns)
            for labels, value in self._now_of(panel["targets"][0])
        }

    def history(self, title, seconds, step=60):
        """The values of each series, oldest first."""
        span = {"start": self._now() - seconds, "end": self._now(), "step": step}
        return {
            _legend(target, each["metric"]): [float(value) for _, value in each["values"]]
            for target in PANELS[title]["targets"]
            for each in self._server.get(
                "query_range", query=self.expand(target["expr"], step), **span
            )["result"]
        }


def _legend(target, labels):
    return re.sub(r"{{(\w+)}}", lambda m: labels.get(m[1], ""), target["legendFormat"]).strip()


def _display(value, style):
    assert math.isfinite(value)
    for mapping in style["mappings"]:
        options = mapping["options"]
        if mapping["type"] == "range":
            result = options["from"] <= value <= options["to"] and options["result"]
        else:
            result = options.get(f"{value:g}")
        if result:
            return result["text"], result["color"]
    reached = [s for s in style["thresholds"]["steps"] if s["value"] is None or s["value"] <= value]
    return value, reached[-1]["color"]
