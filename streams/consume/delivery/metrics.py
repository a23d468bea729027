"""The watcher's metrics."""

from prometheus_client import Counter, Gauge, Histogram

OUTCOMES = ("delivered", "failed", "refused", "stale")

NOTICES = Counter("saiki_watch_notices_total", "Notices given", ["change"])
HEARING = Gauge("saiki_watch_hearing", "1 while the watcher can hear warnings")
DELIVERIES = Counter(
    "saiki_watch_deliveries_total",
    "Attempts: delivered, failed (it is retried), or given up as refused or stale",
    ["target", "outcome"],
)
WAITING = Gauge("saiki_watch_waiting_notices", "Notices that a target has yet to take", ["target"])
DELAY = Histogram(
    "saiki_watch_delivery_seconds",
    "From a notice to the target's answer",
    ["target"],
    buckets=(0.01, 0.05, 0.25, 1, 5, 30, 300),
)
