"""The metrics of `saiki serve`. They name receivers, so they have a port of their own."""

import collections
from collections.abc import Iterator
from heapq import nlargest

from prometheus_client import Counter
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from streams.pipeline.sift import problems
from streams.signals.traits import TRAITS
from streams.web import health
from streams.web.view import View

_NAMED_RECEIVERS = 10
_STATUSES = (200, 400, 401, 404, 408, 413, 429, 503)

GATEWAY_REQUESTS = Counter(
    "saiki_gateway_requests", "Requests to POST /v1/frames, by HTTP status.", ["status"]
)
GATEWAY_FRAMES = Counter(
    "saiki_gateway_frames", "What the requests that Kafka took held.", ["outcome"]
)

# A counter that first appears at 1 shows no increase.
for _status in _STATUSES:
    GATEWAY_REQUESTS.labels(_status)
for _outcome in ("accepted", "ignored", "damaged"):
    GATEWAY_FRAMES.labels(_outcome)


class ViewMetrics(Collector):
    """What the API would answer. It comes from Kafka, so it outlasts a restart of the workers."""

    def __init__(self, view: View) -> None:
        self._view = view

    def collect(self) -> Iterator[GaugeMetricFamily]:
        found = health.problems(self._view)
        troubles = GaugeMetricFamily(
            "saiki_serve_problems", "1 for each problem in /v1/status.", labels=["problem"]
        )
        for problem in health.PROBLEMS:
            troubles.add_metric([problem], problem in found)
        counts = GaugeMetricFamily(
            "saiki_receivers", "Receivers, as /v1/receivers lists them.", labels=["signal", "state"]
        )
        silences = GaugeMetricFamily(
            "saiki_receiver_silent_seconds",
            "Since its last record, for the ten of each signal that fell silent last.",
            labels=["receiver", "signal"],
        )
        # With no worker to renew their records, all receivers would seem silent.
        if self._view.is_current and "worker_silent" not in found:
            self._add_receivers(counts, silences)
        yield from (troubles, counts, silences)

    def _add_receivers(self, counts: GaugeMetricFamily, silences: GaugeMetricFamily) -> None:
        now = self._view.now()
        receivers = problems.expected(self._view.receivers.values(), now)
        states = problems.states(receivers, now)
        signals = {
            each["receiver"]: next((name for name in TRAITS if name in each["signals"]), "none")
            for each in receivers
        }
        counted = collections.Counter((signals[name], state) for name, state in states.items())
        for signal in (*TRAITS, "none"):
            for state in health.RECEIVER_STATES:
                counts.add_metric([signal, state], counted[signal, state])
        silent = [each for each in receivers if states[each["receiver"]] == "silent"]
        for signal in (*TRAITS, "none"):
            own = (each for each in silent if signals[each["receiver"]] == signal)
            latest = nlargest(_NAMED_RECEIVERS, own, key=lambda each: each["last_heard_at"])
            for each, seconds in zip(latest, problems.measures(latest, now)["silent"], strict=True):
                silences.add_metric([each["receiver"], signal], seconds)
