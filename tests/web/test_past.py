"""The API by place and by time."""

import csv
from datetime import timedelta

import pytest

from streams import clock
from streams.web.past import Past
from tests.support.air import T0, Air, lifted, tsunami
from tests.web.serving import Server

NOON = clock.to_datetime(T0) + timedelta(hours=12)


@pytest.fixture(scope="module")
def server():
    """Hyogo's north coast is warned at 15:01 and lifted at 15:02. Kafka is away from 15:03."""
    air = Air(["a", "b"])
    with Server() as server:

        def at(minute):
            server.view.now = lambda: clock.to_milliseconds(NOON + timedelta(minutes=minute))

        at(0)
        server.view.past = Past(100)
        server.publish(active=[])
        for minute, frame in (1, tsunami(520)), (2, lifted(520, minute=1)):
            at(minute), air.wait(60)
            server.publish(*air.send(frame), active=air.pipeline.active())
        for minute, is_current in (3, False), (4, True):
            at(minute), server.call(server.view.set_current, is_current)
        at(5)
        yield server


def test_a_place_and_a_time_choose_the_alerts(server):
    then = "/v1/alerts?at=2026-03-05T00:01:30+09:00"
    assert len(server.ids(then)) == len(server.ids(f"{then}&place=Toyooka-shi")) == 1
    assert server.ids(f"{then}&place=Kobe") == []
    assert len(server.ids(f"{then}&place=Kobe&prefecture=28")) == 1
    for calm in "00:30", "02:30", "04:30":
        assert server.ids(f"/v1/alerts?at=2026-03-04T15:{calm}Z") == []
    assert server.ids("/v1/history?place=28100") == []


@pytest.mark.parametrize(
    ("query", "status", "said"),
    [
        ("at=2026-03-04T14:59Z", 422, "runs from 2026-03-04T15:00:00Z"),
        ("at=2026-03-04T15:03:30Z", 422, "not known"),
        ("at=2026-03-04T15:06Z", 422, "not known"),
        ("at=2026-03-04T15:01", 400, "with its zone"),
        ("place=Fuchu", 400, "34208"),
    ],
)
def test_what_cannot_be_answered_is_refused(server, query, status, said):
    assert said in server.json(f"/v1/alerts?{query}", status=status)["error"]


def test_the_history_and_the_intervals_have_the_times(server):
    alerts = server.json("/v1/history")["alerts"]
    assert [each["published_at"][11:16] for each in alerts] == ["15:02", "15:01"]
    (row,) = csv.DictReader(server.text("/v1/intervals.csv").splitlines())
    assert (row["subject"], row["area_code"], row["level"]) == ("tsunami/520", "520", "CONFIRMED")
    assert (row["started_at"][11:16], row["ended_at"][11:16]) == ("15:01", "15:02")


def test_a_time_with_no_worker_is_not_known():
    past = Past(100)
    past.note(1000, [])
    for now in 2000, 10_000, 100_000:
        past.note_heartbeat(now, now)
    answers = [past.at(at, 200_000) for at in (5000, 50_000, 110_000)]
    assert answers == [[], None, None]
    past.note_heartbeat(200_000, 200_000)
    assert past.at(200_500, 201_000) == []
