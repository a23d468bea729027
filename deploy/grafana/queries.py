"""The dashboard's PromQL.

A gauge keeps its last value when its source stops, and an empty answer looks like "nothing is
wrong". So a figure of the tracker's is taken only while the tracker is current, and where there
is no figure, a tile or a table says why.
"""

from enum import IntEnum

from streams.pipeline.reports import LIVE_FOR
from streams.pipeline.sift.problems import LIMITS

STALE, NOT_KNOWN, NOTHING = -1, -2, -3
"""In place of a figure. No real one is negative."""

# Seconds. The rules have the same limits.
STALLED, LATE, SLOW_ALERT, NO_FRAMES = 30, 5, 1, LIVE_FOR // 1000
_OLDEST_SAMPLE = 90
"""If samples stop coming with no failed scrape, Prometheus repeats the last for five minutes."""


def _series(job: str, name: str, *matchers: str) -> str:
    return name + "{" + ", ".join(['namespace="$namespace"', job, *matchers]) + "}"


def worker(name: str, *matchers: str) -> str:
    return _series('job="$job"', name, *matchers)


def serve(name: str, *matchers: str) -> str:
    return _series('job=~"$release(-serve)?"', name, *matchers)


def watcher(name: str, *matchers: str) -> str:
    return _series('job=~"$release(-watch)?"', name, *matchers)


def first_of(*queries: str) -> str:
    """The first that has an answer."""
    return "\nor on () ".join(f"({each})" for each in queries)


def labelled(query: str, **labels: str) -> str:
    for name, text in labels.items():
        query = f'label_replace({query}, "{name}", "{text}", "", "")'
    return query


def _copied(query: str, source: str, target: str, text: str = "$1", pattern: str = "(.*)") -> str:
    return f'label_replace({query}, "{target}", "{text}", "{source}", "{pattern}")'


def _age(series: str) -> str:
    """At the time of the scrape, so that the interval between scrapes does not count."""
    return f"(timestamp({series}) - ({series} > 0))"


_STEP = worker("saiki_tracker_timestamp_seconds")
_READY = f"({worker('saiki_worker_ready')} == 1)"
_BEHIND = f"({worker('saiki_reading_backlog')} == 1)"
_WORKING = f"({_READY} or {_BEHIND})"
_CURRENT_TRACKER = (
    f"({_age(_STEP)} <= {STALLED} and time() - timestamp({_STEP}) <= {_OLDEST_SAMPLE}"
    f" and {_WORKING} and on (instance) {worker('saiki_active_alerts')})"
)


def tracker(name: str, *matchers: str) -> str:
    """A gauge, from the worker that runs the tracker, while that is current."""
    return f"({worker(name, *matchers)} and on (instance) {_CURRENT_TRACKER})"


def while_current(query: str) -> str:
    return f"(({query}) and on () {_CURRENT_TRACKER})"


def or_stale(*queries: str) -> str:
    return first_of(*queries, f"vector({STALE})")


def rate(series: str, by: str) -> str:
    return f"sum by ({by}) (rate({series}[$__rate_interval]))"


def counted(series: str, by: str) -> str:
    """What a worker's counter gained in each step, exactly, so that a single alert gets its bar.

    `increase` misses what happens between two steps' samples, and before a worker's first scrape.
    """

    def ends(of: str) -> tuple[str, str]:
        return f"last_over_time({of}[$__interval])", f"last_over_time({of}[1d] offset $__interval)"

    now, before = ends(series)
    restarted = " != ".join(ends(worker("process_start_time_seconds")))
    before_restart = f"((max_over_time({series}[$__interval]) > {now}) - {before} > 0)"
    steady = f"{now} - {before} >= 0 unless on (instance) {restarted}"
    return f"sum by ({by}) (({steady}) or {now} + {before_restart} or {now}) > 0"


# Are we late?

TRACKER_DELAY = f"clamp_min(min({_age(_STEP)}), 0)"
# A worker that reads nothing is taken to be able to read 20 records a second.
BACKLOG = while_current(
    f"max(sum by (instance) ({worker('saiki_consumer_lag')}) / clamp_min("
    f"sum by (instance) (rate({worker('saiki_records_total')}[5m])), 20))"
)
DELAY_SHOWN = first_of(f"{TRACKER_DELAY} > {LATE}", while_current(TRACKER_DELAY))
"""A long delay is true even of a tracker that has stopped."""
LATENESS = or_stale(f"{BACKLOG} > {TRACKER_DELAY}", DELAY_SHOWN)


def latency(quantile: float) -> str:
    buckets = worker("saiki_alert_latency_seconds_bucket")
    return f"histogram_quantile({quantile}, sum by (le) (rate({buckets}[5m])))"


# Would a warning get through?

WORKERS_READY = first_of(f"count({_READY})", "vector(0)")


def _last_frame(*matchers: str) -> str:
    age = _age(worker("saiki_last_frame_timestamp_seconds", *matchers))
    return f"clamp_min(min({age} and on (instance) {_CURRENT_TRACKER}), 0)"


# The satellites never stop. Once they have been heard, radio and TV cannot stand in for them.
LAST_FRAME = first_of(_last_frame('signal="QZSS"'), _last_frame())
_HEARING = f"(({LAST_FRAME}) <= {NO_FRAMES} unless on () {_BEHIND})"


def _firing(*matchers: str) -> str:
    # A rule that finds no series at all cannot tell their namespace.
    scope = 'namespace=~"$namespace|", job=~"$job|$release-(serve|watch)"'
    return "ALERTS{" + ", ".join([scope, 'alertstate="firing"', *matchers]) + "}"


def _fleet_too_small(to: str) -> str:
    return tracker("saiki_fleet_suffices", f'to="{to}"') + " == 0"


class Verdict(IntEnum):
    YES = 0
    NO_WORKER = 1
    TRACKER_STALLED = 2
    NO_FRAMES = 3
    TOO_FEW_SITES = 4
    LATE = 5
    AT_RISK = 6
    UNCONFIRMED = 7


VERDICT = first_of(
    f"vector({Verdict.NO_WORKER}) unless on () {_WORKING}",
    f"vector({Verdict.TRACKER_STALLED}) unless on () {_CURRENT_TRACKER}",
    f"vector({Verdict.LATE}) and on () {_BEHIND}",
    f"vector({Verdict.NO_FRAMES}) unless on () {_HEARING}",
    f"vector({Verdict.TOO_FEW_SITES}) and on () {_fleet_too_small('publish')}",
    f"vector({Verdict.LATE}) and on () ({BACKLOG} > {LATE} or {TRACKER_DELAY} > {LATE})",
    f"vector({Verdict.AT_RISK}) and on () " + _firing('severity="critical"'),
    f"vector({Verdict.UNCONFIRMED}) and on () {_fleet_too_small('confirm')}",
    f"vector({Verdict.YES})",
)
FIRING = first_of(
    f"count by (alertname, severity) ({_firing()})", labelled("vector(0)", alertname="None")
)


# What is in force?


# The full names would push the mark of an unconfirmed alert out of its column.
_SHORT_NAMES = {
    "earthquake_early_warning": "early warning",
    "seismic_intensity": "intensity",
    "nw_pacific_tsunami": "NW Pacific",
    "emergency_broadcast": "broadcast",
    "local_government": "municipal",
}


def _in_force(by: str, *matchers: str) -> str:
    """The label `what` is the category, and says so if the alert is not confirmed."""
    severities = tracker("saiki_active_severity", *matchers)
    for category, name in _SHORT_NAMES.items():
        severities = _copied(severities, "category", "category", name, category)
    marked = _copied(
        severities, "verification", "doubt", ", unconfirmed", "UNCONFIRMED|CORROBORATED"
    )
    return f'max by ({by}) (label_join({marked}, "what", "", "category", "doubt"))'


# The earthquake's own report is often more severe, and must not hide its tsunami.
_WORST = " or ".join(
    f"topk(1, {_in_force('what', each)})" for each in ('category="tsunami"', 'category!="tsunami"')
)
# With no frames, or with frames unread, that nothing is in force is no all-clear.
_NONE_IN_FORCE = (
    f"vector({NOTHING}) and on () {_HEARING}",
    while_current(f"vector({NOT_KNOWN})"),
)
WORST_IN_FORCE = or_stale(_WORST, *_NONE_IN_FORCE)
IN_FORCE = or_stale(_in_force("what, prefecture"), *_NONE_IN_FORCE)
ALERTS_IN_FORCE = or_stale(
    f"sum(max by (category) ({tracker('saiki_active_alerts')})) > 0",
    f"vector(0) and on () {_HEARING}",
    _NONE_IN_FORCE[1],
)


# Who is missing?

# An EWS receiver has nothing to send on most days.
_NOT_EWS = 'signal!="EWS"'
_SILENT_BY_SERVE = serve("saiki_receivers", 'state="silent"', _NOT_EWS)
_SUSPECT = serve("saiki_receivers", 'state="suspect"')
_SILENT_BY_WORKERS = worker("saiki_troubled_receivers", 'problem="silent"')
# A worker forgets the silent when it restarts, so its zero proves nothing.
_SILENT = first_of(f"max(sum by (instance) ({_SILENT_BY_SERVE}))", f"sum({_SILENT_BY_WORKERS}) > 0")
_SATELLITES = tracker("saiki_satellite_heard")


def _if_known(query: str) -> str:
    return or_stale(while_current(first_of(query, f"vector({NOT_KNOWN})")))


SILENT_RECEIVERS = _if_known(_SILENT)
UNHEARD_SATELLITES = _if_known(f"sum(1 - max by (satellite) ({_SATELLITES}))")
SUSPECT_RECEIVERS = _if_known(f"max(sum by (instance) ({_SUSPECT}))")
SILENT_FOR = f"max by (receiver) ({serve('saiki_receiver_silent_seconds', _NOT_EWS)})"
MEASURES = {
    problem: f"max by (receiver) (abs({worker(name)}))"
    for problem, name in (
        ("bad_frames", "saiki_receiver_bad_ratio"),
        ("disputed", "saiki_receiver_disputed_ratio"),
        ("clock_skew", "saiki_receiver_clock_skew_seconds"),
    )
}


def worst(problem: str) -> str:
    if problem == "silent":
        query, source = SILENT_FOR, _SILENT_BY_SERVE
    else:
        query, source = MEASURES[problem], _READY
    found = f"topk(10, {query} > 0)", f"vector({NOTHING}) and on () {source}"
    return _if_known(first_of(*found))


_TROUBLES = [
    labelled(_copied(f"{_SATELLITES} == 0", "satellite", "who", "PRN $1"), problem="not heard"),
    *(
        labelled(_copied(query, "receiver", "who"), problem=problem.replace("_", " "))
        for problem, query in (
            ("silent", SILENT_FOR),
            *((name, f"{query} > {LIMITS[name]}") for name, query in MEASURES.items()),
        )
    ),
]
MISSING = first_of(
    while_current(f"count by (who, problem) ({' or '.join(_TROUBLES)})"),
    while_current(labelled("vector(0)", who="Nobody") + f" and on () {_SILENT_BY_SERVE}"),
    while_current(labelled("vector(0)", who="saiki serve", problem="NOT KNOWN")),
    labelled("vector(0)", problem="STALE"),
)
