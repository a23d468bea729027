"""A deployment whose minutes pass in milliseconds, scraped into a real Prometheus.

Frames go through the real intake, gate and tracker, and the samples are those of the real metrics
of the worker and of `saiki serve`. Only the clock and the topics between them are replaced.
"""

import json
import runpy
from collections import defaultdict
from datetime import UTC, datetime
from types import SimpleNamespace

import yaml
from prometheus_client.metrics import MetricWrapperBase

from streams import Frame, Settings
from streams.clock import SECOND
from streams.kafka.batches import encode_batch
from streams.pipeline.gate import Gate
from streams.pipeline.tracker import Tracker
from streams.web.metrics import ViewMetrics
from streams.web.view import View
from streams.worker import metrics
from streams.worker.intake import Intake
from tests.deploy.prometheus import Screen
from tests.deploy.tools import CHART, prometheus, run
from tests.support.air import FOUR, NULL, T0, fleet

SCRAPE_SECONDS, _STEP_SECONDS = 15, 5
RULES = yaml.safe_load((CHART / "files/rules.yaml").read_text())["groups"][0]["rules"]
_PROBE = runpy.run_path(str(CHART / "files/drill.py"))["record"]
_METRICS = [each for each in vars(metrics).values() if isinstance(each, MetricWrapperBase)]


def _samples(collectors):
    """Each with whether it counts up from the start of its process."""
    return {
        (sample.name, *sample.labels.items()): (sample.value, family.type != "gauge")
        for collector in collectors
        for family in collector.collect()
        for sample in family.samples
    }


class Stage(Screen):
    """Seven receivers hear four satellites, until a test changes that."""

    def __init__(self, server, namespace, folder, **settings):
        super().__init__(server, namespace, lambda: self.now / SECOND)
        self.now, self.lag = T0, 0
        self.receivers, self.satellites = fleet(7), list(FOUR)
        self.kafka_answers = self.worker_runs = self.serve_is_scraped = True
        self.reads_a_backlog = False
        self._folder = folder
        self._gate = Gate(Tracker(Settings(**settings)))
        self._view = View(lambda: self.now)
        self._series, self._scraped = defaultdict(dict), set()
        self.restart_worker()

    def restart_worker(self):
        """The tracker has its checkpoint, and the sifter has nothing."""
        self._intake = Intake(0, self._gate.tracker.settings, False)
        self._started_at, self._counted_before = self.now, _samples(_METRICS)
        metrics.hide_tracker()

    def send(self, data, receivers=None):
        frames = [Frame("QZSS", data, prn, self.now) for prn in self.satellites]
        self._take(receivers or self.receivers, encode_batch(frames, sent_at=self.now))

    def helm_test(self):
        """Returns the events."""
        return self._take(["helm-test-1", "helm-test-2"], _PROBE(datetime(2010, 1, 1, tzinfo=UTC)))

    def _take(self, names, value):
        stamp = {"timestamp": self.now, "timestamp_type": 1, "headers": (), "value": value}
        where = {"topic": "frames", "partition": 0, "offset": 0}
        self._intake.take(SimpleNamespace(key=name.encode(), **stamp, **where) for name in names)
        metrics.RECORDS.inc(len(names))
        self._intake.note_end_reached(self.now)
        report = self._intake.sifter.report(self.now)
        report = report._replace(receptions=self._intake.sifter.receptions(self.now))
        output = self._gate.step(report, self.now)
        assert not output.failures
        for event in output.events:
            metrics.count_event(event, 20)
        return output.events

    def run(self, seconds):
        fresh = defaultdict(dict)
        for _ in range(seconds // _STEP_SECONDS):
            self.now += _STEP_SECONDS * SECOND
            self._view.set_current(self.kafka_answers)
            if self.kafka_answers and self.worker_runs:
                self.send(NULL)
                self._do_what_the_workers_timers_do()
            if (self.now - T0) % (SCRAPE_SECONDS * SECOND) == 0:
                found = self._scrape()
                for labels, value in (dict.fromkeys(self._scraped) | found).items():
                    fresh[labels][self.now] = self._series[labels][self.now] = value
                self._scraped = set(found)
        if fresh:
            self._server.write(fresh)

    def _do_what_the_workers_timers_do(self):
        tracker, sifter = self._gate.tracker, self._intake.sifter
        beats = tracker.heartbeats(self.now)
        sifter.note_disputes(tracker.disputed_messages())
        metrics.count_frames(sifter.outcomes)
        metrics.show_progress(self.now, self.lag)
        metrics.show_tracker(tracker, beats)
        metrics.show_receivers(sifter.health(), self.now)
        self._view.heartbeats = {each["signal"]: each for each in beats}
        self._view.receivers |= {each["receiver"]: each for each in sifter.health()}

    def _scrape(self):
        worker = {("up",): self.worker_runs}
        if self.worker_runs:
            for key, (value, counts) in _samples(_METRICS).items():
                worker[key] = value - counts * self._counted_before.get(key, [0])[0]
            worker["saiki_worker_ready",] = self.kafka_answers and not self.reads_a_backlog
            worker["saiki_reading_backlog",] = self.reads_a_backlog
            worker["process_start_time_seconds",] = self._started_at / SECOND
        jobs = {"saiki-worker": worker}
        if self.serve_is_scraped:
            served = _samples([ViewMetrics(self._view)])
            jobs["saiki-serve"] = {("up",): 1} | {key: each[0] for key, each in served.items()}
        return {
            self._labels(name, job=job, instance=f"{job}-0", **dict(labels)): float(value)
            for job, samples in jobs.items()
            for (name, *labels), value in samples.items()
        }

    def _labels(self, name, **labels):
        return tuple(sorted((labels | {"__name__": name, "namespace": self._namespace}).items()))

    def assert_firing(self, *names):
        """promtool runs the rules over all that was scraped. The panels then see these alerts."""
        firing = 'group by (alertname) (ALERTS{alertstate="firing"})'
        expected = [{"labels": f'{{alertname="{name}"}}', "value": 1} for name in names]
        at = f"{(self.now - T0) // SECOND}s"
        test = {
            "interval": f"{SCRAPE_SECONDS}s",
            "input_series": [self._for_promtool(*each) for each in self._series.items()],
            "promql_expr_test": [{"expr": firing, "eval_time": at, "exp_samples": expected}],
        }
        rules = {"rule_files": [str(CHART / "files/rules.yaml")], "evaluation_interval": "15s"}
        (file := self._folder / "staged.yaml").write_text(json.dumps(rules | {"tests": [test]}))
        run(prometheus("promtool"), "test", "rules", file)
        for rule in (each for each in RULES if each["alert"] in names):
            labels = {"alertname": rule["alert"], "alertstate": "firing", **rule["labels"]}
            series = self._labels("ALERTS", job="saiki-worker", **labels)
            self._server.write({series: {self.now: 1, self.now + 1: None}})

    def _for_promtool(self, labels, samples):
        """Its clock begins at 0."""
        is_time = dict(labels)["__name__"].endswith("_timestamp_seconds")
        values = []
        for at in range(T0, self.now + 1, SCRAPE_SECONDS * SECOND):
            value = samples.get(at, "_")
            if is_time and value and value != "_":
                value -= T0 / SECOND
            values.append("stale" if value is None else str(value))
        selector = ", ".join(f'{name}="{text}"' for name, text in labels)
        return {"series": f"{{{selector}}}", "values": " ".join(values)}
