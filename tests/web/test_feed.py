"""The feed as an aggregator follows it: it fetches what is new, and drops what is referred to."""

from datetime import datetime, timedelta
from urllib.parse import urlsplit

import pytest
from lxml import etree

from streams import clock
from tests.exports.test_cap import places, references, schema
from tests.support.air import T0, Air, fleet, lifted, report, tsunami
from tests.web.serving import Server


class Aggregator:
    def __init__(self, server, query=""):
        self._server, self._query, self._seen, self._dropped = server, query, {}, set()

    def poll(self):
        """The headlines of the warnings that it now shows."""
        feed = etree.fromstring(self._server.text(f"/v1/alerts.atom{self._query}").encode())
        self.titles = [each.text for each in feed.iterfind("{*}entry/{*}title")]
        for entry in feed.iterfind("{*}entry"):
            if entry.findtext("{*}id") not in self._seen:
                self._fetch(entry)
        return sorted(
            message.findtext("info/headline")
            for message in self._seen.values()
            if message.findtext("identifier") not in self._dropped
            and message.find("info/responseType") is None
        )

    def _fetch(self, entry):
        path = urlsplit(entry.find("{*}link").get("href")).path
        message = etree.fromstring(self._server.text(path).encode())
        schema().assertValid(message)
        for element in message.iter():
            element.tag = etree.QName(element).localname
        assert entry.findtext("{*}id") == f"urn:saiki:cap:{message.findtext('identifier')}"
        self._seen[entry.findtext("{*}id")] = self.last = message
        for _, identifier, sent in (each.split(",") for each in references(message)):
            assert datetime.fromisoformat(sent) < datetime.fromisoformat(message.findtext("sent"))
            if (held := self._seen.get(f"urn:saiki:cap:{identifier}")) is not None:
                assert held.findtext("sent") == sent
            self._dropped.add(identifier)


class Broadcast(Air):
    """Whatever the fleet hears reaches the server."""

    def __init__(self, server):
        super().__init__(fleet(2))
        self.server, self._served = server, 0
        server.view.now = lambda: T0 + round(self.second * clock.SECOND)

    def hear(self, *frames, receivers=None, then=2):
        for frame in frames:
            self.send(frame, receivers)
        self.wait(then)
        self.server.publish(*self.events[self._served :], active=self.pipeline.active())
        self._served = len(self.events)

    def fall_silent(self, **duration):
        self.listeners = []
        self.hear(then=timedelta(**duration).total_seconds())


@pytest.fixture
def air():
    with Server() as server:
        yield Broadcast(server)


def volcano(level, **header):
    return report(8, volcano=506, warning=level, activity_time=(4, 3, 0), **header)


def test_a_disputed_warning_is_withdrawn_until_it_would_have_expired(air):
    air.listeners, reader = fleet(8), Aggregator(air.server)
    air.hear(then=4)
    air.hear(tsunami(360, warning=5), receivers=["r00"], then=0)
    assert reader.poll() == ["大津波警報 石川県能登 3m"]
    air.hear(then=20)
    air.fall_silent(days=2)
    assert (reader.poll(), reader.last.findtext("msgType")) == ([], "Cancel")
    assert reader.titles[0].startswith("【撤回】")
    careful = Aggregator(air.server, "?min_level=CONFIRMED")
    assert (careful.poll(), careful.titles) == ([], [])
    air.fall_silent(days=1)
    assert (reader.poll(), reader.titles) == ([], [])


def test_a_reader_that_missed_an_update_still_sees_the_warning_end(air):
    reader = Aggregator(air.server, "?min_severity=SEVERE&prefecture=17")
    air.hear(tsunami(360))
    assert reader.poll()
    air.hear(tsunami(360, warning=2, notices=(123, 0, 0), minute=1), lifted(360, minute=2))
    air.fall_silent(days=1)
    assert (reader.poll(), places(reader.last, "AllClear")) == ([], {"360"})
    elsewhere = Aggregator(air.server, "?prefecture=1")
    assert (elsewhere.poll(), elsewhere.titles) == ([], [])


def test_a_filter_lets_through_what_lowers_a_warning_that_it_passed(air):
    reader = Aggregator(air.server, "?min_severity=EXTREME")
    air.hear(volcano(15))
    reader.poll()
    air.hear(volcano(12, minute=1))
    assert ["レベル2" in each for each in reader.poll()] == [True]


def test_a_warning_that_is_lifted_coast_by_coast_ends_with_the_last(air):
    reader = Aggregator(air.server)
    air.hear(tsunami(350, 360))
    reader.poll()
    air.hear(lifted(350, minute=1))
    assert reader.poll()
    air.hear(lifted(360, minute=2))
    assert not reader.poll()


def test_what_a_cancellation_restores_is_sent_again_and_can_then_end(air):
    reader, shown = Aggregator(air.server), []
    for frame in (
        volcano(13),
        volcano(15, minute=1),
        volcano(15, minute=2, cancel=True),
        volcano(11, minute=3),
    ):
        air.hear(frame)
        shown.append([each.split()[-1][:4] for each in reader.poll()])
    assert shown == [["レベル3"], ["レベル5"], ["レベル3"], []]


def test_reports_and_parts_of_one_minute_are_dated_in_order(air):
    reader = Aggregator(air.server)
    early_warnings = [report(1, origin_time=(4, 2, 59), magnitude=size) for size in (50, 60, 70)]
    for frame in (*early_warnings, tsunami(350), tsunami(360)):
        air.hear(frame)
        reader.poll()
    assert len(reader.poll()) == 2


def test_a_lifted_emergency_warning_is_no_all_clear_to_cap(air):
    reader, entries = Aggregator(air.server), [{"warning": 2, "area": 180000}]
    air.hear(report(10, state=1, entries=entries), report(10, 1, state=2, entries=entries))
    assert (reader.poll(), reader.last.findtext("info/responseType")) == ([], "Monitor")


def test_expiry_is_told_apart_from_a_lifting(air):
    air.hear(tsunami(350), tsunami(360, minute=1), lifted(360, minute=2))
    air.fall_silent(days=4)
    answers = [air.server.json(f"/v1/alerts/{each['alert_id']}") for each in air.alerts]
    assert [(each["in_force"], each["expired"]) for each in answers] == [
        (False, True),
        (False, False),
        (False, False),
    ]


def test_a_part_that_rejoins_its_bulletin_is_neither_ended_nor_left_behind(air):
    air.listeners, reader = fleet(4), Aggregator(air.server)
    careful = Aggregator(air.server, "?min_level=CONFIRMED")

    def coasts_in_force():
        alerts = air.server.json("/v1/alerts")["alerts"]
        return sorted([area["code"] for area in each["areas"]] for each in alerts)

    air.hear(then=4), air.hear(tsunami(360))
    air.hear(tsunami(361), receivers=["r00"], then=12)
    assert (len(reader.poll()), coasts_in_force()) == (2, [["360"], ["361"]])
    assert ["加賀" in each for each in careful.poll()] == [False]
    air.hear(tsunami(361))
    assert (len(reader.poll()), coasts_in_force()) == (1, [["360", "361"]])
    assert reader.last.findtext("info/headline").startswith("【統合】")
    (split,) = (each for each in air.alerts if each["verification"]["split_from"])
    assert not air.server.json(f"/v1/alerts/{split['alert_id']}")["expired"]
    said = [
        reader.last.findtext(each) for each in ("msgType", "info/responseType", "info/severity")
    ]
    assert said == ["Update", "None", "Severe"]
    assert (careful.poll(), len(careful.titles)) == (reader.poll(), 1)
    air.hear(lifted(360, 361, minute=1))
    assert reader.poll() == careful.poll() == []
