"""Stage a fault, and read what the panels and the rules say."""

from functools import partial

import pytest

from deploy.grafana import dashboard
from deploy.grafana.panels import GREY
from streams.alerts.event import CATEGORIES
from streams.worker import metrics
from tests.deploy.prometheus import DASHBOARD, PANELS, Screen, running_prometheus
from tests.deploy.staging import Stage
from tests.support.air import T0, intensity, j_alert, lifted, tsunami

THROUGH, IN_FORCE, MISSING, LATE = QUESTIONS = (
    "Would a warning get through?",
    "What is in force?",
    "Who is missing?",
    "Are we late?",
)
YES, STALE, NOT_KNOWN = ("YES", "green"), ("STALE", GREY), ("NOT KNOWN", GREY)
NOTO = 360
"""The coast."""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with running_prometheus(tmp_path_factory.mktemp("prometheus"), {}) as server:
        yield server


@pytest.fixture
def new_stage(server, tmp_path):
    return partial(Stage, server, tmp_path.name, tmp_path)


@pytest.fixture
def stage(new_stage):
    stage = new_stage()
    stage.run(120)
    return stage


def test_the_json_is_what_the_generator_writes():
    assert dashboard.FILE.read_text() == dashboard.as_json(), "run: make dashboard"


def test_the_dashboard_can_be_provisioned_anywhere_and_begins_with_the_questions():
    assert DASHBOARD["uid"] == "saiki"
    assert DASHBOARD["templating"]["list"][0]["type"] == "datasource"
    users = [each for panel in PANELS.values() for each in (panel, *panel["targets"])]
    assert {each["datasource"]["uid"] for each in users} == {"${datasource}"}
    places = {panel["title"]: panel["gridPos"] for panel in DASHBOARD["panels"]}
    assert len(places) == len({panel["id"] for panel in DASHBOARD["panels"]})
    cells = [
        (at["x"] + x, at["y"] + y)
        for at in places.values()
        for x in range(at["w"])
        for y in range(at["h"])
    ]
    assert len(set(cells)) == len(cells)
    assert tuple(title for title, at in places.items() if at["y"] == 0) == QUESTIONS


def test_each_category_has_a_colour_of_its_own():
    overrides = PANELS["New alerts"]["fieldConfig"]["overrides"]
    colours = {
        o["matcher"]["options"]: o["properties"][0]["value"]["fixedColor"] for o in overrides
    }
    assert colours.keys() == set(CATEGORIES)
    assert len(set(colours.values())) == len(CATEGORIES)


def test_a_calm_day(stage):
    stage.assert_firing()
    assert [stage.tile(each) for each in QUESTIONS] == [
        YES,
        ("Nothing", "green"),
        {"Receivers": (0, "green"), "Satellites": (0, "green")},
        ("On time", "green"),
    ]
    assert stage.table("Missing or suspect") == {("Nobody", "")}
    assert stage.table("Firing alerts") == {("None", "")}
    # More than a third of seven.
    assert stage.history("Sites, and how many confirm", 0) == {
        "listening": [7],
        "needed to confirm": [3],
    }


def test_a_tsunami_a_forger_a_dead_receiver_and_a_missing_satellite(stage):
    stage.receivers.remove("r03")
    stage.satellites.remove(186)
    stage.send(tsunami(NOTO))
    stage.run(60)
    for _ in range(5):
        stage.send(j_alert(13), ["r05"])
    stage.run(270)
    stage.assert_firing("SaikiDisputes", "SaikiReceiverSilent")
    assert stage.tile(THROUGH) == YES
    assert stage.tile(IN_FORCE) == {"tsunami": ("SEVERE", "red")}
    assert stage.table("Where") == {("Ishikawa", "tsunami", "SEVERE")}
    assert stage.tile("In dispute") == (1, "orange")
    assert stage.tile(MISSING) == {"Receivers": (1, "orange"), "Satellites": (1, "orange")}
    assert stage.tile("Suspect") == (1, "orange")
    assert stage.table("Missing or suspect") == {
        ("r03", "silent"),
        ("r05", "disputed"),
        ("PRN 186", "not heard"),
    }
    assert stage.table("Silent for") == {("r03", 330)}
    assert stage.table("Firing alerts") == {
        ("SaikiDisputes", "warning"),
        ("SaikiReceiverSilent", "warning"),
    }
    stage.send(lifted(NOTO, minute=5))
    stage.run(15)
    assert stage.tile(IN_FORCE) == ("Nothing", "green")


def test_a_more_severe_report_does_not_hide_a_tsunami(stage):
    stage.send(intensity({17: 6}))
    stage.send(tsunami(NOTO))
    stage.run(15)
    assert stage.tile(IN_FORCE) == {
        "tsunami": ("SEVERE", "red"),
        "intensity": ("EXTREME", "purple"),
    }


def test_what_one_site_alone_says_is_shown_as_unconfirmed(stage):
    stage.run(10)
    stage.send(tsunami(NOTO), ["r05"])
    stage.run(5)
    assert stage.tile(IN_FORCE) == {"tsunami, unconfirmed": ("SEVERE", "red")}


def test_helm_test_does_not_revive_a_dead_fleet(stage):
    stage.receivers.clear()
    stage.run(150)
    stage.assert_firing("SaikiNoFrames")
    assert [event["status"] for event in stage.helm_test()] == ["DRILL"]
    stage.run(45)
    stage.assert_firing("SaikiNoFrames")
    assert stage.tile(THROUGH) == ("NO: no frames", "red")
    assert stage.tile("Last frame") == (195, "red")
    assert stage.tile("Listening sites") == (0, "red")
    assert stage.tile(IN_FORCE) == stage.tile("Alerts in force") == NOT_KNOWN
    assert stage.history("Live receivers", 0) == {"QZSS": [0], "ISDBT": [0], "EWS": [0]}
    stage.run(180)
    assert stage.tile(MISSING) == {"Receivers": (7, "orange"), "Satellites": (4, "orange")}


def test_helm_test_is_not_the_first_receiver_of_a_new_installation(new_stage):
    stage = new_stage()
    stage.receivers.clear()
    stage.run(120)
    assert stage.helm_test()
    stage.run(15)
    stage.assert_firing("SaikiNoFrames")
    assert stage.tile(THROUGH) == ("NO: no frames", "red")
    assert stage.tile("Last frame") == ("NEVER", "red")


def assert_no_figure_looks_fresh(screen):
    tiles = {title for title, panel in PANELS.items() if panel["type"] == "stat"}
    for title in tiles - {THROUGH, MISSING, LATE, "Workers ready", "Tracker delay"}:
        assert screen.tile(title) == STALE, title
    assert screen.tile(MISSING) == {"Receivers": STALE, "Satellites": STALE}
    for title, panel in PANELS.items():
        if panel["type"] == "table" and title != "Firing alerts":
            assert [row[-1] for row in screen.table(title)] == ["STALE"], title
    assert screen.tile(THROUGH)[1] == "red"


def test_with_kafka_frozen_no_figure_looks_fresh(stage):
    stage.kafka_answers = False
    stage.run(120)
    stage.assert_firing("SaikiDown")
    assert_no_figure_looks_fresh(stage)
    assert stage.tile(LATE) == stage.tile("Tracker delay") == (120, "red")
    assert stage.tile("Workers ready") == (0, "red")


def test_nor_with_no_worker_or_no_data_at_all(stage, server):
    stage.worker_runs = False
    stage.run(15)
    for screen in stage, Screen(server, "nowhere", lambda: T0 / 1000):
        assert_no_figure_looks_fresh(screen)
        assert screen.tile(LATE) == STALE


def test_nor_when_samples_stop_arriving(stage):
    stage.now += 120_000
    assert_no_figure_looks_fresh(stage)
    assert stage.tile(LATE) == STALE


@pytest.mark.parametrize("step", [60, 300])
def test_every_alert_gets_one_bar_whenever_it_comes(stage, step):
    # One in each of a minute's four scrape intervals.
    for minute in range(4):
        stage.send(intensity({17: 3}, minute))
        stage.run(75)
    # A failed scrape, and then one before a restarted worker's first scrape.
    stage.worker_runs = False
    stage.run(90)
    stage.worker_runs = True
    stage.run(210)
    stage.restart_worker()
    stage.send(tsunami(NOTO, minute=10))
    stage.run(180)
    # Steps do not fall on scrapes.
    stage.now += 7000
    bars = stage.history("New alerts", 600 + 300, step)
    assert {name: sum(each) for name, each in bars.items()} == {
        "seismic_intensity": 4,
        "tsunami": 1,
    }


def test_a_dead_receiver_outlasts_a_restart_of_the_workers(stage):
    stage.receivers.remove("r03")
    stage.run(315)
    stage.worker_runs = False
    stage.run(45)
    stage.worker_runs = True
    stage.restart_worker()
    stage.run(30)
    stage.assert_firing("SaikiReceiverSilent")
    assert stage.table("Missing or suspect") == {("r03", "silent")}
    # The workers alone have forgotten it, so their word is not taken that nobody is missing.
    stage.serve_is_scraped = False
    stage.run(15)
    assert stage.tile(MISSING)["Receivers"] == NOT_KNOWN
    assert stage.table("Missing or suspect") == {("saiki serve", "NOT KNOWN")}


@pytest.mark.parametrize(
    ("level", "verdict", "firing"),
    [
        ("UNCONFIRMED", ("YES, unconfirmed", "orange"), []),
        ("CONFIRMED", ("NO: fleet too small", "red"), ["SaikiFleetTooSmall"]),
    ],
)
def test_a_fleet_that_hears_one_satellite_cannot_confirm(new_stage, level, verdict, firing):
    stage = new_stage(min_level=level)
    stage.satellites = [189]
    stage.run(150)
    stage.assert_firing(*firing)
    assert stage.tile(THROUGH) == verdict
    stage.send(tsunami(NOTO))
    stage.run(15)
    assert (stage.tile("Alerts in force")[0] == 1) == (not firing)


def test_a_critical_alert_spoils_the_yes(stage):
    metrics.REJECTS.labels("internal_error").inc()
    stage.run(15)
    stage.assert_firing("SaikiInternalErrors")
    assert stage.tile(THROUGH) == ("AT RISK: see alerts", "red")


def test_a_backlog_is_late(stage):
    for _ in range(20):
        metrics.RECORDS.inc(1500 - 3 * len(stage.receivers))
        stage.run(15)
    # At 100 records a second, however many frames each holds.
    stage.lag = 2000
    metrics.RECORDS.inc(1500 - 3 * len(stage.receivers))
    stage.run(15)
    assert stage.tile(THROUGH) == ("LATE", "red")
    assert stage.tile(LATE) == stage.tile("Backlog") == (pytest.approx(20, abs=1), "red")
    # A worker that is far behind is not ready, yet its backlog is no stale figure.
    stage.reads_a_backlog = True
    stage.run(15)
    assert stage.tile(THROUGH) == ("LATE", "red")
    assert stage.tile("Backlog")[1] == "red"
    assert stage.tile(IN_FORCE) == NOT_KNOWN
