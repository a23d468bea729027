from datetime import timedelta

import pytest

from streams.web.access import Access
from tests.web.events import NOW, area, event
from tests.web.serving import Server

EARLIER = NOW - timedelta(hours=2)
TOWN = area(17204, scheme="dcx_municipality")
PREFECTURE = area(17, scheme="dcx_ex9_prefecture", lifted=True)


def old(**changes):
    """It expired an hour ago."""
    return event(**{"at": EARLIER, "areas": [area(360), area(361)]} | changes)


def later(**changes):
    return event("b", **{"at": EARLIER + timedelta(minutes=5), "subjects": []} | changes)


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        pytest.param([old()], ["360", "361"], id="expired"),
        pytest.param([old(at=NOW - timedelta(seconds=3590))], ["360", "361"], id="a fast worker"),
        pytest.param([old(at=NOW)], [], id="not expired"),
        pytest.param([old(at=NOW - timedelta(hours=8))], [], id="long ago"),
        pytest.param([old(status="DRILL")], [], id="a drill"),
        pytest.param([old(level="DISPUTED")], [], id="disputed"),
        pytest.param([old(category="earthquake_early_warning")], [], id="never lifted"),
        pytest.param([old(), later(areas=[area(lifted=True)])], ["361"], id="lifted in part"),
        pytest.param(
            [old(), later(areas=[area(lifted=True)], level="DISPUTED")],
            ["360", "361"],
            id="a forged lifting",
        ),
        pytest.param([old(), later(areas=[], supersedes=["a"])], [], id="cancelled"),
        pytest.param(
            [
                old(category="j_alert", areas=[TOWN]),
                later(category="j_alert", areas=[PREFECTURE], supersedes=["a"]),
            ],
            [],
            id="lifted for the whole prefecture",
        ),
    ],
)
def test_what_has_lapsed(events, expected):
    with Server() as server:
        server.publish(*events)
        alerts = server.json("/page/lapsed")["alerts"]
    assert [each["code"] for alert in alerts for each in alert["areas"]] == expected


def test_the_pages_own_routes_guard_alerts_and_names_as_the_api_does():
    with Server(Access("127.0.0.1", "s3cret")) as server:
        assert {server.status(path) for path in ("/page/lapsed", "/page/place?place=17")} == {401}
        assert server.status("/page/atlas.json") == 200
    with Server() as server:
        server.enforce(event())
        server.publish(old(alert_id="b", areas=[area(361)]))
        for path in "/page/lapsed", "/page/place?place=17":
            assert "roof-suzu" in server.text(path)
            assert "roof-suzu" not in server.text(path, {"X-Forwarded-For": "192.0.2.1"})


def test_an_alert_that_cannot_be_reworded_is_still_given():
    entries = [{"area": {"code": code}} for code in (360, 800)]
    areas = [area(360), area(800, [47])]
    with Server() as server:
        server.enforce(event(areas=areas, details={"tsunami": {"entries": entries}}))
        [alert] = server.json("/page/place?place=Wajima")["alerts"]
    assert (alert["headline"]["en"], alert["areas"]) == ("Headline a", areas[:1])
