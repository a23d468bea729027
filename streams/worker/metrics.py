"""Every metric of the worker. No label takes its values freely from the input."""

import collections
from collections.abc import Iterable, Mapping, Sequence
from heapq import nlargest
from itertools import compress
from typing import Any

from prometheus_client import Counter, Gauge, Histogram, disable_created_metrics

from streams.alerts.event import CATEGORIES, LEVELS, SEVERITIES, AlertEvent
from streams.clock import SECOND
from streams.kafka.topic_check import NEEDS
from streams.kafka.topics import SIGHTINGS, Topic
from streams.pipeline.crosscheck import levels
from streams.pipeline.reports import satellite_bit
from streams.pipeline.sift import problems
from streams.pipeline.tracker import Tracker
from streams.signals.qzss.l1s import LIVE_SATELLITES
from streams.signals.tables import table

disable_created_metrics()  # type: ignore[no-untyped-call]

_WORST_RECEIVERS = 10

# Each worker, for the partitions that it sifts.
FRAMES = Counter(
    "saiki_frames",
    "Frames by outcome (new to their partition, copy, idle, or the reason for refusal).",
    ["outcome", "satellite"],
)
REJECTS = Counter(
    "saiki_rejects",
    "Input set aside. The reasons internal_error and undeliverable are faults of Saiki.",
    ["reason"],
)
LAG = Gauge("saiki_consumer_lag", "Records not yet read.", ["topic", "partition"])
RECORDS = Counter("saiki_records", "Records of frames read. The lag is in the same unit.")
LOST_RECORDS = Counter("saiki_lost_records", "Records of frames that Kafka deleted unread.")
TOPIC_FAULTS = Gauge(
    "saiki_topic_faults", "1 while a topic has a setting that must be mended.", ["topic", "setting"]
)
PRODUCE_FAILURES = Counter("saiki_produce_failures", "Failed attempts to write.", ["topic"])
TROUBLED_RECEIVERS = Gauge(
    "saiki_troubled_receivers",
    "Receivers with each problem, of those that this worker has heard.",
    ["problem"],
)
BAD_SHARE = Gauge(
    "saiki_receiver_bad_ratio", "Share of bad frames, for the worst ten.", ["receiver"]
)
DISPUTED_SHARE = Gauge(
    "saiki_receiver_disputed_ratio", "Share of disputed frames, for the worst ten.", ["receiver"]
)
CLOCK_SKEW = Gauge(
    "saiki_receiver_clock_skew_seconds",
    "The receiver's clock minus the broker's, for the worst ten.",
    ["receiver"],
)
READY = Gauge("saiki_worker_ready", "1 while /readyz succeeds.")
READING_BACKLOG = Gauge("saiki_reading_backlog", "1 while /readyz fails for a backlog of frames.")
STANDBY_READY = Gauge("saiki_standby_ready", "1 on a standby that could take over at once.")
TAKEOVERS = Counter("saiki_takeovers", "Times that this standby took over from a silent leader.")

# The one worker that runs the tracker. The others report zero, or nothing.
TRACKING = Gauge("saiki_tracker_running", "1 on the worker that runs the tracker.")
LAST_STEP = Gauge(
    "saiki_tracker_timestamp_seconds", "The broker's time of the last report that was handled."
)
ALERTS = Counter("saiki_alerts", "Alerts published for the first time.", ["category", "status"])
EVENTS = Counter("saiki_events", "Revisions published, by their level.", ["verification"])
LATENCY = Histogram(
    "saiki_alert_latency_seconds",
    "From the broker taking a frame to the broker taking the new or changed alert.",
    buckets=(0.005, 0.01, 0.015, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60),
)
UNKNOWN_CODES = Counter("saiki_unknown_codes", "Codes that no table has.", ["table"])
INCOMPLETE_TEXTS = Counter("saiki_incomplete_texts", "Paged texts given up with pages missing.")
OPEN_ASSEMBLIES = Gauge("saiki_open_assemblies", "Alerts for which more parts may come.")
ACTIVE_ALERTS = Gauge("saiki_active_alerts", "Real alerts in force.", ["category"])
ACTIVE_SEVERITY = Gauge(
    "saiki_active_severity",
    "The highest severity in force, from 0 (unknown) and 1 (minor) to 4 (extreme).",
    ["category", "prefecture", "verification"],
)
DISPUTED_MESSAGES = Gauge("saiki_disputed_messages", "Remembered messages that are in dispute.")
REMEMBERED_ALERTS = Gauge("saiki_remembered_alerts", "Alerts in the tracker's state.")
WAITING_MESSAGES = Gauge(
    "saiki_waiting_messages", "Messages that few sites have heard, waiting at the gate."
)
LISTENING_SITES = Gauge("saiki_listening_sites", "The fleet, of which a share confirms a message.")
SITES_TO_CONFIRM = Gauge("saiki_sites_to_confirm", "The fewest that confirm a QZSS message now.")
FLEET_SUFFICES = Gauge(
    "saiki_fleet_suffices",
    "1 if a message that the whole fleet hears reaches CONFIRMED, or the level that is published.",
    ["to"],
)
SATELLITE_HEARD = Gauge(
    "saiki_satellite_heard", "1 for a live satellite heard in the last minute.", ["satellite"]
)
CHECKPOINT_BYTES = Gauge("saiki_checkpoint_bytes", "The size of the last checkpoint.")
LIVE_RECEIVERS = Gauge("saiki_live_receivers", "Receivers heard in the last minute.", ["signal"])
LIVE_SATELLITE_COUNT = Gauge("saiki_live_satellites", "Satellites heard in the last minute.")
LAST_FRAME = Gauge(
    "saiki_last_frame_timestamp_seconds", "When a valid frame last arrived; 0 if never.", ["signal"]
)
REREAD_REPORTS = Counter(
    "saiki_reread_reports", "Earlier reports that the tracker had to fetch, as after a restart."
)

# A counter that first appears at 1 shows no increase, so the first alert would go unseen.
for _category in CATEGORIES:
    for _status in ("ACTUAL", "DRILL"):
        ALERTS.labels(_category, _status)
for _level in LEVELS[1:]:
    EVENTS.labels(_level)
for _reason in ("bad_crc", "flood", "internal_error", "undeliverable"):
    REJECTS.labels(_reason)
for _prn in LIVE_SATELLITES:
    FRAMES.labels("copy", _prn)
for _topic in ("alerts", "drills", "sightings"):
    PRODUCE_FAILURES.labels(_topic)
for _topic, _settings in NEEDS.items():
    for _setting in _settings:
        TOPIC_FAULTS.labels(_topic, _setting)
UNKNOWN_CODES.labels("dcr_disaster_category")


def count_frames(outcomes: Mapping[str, dict[int | None, int]]) -> None:
    """Move a sifter's counts here."""
    for outcome, by_satellite in outcomes.items():
        for prn, count in by_satellite.items():
            label = "none" if prn is None else str(prn) if satellite_bit(prn) else "other"
            FRAMES.labels(outcome, label).inc(count)
        by_satellite.clear()


def count_event(event: AlertEvent, latency_ms: int | None) -> None:
    changes = event["changes"]
    EVENTS.labels(event["verification"]["level"]).inc()
    if "NEW" in changes:
        ALERTS.labels(event["category"], event["status"]).inc()
    if "NEW" in changes or "CONTENT" in changes:
        for code in event["unknown_codes"]:
            UNKNOWN_CODES.labels(code.partition(":")[0]).inc()
        if latency_ms is not None:
            LATENCY.observe(max(0, latency_ms) / SECOND)
    given_up = event["assembly"]["state"] == "INCOMPLETE" and {"NEW", "ASSEMBLY"} & {*changes}
    if given_up and not event["verification"]["split_from"]:
        INCOMPLETE_TEXTS.inc()


def count_failed_write(topic: Topic) -> None:
    PRODUCE_FAILURES.labels(topic.suffix).inc()


def show_progress(published_at: int, lag: int) -> None:
    LAG.labels(SIGHTINGS.suffix, "0").set(lag)
    if published_at:
        TRACKING.set(1)
        LAST_STEP.set(published_at / SECOND)


def show_tracker(tracker: Tracker, heartbeats: Sequence[dict[str, Any]]) -> None:
    alerts = tracker.state.alerts.by_id.values()
    states = (alert.published.facts.assembly["state"] for alert in alerts if alert.published)
    in_force = {event["alert_id"]: event["category"] for event in tracker.active.values()}
    by_category = collections.Counter(in_force.values())
    REMEMBERED_ALERTS.set(len(alerts))
    WAITING_MESSAGES.set(len(tracker.state.waiting))
    OPEN_ASSEMBLIES.set(sum(state == "PARTIAL" for state in states))
    DISPUTED_MESSAGES.set(len(tracker.disputed_messages()))
    for category in CATEGORIES:
        ACTIVE_ALERTS.labels(category).set(by_category[category])
    _show_places(tracker.active.values())
    _show_fleet(tracker, heartbeats)
    for beat in heartbeats:
        last = beat["last_frame_at"]
        LAST_FRAME.labels(beat["signal"]).set(last.timestamp() if last else 0)
        LIVE_RECEIVERS.labels(beat["signal"]).set(beat["receivers"])


def _show_fleet(tracker: Tracker, heartbeats: Sequence[dict[str, Any]]) -> None:
    settings, listening = tracker.settings, tracker.state.fleet.count()
    (qzss,) = (each for each in heartbeats if each["signal"] == "QZSS")
    heard = qzss["satellites"]
    LISTENING_SITES.set(listening)
    SITES_TO_CONFIRM.set(levels.sites_to_confirm(listening, settings))
    LIVE_SATELLITE_COUNT.set(len(heard))
    SATELLITE_HEARD.clear()
    # Some receivers do not say which satellite they hear.
    if qzss["last_frame_at"] and (heard or not qzss["receivers"]):
        for prn in settings.live_satellites:
            SATELLITE_HEARD.labels(prn).set(prn in heard)

    if qzss["last_frame_at"]:
        best = levels.best_possible(min(listening, qzss["receivers"]), len(heard), settings)
    else:
        best = levels.best_possible(max(each["receivers"] for each in heartbeats), None, settings)
    for purpose, needed in ("confirm", "CONFIRMED"), ("publish", settings.min_level):
        FLEET_SUFFICES.labels(purpose).set(best in LEVELS[LEVELS.index(needed) :])


def _show_places(in_force: Iterable[AlertEvent]) -> None:
    highest: dict[tuple[str, int, str], int] = {}
    # An alert's subjects mostly share one event.
    for event in {id(each): each for each in in_force}.values():
        areas = [(a["prefectures"], a["severity"]) for a in event["areas"] if not a["lifted"]]
        for prefectures, word in areas or [(event["prefectures"], event["severity"])]:
            for prefecture in prefectures or [0]:
                key = event["category"], prefecture, event["verification"]["level"]
                highest[key] = max(highest.get(key, 0), SEVERITIES.index(word))
    names = table("dcr_prefecture")
    ACTIVE_SEVERITY.clear()
    for (category, prefecture, level), severity in highest.items():
        name = names[prefecture]["en"].split()[0] if prefecture in names else "none"
        ACTIVE_SEVERITY.labels(category, name, level).set(severity)


def hide_tracker() -> None:
    """The tracker runs elsewhere, and sums over the workers must not count it twice."""
    for gauge in (
        LAG.labels(SIGHTINGS.suffix, "0"),
        TRACKING,
        REMEMBERED_ALERTS,
        WAITING_MESSAGES,
        LISTENING_SITES,
        SITES_TO_CONFIRM,
        OPEN_ASSEMBLIES,
        DISPUTED_MESSAGES,
        LIVE_SATELLITE_COUNT,
        CHECKPOINT_BYTES,
    ):
        gauge.set(0)
    for labelled in (
        ACTIVE_ALERTS,
        ACTIVE_SEVERITY,
        LIVE_RECEIVERS,
        LAST_FRAME,
        FLEET_SUFFICES,
        SATELLITE_HEARD,
    ):
        labelled.clear()


def show_receivers(receivers: Iterable[dict[str, Any]], now: int) -> None:
    """A silent receiver has no other problem, and its last figures must not pass for health."""
    expected = problems.expected(receivers, now)
    measures = problems.measures(expected, now)
    is_live = [seconds <= problems.LIMITS["silent"] for seconds in measures.pop("silent")]
    TROUBLED_RECEIVERS.labels("silent").set(is_live.count(False))
    names = [each["receiver"] for each in compress(expected, is_live)]
    gauges = {"bad_frames": BAD_SHARE, "disputed": DISPUTED_SHARE, "clock_skew": CLOCK_SKEW}
    for problem, gauge in gauges.items():
        values = list(compress(measures[problem], is_live))
        sizes, limit = list(map(abs, values)), problems.LIMITS[problem]
        TROUBLED_RECEIVERS.labels(problem).set(len([size for size in sizes if size > limit]))
        gauge.clear()
        for _, value, name in nlargest(_WORST_RECEIVERS, zip(sizes, values, names, strict=True)):
            gauge.labels(name).set(value)
