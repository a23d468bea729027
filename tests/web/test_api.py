import json
import re
from datetime import timedelta
from urllib.parse import urlsplit

import pytest
from jsonschema import Draft202012Validator
from lxml import etree

from streams.avro import codec
from streams.kafka.connection import Connection
from streams.web import view as view_module
from streams.web.access import Access
from streams.web.app import make_app
from streams.web.gateway import add_gateway
from streams.web.routes import ROUTES
from streams.web.view import View
from tests.support.shared import shared
from tests.web.events import NOW, area, circle, event
from tests.web.serving import Server, heartbeat, receiver

PATHS = [route.path.format(alert_id="a") for route in ROUTES if route.path != "/v1/stream"]
READS = [path for path in PATHS if path.startswith("/v1")]
BEARER = {"Authorization": "Bearer s3cret"}


@pytest.fixture
def server():
    with Server() as server:
        yield server


def test_alerts_in_force_come_most_severe_first_and_can_be_filtered(server):
    server.enforce(
        event("minor", severity="MINOR", category="marine", areas=[area(1, [])]),
        event("unknown", severity="UNKNOWN", level="UNCONFIRMED"),
        event("extreme", severity="EXTREME", areas=[area(2, [47])]),
    )
    assert server.ids("/v1/alerts") == ["extreme", "unknown", "minor"]
    assert server.ids("/v1/alerts?prefecture=17") == ["unknown"]
    assert server.ids("/v1/alerts?prefecture=01,17&prefecture=47") == ["extreme", "unknown"]
    assert server.ids("/v1/alerts?category=marine") == ["minor"]
    assert server.ids("/v1/alerts?min_severity=severe") == ["extreme", "unknown"]
    assert server.ids("/v1/alerts?min_level=CONFIRMED") == ["extreme", "minor"]


def test_an_alert_under_several_keys_is_listed_once_and_keeps_its_confirmed_share(server):
    joined = event(level="UNCONFIRMED", severity="EXTREME", areas=[area(800, [47])])
    server.publish(active=[event(), joined, event()])
    (alert,) = server.json("/v1/alerts")["alerts"]
    assert (alert["prefectures"], alert["severity"]) == ([17, 47], "EXTREME")
    assert alert["verification"]["level"] == "UNCONFIRMED"
    (confirmed,) = server.json("/v1/alerts?min_level=CONFIRMED")["alerts"]
    assert confirmed["prefectures"] == [17]


@pytest.mark.parametrize(
    ("point", "expected"),
    [
        pytest.param("lat=37.39&lon=136.90", {"ishikawa"}, id="Wajima"),
        pytest.param("lat=37.85&lon=136.92", {"ishikawa", "sea"}, id="Hegura-jima"),
        pytest.param("lat=36.93&lon=137.01", {"ishikawa"}, id="Himi, just in Toyama"),
        pytest.param("lat=36.17&lon=136.63", set(), id="Shiramine, in Ishikawa's mountains"),
        pytest.param("lat=35.68&lon=139.77", {"tokyo"}, id="Tokyo Station"),
        pytest.param("lat=35.66&lon=139.32", set(), id="Hachioji, outside the ellipse"),
        pytest.param("lat=-17&lon=-179.5", {"fiji", "sea"}, id="east of the 180th meridian"),
        pytest.param("lat=17&lon=-0.5", {"sea"}, id="opposite Fiji"),
    ],
)
def test_by_point(server, point, expected):
    server.enforce(
        event("ishikawa"),
        event(
            "tokyo", category="l_alert", areas=[circle(35.68, 139.75, 5) | {"prefectures": [13]}]
        ),
        event("fiji", category="overseas", areas=[circle(-17, 179.5, 300)]),
        event("sea", category="marine", areas=[area(1000, [])]),
        event("nankai", category="nankai_trough", areas=[]),
    )
    assert set(server.ids(f"/v1/alerts?{point}")) == expected | {"nankai"}


@pytest.mark.parametrize(
    "path",
    [
        "alerts?prefectures=17",
        "alerts?prefecture=48",
        "alerts?prefecture=",
        "alerts?category=tidal",
        "alerts?min_severity=MINOR&min_severity=EXTREME",
        "alerts?lat=35",
        "alerts?lat=nan&lon=0",
        "alerts?lat=139&lon=35",
        "history?limit=0",
        "history?before=x",
        "receivers?offset=-1",
        "stream?drills=maybe",
    ],
)
def test_a_mistake_is_refused_and_never_answered_with_nothing(server, path):
    assert server.json(f"/v1/{path}", status=400)["error"]


def test_nothing_is_answered_before_it_has_caught_up(server):
    server.call(server.view.start_logs, [0, 0])
    answered = [path for path in [*PATHS, "/v1/stream"] if server.status(path) != 503]
    assert answered == ["/v1/status", "/healthz"]
    assert server.json("/v1/status")["problems"] == ["catching_up"]


def test_without_the_broker_it_gives_old_warnings_but_no_old_all_clear(server):
    server.enforce(event())
    server.call(server.view.set_current, False)
    assert server.json("/v1/alerts")["problems"] == ["broker_lost"]
    for suffix in "", ".atom", ".geojson":
        assert server.status(f"/v1/alerts{suffix}") == 200
        assert server.status(f"/v1/alerts{suffix}?prefecture=1") == 503
    assert server.status("/readyz") == 503


@pytest.mark.parametrize(
    ("heartbeats", "problems"),
    [
        ([heartbeat(), heartbeat(signal="EWS", receivers=0)], []),
        ([], ["worker_silent"]),
        ([heartbeat(NOW - timedelta(seconds=31))], ["worker_silent"]),
        ([heartbeat(receivers=0)], ["fleet_silent"]),
        ([heartbeat(receivers=0), heartbeat(signal="ISDBT")], ["qzss_silent"]),
        ([heartbeat(receivers=0, last_frame_at=None), heartbeat(signal="ISDBT")], []),
    ],
)
def test_problems(server, heartbeats, problems):
    server.view.heartbeats = {beat["signal"]: beat for beat in heartbeats}
    assert server.json("/v1/status")["problems"] == problems


def test_one_alert_has_each_revision_once(server):
    server.publish(event(), event(revision=2), event())
    answer = server.json("/v1/alerts/a")
    assert [each["revision"] for each in answer["revisions"]] == [1, 2]
    assert (answer["alert"]["revision"], answer["in_force"]) == (2, False)
    assert server.status("/v1/alerts/b") == 404


def test_history_pages_do_not_shift_when_alerts_arrive(server):
    server.publish(*(event(name) for name in "abcd"), event("x", status="DRILL"))
    first = server.json("/v1/history?limit=2")
    server.publish(event("new", at=NOW + timedelta(minutes=1)), event("a", revision=2))
    second = server.json(f"/v1/history?limit=2&before={first['next']}")
    assert [each["event_id"] for each in first["alerts"] + second["alerts"]] == [
        *("d-1", "c-1", "b-1", "a-2")
    ]
    assert second["next"] is None
    assert "x" in server.ids("/v1/history?drills=true")


def test_history_is_bounded_and_what_is_in_force_outlasts_it(server, monkeypatch):
    monkeypatch.setattr(view_module, "KEPT_EVENTS", 2)
    server.enforce(event("old"))
    server.publish(event("b"), event("c"), *(event(name, status="DRILL") for name in "xyz"))
    assert server.ids("/v1/history?drills=true") == ["z", "y", "c", "b"]
    assert server.json("/v1/alerts/old")["in_force"]


def test_drills_run_until_they_end_and_are_never_in_force(server):
    server.publish(
        event("expired", status="DRILL", at=NOW - timedelta(days=1)),
        event("cancelled", status="DRILL"),
        event("cancel", status="DRILL", action="CANCEL", supersedes=["cancelled"]),
        event("running", status="DRILL"),
        event("forged", status="DRILL", level="DISPUTED", supersedes=["running"]),
    )
    assert server.ids("/v1/drills") == ["running"]
    assert server.ids("/v1/alerts") == []


def test_receivers_come_worst_first(server):
    fleet = [
        receiver("a-fine"),
        receiver("b-gone", NOW - timedelta(minutes=4)),
        receiver("c-noisy", bad_frames=30),
        receiver("d-liar", disputed_frames=5),
        receiver("e-late", clock_skew_ms=-61_000, satellites=[184]),
    ]
    server.view.receivers = {each["receiver"]: each for each in fleet}
    answer = server.json("/v1/receivers?offset=2&limit=2")
    assert answer["counts"] == {"suspect": 3, "silent": 1, "ok": 1}
    assert answer["satellites"] == [{"prn": 184, "receivers": 4}, {"prn": 185, "receivers": 3}]
    assert [each["receiver"] for each in answer["receivers"]] == ["e-late", "b-gone"]


def test_the_feed_leads_to_valid_cap_that_refers_to_what_it_replaces(server):
    later = event("b", action="UPDATE", supersedes=["a"], at=NOW + timedelta(minutes=9))
    server.publish(event(), later, active=[later])
    feed = etree.fromstring(server.text("/v1/alerts.atom").encode())
    own, link = (urlsplit(each.get("href")).path for each in feed.iterfind(".//{*}link"))
    assert own == "/v1/alerts.atom"
    cap = etree.fromstring(server.text(link).encode())
    etree.XMLSchema(etree.parse(shared("standards/CAP-v1.2.xsd"))).assertValid(cap)
    first = etree.fromstring(server.text("/v1/alerts/a.cap").encode())
    assert first.findtext("{*}identifier") in cap.findtext("{*}references")
    assert feed.findtext("{*}entry/{*}id").endswith(cap.findtext("{*}identifier"))


@pytest.mark.parametrize(
    ("access", "headers", "is_named"),
    [
        (Access("127.0.0.1"), {}, True),
        (Access("::1"), {"Host": "[::1]:8080"}, True),
        (Access("0.0.0.0"), {}, False),
        (Access("127.0.0.1"), {"Host": "alerts.example"}, False),
        (Access("127.0.0.1"), {"X-Forwarded-For": "192.0.2.1"}, False),
        (Access("0.0.0.0", "s3cret"), BEARER, True),
    ],
)
def test_who_sees_receivers_names(access, headers, is_named):
    with Server(access) as server, server.stream("?drills=true", headers) as stream:
        server.enforce(event())
        server.publish(event("x", status="DRILL"))
        answers = {path: server.text(path, headers) for path in READS}
        answers["stream"] = str(stream.next("alert"))
    named = {path for path, answer in answers.items() if "roof-" in answer}
    assert named >= {"/v1/alerts", "/v1/receivers", "stream"} if is_named else not named


def test_a_read_token_guards_all_but_the_probes_and_the_empty_page():
    with Server(Access("127.0.0.1", "s3cret")) as server:
        server.enforce(event())
        for headers in {}, {"Authorization": "Bearer s3cre"}, {"Authorization": "Bearer \xe9"}:
            assert {server.status(path, headers) for path in [*READS, "/v1/stream"]} == {401}
        assert {server.status(path, BEARER) for path in READS} == {200}
        assert {server.status(path) for path in ("/", "/healthz", "/readyz")} == {200}


def test_the_openapi_document_lists_the_real_routes(server):
    app = make_app(View(), Access("127.0.0.1"))
    add_gateway(app, Connection("127.0.0.1:1"), None)
    real = {
        (route.method.lower(), route.resource.canonical)
        for route in app.router.routes()
        if route.method != "HEAD"
        and not re.fullmatch("/|/page/.*|/v1/openapi.json", route.resource.canonical)
    }
    paths = server.json("/v1/openapi.json")["paths"]
    assert {(method, path) for path in paths for method in paths[path]} == real


def test_answers_are_as_the_openapi_document_says(server):
    # Through Avro, which fills in the categories that are null.
    alert = codec("alert_event").decode(codec("alert_event").encode(event()))
    server.enforce(alert)
    document = server.json("/v1/openapi.json")
    for schema in document["components"]["schemas"].values():
        Draft202012Validator.check_schema(schema)

    def check(suffix):
        for route in ROUTES:
            responses = document["paths"][route.path]["get"]["responses"]
            with server.open(route.path.format(alert_id="a") + suffix) as response:
                media_type = response.headers.get_content_type()
                schema = responses[str(response.status)]["content"][media_type]["schema"]
                if media_type.endswith("json"):
                    validator = Draft202012Validator(
                        schema | {"components": document["components"]}
                    )
                    validator.validate(json.load(response))

    check("")
    check("?typo=1")
    server.call(server.view.start_logs, [0, 0])
    check("")


def test_every_answer_forbids_what_comes_from_elsewhere(server):
    for path in "/", "/page/main.js", "/v1/status", "/v1/stream", "/missing":
        with server.open(path) as response:
            policy = response.headers["Content-Security-Policy"]
            assert "default-src 'none'" in policy
            assert "unsafe" not in policy
