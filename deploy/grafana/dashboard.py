"""The dashboard. `make dashboard` writes it to helm/files/dashboard.json.

The first screen has a column for each of four questions, and the rows below have the details.
To add a panel, add it to a column or a row: its place and its id follow.
"""

import json
from itertools import count, pairwise
from pathlib import Path

from grafana_foundation_sdk.builders import dashboard, stat
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models import dashboard as models
from grafana_foundation_sdk.models.common import VizOrientation

from deploy.grafana import queries as q
from deploy.grafana.panels import (
    ATTENTION,
    BAD,
    DATASOURCE,
    GOOD,
    GREY,
    PLAIN,
    Panel,
    answer,
    as_bars,
    graph,
    link,
    listing,
    note,
    tile,
    timeline,
    with_link,
    with_width,
)
from deploy.grafana.queries import Verdict, counted, rate, serve, tracker, watcher, worker
from streams.alerts.event import SEVERITIES
from streams.pipeline.sift.problems import LIMITS

FILE = Path(__file__).parents[2] / "helm/files/dashboard.json"

_GRID_WIDTH, _ROW_HEIGHT = 24, 7
_COLUMN_HEIGHTS = 4, 3, 7, 6
_NOTE_ID = 1000
# The chart replaces these two with the addresses of its release.
_MAP_URL, _RUNBOOK_URL = "http://127.0.0.1:8080", f"/d/saiki?viewPanel={_NOTE_ID}"

_VERDICTS: dict[int, tuple[str, str]] = {
    Verdict.YES: ("YES", GOOD),
    Verdict.NO_WORKER: ("NO: no worker ready", BAD),
    Verdict.TRACKER_STALLED: ("NO: tracker stalled", BAD),
    Verdict.NO_FRAMES: ("NO: no frames", BAD),
    Verdict.TOO_FEW_SITES: ("NO: fleet too small", BAD),
    Verdict.LATE: ("LATE", BAD),
    Verdict.AT_RISK: ("AT RISK: see alerts", BAD),
    Verdict.UNCONFIRMED: ("YES, unconfirmed", ATTENTION),
}
_SEVERITIES = dict(enumerate(zip(SEVERITIES, (GREY, PLAIN, "yellow", BAD, "purple"), strict=True)))
_LEVELS = {"CONFIRMED": GOOD, "CORROBORATED": PLAIN, "UNCONFIRMED": "yellow", "DISPUTED": BAD}
_CATEGORIES = {
    "tsunami": "purple",
    "earthquake_early_warning": BAD,
    "seismic_intensity": ATTENTION,
    "hypocenter": "yellow",
    "weather": PLAIN,
    "j_alert": "#ff66c4",
    "nankai_trough": "dark-red",
    "nw_pacific_tsunami": "dark-purple",
    "volcano": "#a0522d",
    "ash_fall": "#c8b89a",
    "flood": "dark-blue",
    "typhoon": "#00b3b3",
    "marine": "super-light-blue",
    "l_alert": "#ffc2e2",
    "local_government": "dark-green",
    "overseas": "super-light-green",
    "emergency_broadcast": "#b5cc18",
    "regional_safety": "#808000",
    "unknown": GREY,
}
_PROBLEMS = {
    name: (name, ATTENTION)
    for name in ("not heard", *(problem.replace("_", " ") for problem in LIMITS))
} | {name: (name, GREY) for name in ("STALE", "NOT KNOWN")}

Column = list[list[Panel]]
"""From the top: the answer, two figures, the particulars, and the history."""


def _getting_through() -> Column:
    verdict = tile(
        "Would a warning get through?",
        "YES needs a ready worker, a current tracker, frames in the last minute, a fleet that can"
        " confirm, no backlog and no critical alert.",
        {"": q.VERDICT},
        colour=BAD,
        words=_VERDICTS,
    )
    workers = tile(
        "Workers ready",
        "With one, nothing takes over.",
        {"": q.WORKERS_READY},
        colour=BAD,
        steps={1: PLAIN, 2: GOOD},
    )
    last_frame = tile(
        "Last frame",
        "Since a live receiver's valid frame. Once QZSS has been heard, only QZSS counts.",
        {"": q.or_stale(q.LAST_FRAME, q.while_current(f"vector({q.NOTHING})"))},
        steps={15: ATTENTION, q.NO_FRAMES: BAD},
        words={q.NOTHING: ("NEVER", BAD)},
        unit="s",
    )
    firing = listing(
        "Firing alerts",
        "Of Saiki's Prometheus rules. If they are not loaded, there are none.",
        q.FIRING,
        {"alertname": "Alert", "severity": "Severity"},
        coloured="severity",
        words={"critical": ("critical", BAD), "warning": ("warning", ATTENTION)},
    )
    history = timeline(
        "Getting through, over time", "The answer above.", {" ": q.VERDICT}, _VERDICTS
    )
    return [
        [answer(verdict).data_links([link("Runbook", "${runbook:raw}")])],
        [workers, last_frame],
        [with_link(firing, "Alert", "Runbook", "${runbook:raw}#${__value.raw}")],
        [history],
    ]


def _new_alerts(title: str, status: str) -> Panel:
    series = worker("saiki_alerts_total", f'status="{status}"')
    queries = {"{{category}}": counted(series, "category")}
    about = "Published for the first time, whether or not they were confirmed."
    return as_bars(graph(title, about, queries, colours=_CATEGORIES))


def _in_force() -> Column:
    worst = tile(
        "What is in force?",
        "Any tsunami, and the most severe other alert. With no frames, it is not known that "
        "there is none.",
        {"{{what}} ": q.WORST_IN_FORCE},
        colour=GREY,
        words=_SEVERITIES,
    ).orientation(VizOrientation.HORIZONTAL)
    number = tile("Alerts in force", "Drills are left out.", {"": q.ALERTS_IN_FORCE}, colour=PLAIN)
    disputed = tile(
        "In dispute",
        "Messages that a few sites report and the fleet did not hear. Each is kept for a day.",
        {"": q.or_stale(f"max({tracker('saiki_disputed_messages')})")},
        steps={1: ATTENTION},
    )
    places = listing(
        "Where",
        "The highest severity in each prefecture. The map has the towns and coasts.",
        q.IN_FORCE,
        {"prefecture": "Prefecture", "what": "What", "Value": "Severity"},
        coloured="Value",
        words=_SEVERITIES,
    )
    return [
        [answer(worst).data_links([link("Live map", "${map:raw}")])],
        [number, disputed],
        [with_link(with_width(places, "Prefecture", 100), "Prefecture", "Live map", "${map:raw}")],
        [_new_alerts("New alerts", "ACTUAL")],
    ]


def _missing() -> Column:
    counts = tile(
        "Who is missing?",
        f"Receivers silent for {LIMITS['silent']:.0f} s, but for those of EWS, and live satellites"
        " unheard for a minute. Only `saiki serve` knows that no receiver is silent.",
        {"Receivers": q.SILENT_RECEIVERS, "Satellites": q.UNHEARD_SATELLITES},
        steps={1: ATTENTION},
    )
    sites = f"max({tracker('saiki_listening_sites')})"
    listening = tile(
        "Listening sites",
        "Those that deliver QZSS frames.",
        {"": q.or_stale(sites)},
        colour=BAD,
        steps={1: PLAIN},
    )
    suspect = tile(
        "Suspect",
        f"Receivers with over {LIMITS['bad_frames']:.0%} bad frames, over"
        f" {LIMITS['disputed']:.0%} disputed, or a clock over {LIMITS['clock_skew']:.0f} s off.",
        {"": q.SUSPECT_RECEIVERS},
        steps={1: ATTENTION},
    )
    names = listing(
        "Missing or suspect",
        "Up to ten of each kind. /v1/receivers has them all.",
        q.MISSING,
        {"who": "Who", "problem": "Problem"},
        coloured="problem",
        words=_PROBLEMS,
    )
    trust = graph(
        "Sites, and how many confirm",
        "A QZSS message is confirmed by the quorum, and over a share of the listening sites.",
        {"listening": sites, "needed to confirm": f"max({tracker('saiki_sites_to_confirm')})"},
        colours={"listening": PLAIN, "needed to confirm": ATTENTION},
    )
    return [[answer(counts)], [listening, suspect], [names], [trust.decimals(0)]]


def _lateness() -> Column:
    def seconds(title: str, about: str, query: str) -> stat.Panel:
        return tile(title, about, {"": query}, steps={q.LATE: BAD}, unit="s")

    late = seconds("Are we late?", "The larger of the two below.", q.LATENESS)
    delay = seconds(
        "Tracker delay", "The age of the last report that it handled.", q.or_stale(q.DELAY_SHOWN)
    )
    backlog = seconds(
        "Backlog", "Unread input, on the worker that is furthest behind.", q.or_stale(q.BACKLOG)
    )
    latency = graph(
        "Frame to alert",
        "Over five minutes, drills included. The line is the limit of SaikiSlowAlerts.",
        {"median": q.latency(0.5), "99th percentile": q.latency(0.99)},
        unit="s",
        colours={"median": PLAIN, "99th percentile": "purple"},
        target=q.SLOW_ALERT,
    )
    history = graph(
        "Delay and backlog",
        "Above the line, we are late.",
        {"tracker delay": q.TRACKER_DELAY, "backlog": q.BACKLOG},
        unit="s",
        colours={"tracker delay": PLAIN, "backlog": "purple"},
        target=q.LATE,
    )
    return [[answer(late, (q.LATE, "On time"))], [delay, backlog], [latency], [history]]


def _receivers() -> list[Panel]:
    def worst(title: str, problem: str, unit: str) -> Panel:
        return listing(
            title,
            "Coloured above the limit that the API has too.",
            q.worst(problem),
            {"receiver": "Receiver", "Value": "Amount"},
            coloured="Value",
            unit=unit,
            limit=LIMITS[problem],
        )

    return [
        worst("Silent for", "silent", "s"),
        worst("Most bad frames", "bad_frames", "percentunit"),
        worst("Most disputed frames", "disputed", "percentunit"),
        worst("Worst clocks", "clock_skew", "s"),
    ]


def _input() -> list[Panel]:
    valid = worker("saiki_frames_total", 'outcome=~"new|copy|idle"')
    return [
        graph(
            "Live receivers",
            "Heard in the last minute. Old recordings and `helm test` do not count.",
            {"{{signal}}": f"max by (signal) ({tracker('saiki_live_receivers')})"},
            colours={"QZSS": PLAIN, "ISDBT": "purple", "EWS": "yellow"},
        ).decimals(0),
        graph(
            "Valid frames by satellite",
            "Each second, by PRN.",
            {"{{satellite}}": rate(valid, "satellite")},
            colours={"184": PLAIN, "185": "purple", "186": "yellow", "189": GOOD, "none": GREY},
        ),
        graph(
            "Rejects",
            "Each second. internal_error and undeliverable are faults of Saiki.",
            {"{{reason}}": rate(worker("saiki_rejects_total"), "reason")},
            colours={"internal_error": BAD, "undeliverable": "dark-red", "bad_crc": PLAIN},
        ),
        graph(
            "Gateway requests",
            "Each second, by HTTP status.",
            {"{{status}}": rate(serve("saiki_gateway_requests_total"), "status") + " > 0"},
            colours={"200": GOOD, "401": ATTENTION, "429": "yellow", "503": BAD},
        ).no_value("None, or saiki serve is not scraped"),
    ]


def _trust() -> list[Panel]:
    held = {
        "messages in dispute": "saiki_disputed_messages",
        "messages at the gate": "saiki_waiting_messages",
        "alerts awaiting parts": "saiki_open_assemblies",
    }
    gaps = {
        "texts with pages missing": counted(worker("saiki_incomplete_texts_total"), ""),
        "unknown in {{table}}": counted(worker("saiki_unknown_codes_total"), "table"),
    }
    revisions = {"{{verification}}": counted(worker("saiki_events_total"), "verification")}
    return [
        as_bars(graph("Events by level", "Drills included.", revisions, colours=_LEVELS)),
        graph(
            "Disputed or waiting",
            "A message waits at the gate if a few sites send more than their share.",
            {legend: f"max({tracker(name)})" for legend, name in held.items()},
            colours=dict(zip(held, (BAD, ATTENTION, PLAIN), strict=True)),
        ).decimals(0),
        _new_alerts("New drills", "DRILL"),
        as_bars(graph("Published with gaps", "Missing pages, and codes that no table has.", gaps)),
    ]


def _deliveries() -> list[Panel]:
    absent = "No watcher is scraped"
    buckets = watcher("saiki_watch_delivery_seconds_bucket")
    return [
        timeline(
            "The watcher hears",
            "A gap is a watcher that could not be scraped.",
            {"{{instance}}": watcher("saiki_watch_hearing")},
            {1: ("hears", GOOD), 0: ("deaf", BAD)},
        ).no_value(absent),
        graph(
            "Notices waiting",
            "For each target.",
            {"{{target}}": f"sum by (target) ({watcher('saiki_watch_waiting_notices')})"},
        ).no_value(absent),
        graph(
            "Delivery attempts",
            "Each second. A failed one is tried again. Refused and stale notices are given up.",
            {"{{outcome}}": rate(watcher("saiki_watch_deliveries_total"), "outcome")},
            colours={"delivered": GOOD, "failed": ATTENTION, "refused": BAD, "stale": "purple"},
        ).no_value(absent),
        graph(
            "Notice to delivery",
            "The 99th percentile over five minutes.",
            {"{{target}}": f"histogram_quantile(0.99, sum by (le, target) (rate({buckets}[5m])))"},
            unit="s",
            target=q.LATE,
        ).no_value(absent),
    ]


def _workers() -> list[Panel]:
    ready, running = worker("saiki_worker_ready"), worker("saiki_tracker_running")
    # A worker of the first release has no such metric.
    hot = f"({worker('saiki_standby_ready')} or 0 * {ready})"
    kind = f"clamp_max(1 + 2 * {running} + {hot}, 3)"
    role = f"max by (instance) ({ready} * {kind} or 0 * {worker('up')})"
    return [
        timeline(
            "Tracker and standby",
            "A takeover shows as the tracker moving to another line. A slow standby needs 6 s.",
            {"{{instance}}": role},
            {
                3: ("tracker", GOOD),
                2: ("standby", PLAIN),
                1: ("slow standby", ATTENTION),
                0: ("not ready", BAD),
            },
        ),
        graph(
            "Failed writes",
            "Each second, by topic.",
            {"{{topic}}": rate(worker("saiki_produce_failures_total"), "topic")},
            colours={"alerts": BAD, "drills": "yellow", "sightings": ATTENTION},
        ),
        graph(
            "CPU",
            "A worker can use one core, which is the line.",
            {"{{instance}}": rate(worker("process_cpu_seconds_total"), "instance")},
            unit="percentunit",
            target=1,
        ),
        graph(
            "Memory and checkpoint",
            "The state topic limits the size of a checkpoint.",
            {
                "{{instance}}": worker("process_resident_memory_bytes"),
                "checkpoint": f"max({worker('saiki_checkpoint_bytes')})",
            },
            unit="bytes",
        ),
    ]


def _variables() -> list[dashboard.QueryVariable | dashboard.TextBoxVariable]:
    def label(name: str, query: str) -> dashboard.QueryVariable:
        variable = dashboard.QueryVariable(name).label(name.title()).datasource(DATASOURCE)
        variable.sort(models.VariableSort.ALPHABETICAL_ASC).query(f"label_values({query})")
        return variable.refresh(models.VariableRefresh.ON_TIME_RANGE_CHANGED)

    def address(name: str, url: str) -> dashboard.TextBoxVariable:
        chosen = models.VariableOption(text=url, value=url)
        variable = dashboard.TextBoxVariable(name).label(f"{name.title()} URL")
        return variable.default_value(url).current(chosen)

    # The jobs of `saiki serve` and of the watcher are named after that of the workers.
    release = label("release", f"{worker('saiki_worker_ready')}, job").regex("/(.+?)(?:-worker)?$/")
    return [
        label("namespace", "saiki_worker_ready, namespace"),
        label("job", 'saiki_worker_ready{namespace="$namespace"}, job'),
        release.hide(models.VariableHide.HIDE_VARIABLE),
        address("map", _MAP_URL),
        address("runbook", _RUNBOOK_URL),
    ]


def build() -> dashboard.Dashboard:
    board = (
        dashboard.Dashboard("Saiki")
        .uid("saiki")
        .description("Japan's broadcast disaster warnings, from frames to alerts.")
        .tags(["saiki"])
        .refresh("10s")
        .time("now-1h", "now")
        .tooltip(models.DashboardCursorSync.CROSSHAIR)
        .link(link("Live map", "${map:raw}"))
        .link(link("Runbook", "${runbook:raw}"))
        .with_variable(
            dashboard.DatasourceVariable("datasource").label("Data source").type("prometheus")
        )
    )
    for variable in _variables():
        board.with_variable(variable)
    ids = count(1)

    def place(panels: list[Panel], x: int, y: int, width: int, height: int) -> int:
        """Side by side. Returns where the next line begins."""
        edges = [x + width * index // len(panels) for index in range(len(panels) + 1)]
        for panel, (left, right) in zip(panels, pairwise(edges), strict=True):
            at = models.GridPos(h=height, w=right - left, x=left, y=y)
            board.with_panel(panel.id(next(ids)).grid_pos(at))
        return y + height

    columns = [_getting_through(), _in_force(), _missing(), _lateness()]
    width = _GRID_WIDTH // len(columns)
    for index, column in enumerate(columns):
        y = 0
        for panels, height in zip(column, _COLUMN_HEIGHTS, strict=True):
            y = place(panels, index * width, y, width, height)
    for title, panels in (
        ("Receivers", _receivers()),
        ("Input", _input()),
        ("Trust and assembly", _trust()),
        ("Deliveries", _deliveries()),
        ("Workers", _workers()),
    ):
        at = models.GridPos(h=1, w=_GRID_WIDTH, x=0, y=y)
        board.with_row(dashboard.Row(title).id(next(ids)).grid_pos(at))
        y = place(panels, 0, y + 1, _GRID_WIDTH, _ROW_HEIGHT)
    where = note(
        "The runbook",
        "It is `docs/runbook.md` in Saiki's source. To link to it, put the address of your copy in"
        " **Runbook URL** above, or in the chart's `prometheusRule.runbookUrl`.",
    )
    return board.with_panel(where.id(_NOTE_ID).grid_pos(models.GridPos(3, _GRID_WIDTH, 0, y)))


def as_json() -> str:
    return json.dumps(build().build(), cls=JSONEncoder, indent=1) + "\n"


if __name__ == "__main__":
    FILE.write_text(as_json())
