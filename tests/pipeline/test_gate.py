"""One receiver floods a live fleet, through the sifter and the tracker as a worker runs them."""

import pytest

from streams import Frame, Settings, clock, signals
from streams.alerts.ews import overlap
from streams.pipeline.gate import LONGEST_WAIT, Gate
from streams.pipeline.reports import Report
from streams.pipeline.sift.sifter import Sifter
from streams.pipeline.tracker import Tracker
from streams.signals import ews
from streams.worker import checkpoint
from streams.worker.report_codec import decode_report, encode_report
from tests.support import floods
from tests.support.air import FOUR, NULL, START, T0, fleet, level, lifted, tsunami
from tests.support.partitions import track

HONEST = fleet(5)
ISHIKAWA, NATIONWIDE = 0x6A6, 0x34D
TICK = 250
PROMPT = 8
"""The most alerts of a flood that can go ahead of another receiver's."""


class Live:
    """The honest receivers hear a null message every two seconds."""

    def __init__(self, honest=HONEST):
        self.now, self.honest = T0, honest
        self.sifter, self.tracker = Sifter(0, Settings()), Tracker(Settings())
        self.gate = Gate(self.tracker)
        self.log, self.events, self.failures = [], [], []
        self.after_step = lambda: None
        self.wait(4)

    def send(self, frames, *names, sifter=None):
        """Return the events that follow at once."""
        sifter = sifter or self.sifter
        for name in names:
            assert not sifter.take(sifter.receiver(name, self.now), frames, self.now)
        return self._step(sifter.report(self.now)._replace(receptions=sifter.receptions(self.now)))

    def hear(self, data, *names):
        return self.send([Frame("QZSS", data, prn) for prn in FOUR], *(names or self.honest))

    def wait(self, seconds):
        for _ in range(round(seconds * clock.SECOND / TICK)):
            if self.now % 2000 == 0:
                self.hear(NULL)
            self.now += TICK
            self._step(Report())

    def drain(self):
        self.wait(1)
        while len(self.tracker.state.waiting):
            self.wait(1)

    def skip(self, milliseconds):
        self.now += milliseconds
        self.wait(2)

    def _step(self, report):
        events = []
        for value in encode_report(report):
            self.log.append((self.now, value))
            output = self.gate.step(decode_report(value), self.now)
            events += output.events
            self.failures += output.failures
            self.after_step()
        self.events += events
        return events

    @property
    def latest(self):
        return {event["alert_id"]: event for event in self.events}


def messages(frames):
    return {signals.check(frame.signal, frame.data).identity for frame in frames}


@pytest.mark.parametrize("flood", floods.FLOODS)
def test_honest_alerts_go_ahead_of_a_flood_and_none_of_it_is_lost(flood):
    live, forged = Live(), flood(60, T0)
    standing = live.hear(tsunami(360, minute=-1))[-1]
    ahead = live.send(forged, "liar")
    assert 0 < len({event["alert_id"] for event in ahead}) <= PROMPT

    for number, name in enumerate(HONEST, 1):
        (event,) = live.hear(tsunami(100 + number, minute=number), name)
        assert event["changes"] == ["NEW"] and event["subjects"] == [f"tsunami/{100 + number}"]
        live.wait(0.25)
        assert len(live.tracker.state.waiting) > 0

    live.drain()
    assert not live.failures
    assert all(live.tracker.state.alerts.with_part(each) for each in messages(forged))
    assert live.tracker.active["tsunami/360"]["alert_id"] == standing["alert_id"]


@pytest.mark.parametrize("elsewhere", [False, True])
def test_a_second_receiver_lets_a_waiting_message_in_at_once(elsewhere):
    live, forged = Live(), floods.hypocentres(100, T0)
    live.send(forged, "busy")
    live.wait(0.25)
    events = live.send(forged[-1:], "other", sifter=Sifter(1, Settings()) if elsewhere else None)
    assert events[0]["changes"] == ["NEW"]
    assert events[-1]["verification"]["receivers"] == ["busy", "other"]


def test_a_receiver_that_floods_still_vouches_at_once():
    live = Live(HONEST[:3])
    live.send(floods.hypocentres(100, T0), "busy")
    live.wait(0.25)
    (first,) = live.hear(tsunami(360), HONEST[0])
    (second,) = live.hear(tsunami(360), "busy")
    assert (level(first), level(second)) == ("CORROBORATED", "CONFIRMED")


def test_the_end_of_a_long_wait_is_still_disputed():
    live = Live()
    live.send(floods.hypocentres(400, T0), "liar")
    live.wait(10)
    for _ in range(10):
        live.now += 2 * clock.MINUTE
        live.hear(NULL)
        live.wait(0.25)
    live.drain()
    live.wait(20)
    assert [level(event) for event in live.latest.values()] == ["DISPUTED"] * 400


def test_the_more_work_a_flood_makes_the_slower_it_gets_in():
    live = Live()
    live.send(floods.parts(300, T0), "liar")
    waiting = []
    for _ in range(3):
        waiting.append(len(live.tracker.state.waiting))
        live.wait(10)
    assert waiting[0] - waiting[1] > waiting[1] - waiting[2] > 0
    live.hear(tsunami(360))
    assert level(live.tracker.active["tsunami/360"]) == "CONFIRMED"


def test_what_has_waited_too_long_is_refused_and_named():
    live, forged = Live(), floods.hypocentres(40, T0)
    live.send(forged, "liar")
    live.skip(LONGEST_WAIT)
    assert {(each.error.reason, each.receiver) for each in live.failures} == {("flood", "liar")}
    assert len(live.failures) + len(live.latest) == len(forged)
    assert not live.tracker.state.waiting


def test_a_single_receivers_long_series_keeps_its_links_and_its_last_word():
    live = Live(honest=["only"])
    series = []
    for ago in range(40, 0, -1):
        series.append(live.hear(tsunami(360, minute=-ago))[0]["alert_id"])
        live.wait(0.25)
    links = [live.latest[each]["supersedes"] for each in series]
    assert links == [[], *([each] for each in series[:-1])]
    assert live.tracker.active["tsunami/360"]["alert_id"] == series[-1]


def test_a_long_series_of_endings_revives_nothing():
    live = Live(honest=["only"])
    live.hear(tsunami(360, minute=-50))
    live.wait(1)
    for ago in range(40, 0, -1):
        live.hear(lifted(360, minute=-ago))
        live.wait(0.25)
        assert not live.tracker.active


def test_a_flood_cannot_end_what_the_fleet_has_heard():
    live = Live()
    real = live.hear(tsunami(360, minute=-50))[-1]
    live.send([Frame("QZSS", lifted(360, minute=-ago), 184) for ago in range(40)], "liar")
    live.drain()
    assert live.tracker.active["tsunami/360"]["alert_id"] == real["alert_id"]


def test_a_flood_of_start_signals_does_not_keep_a_real_one_from_ending():
    def signal(kind, area):
        sent = ews.Hour.of(START.astimezone(clock.JST))
        return Frame("EWS", ews.encode(ews.Announcement(kind, area, sent)), None)

    live = Live()
    (real,) = live.send([signal("start2", ISHIKAWA)], "tuner")
    areas = [area for area in range(4096) if overlap(area, NATIONWIDE) and area != ISHIKAWA]
    live.send([signal(kind, area) for kind in ("start1", "start2") for area in areas], "liar")
    live.drain()
    endings = live.send([signal("end", NATIONWIDE)], "tuner")
    assert any(real["alert_id"] in each["supersedes"] for each in endings)


def test_a_flood_that_expires_at_once_leaves_the_active_set_on_time():
    live = Live(honest=["only"])
    live.send(floods.hypocentres(60, T0), "only")
    live.drain()
    ends = clock.to_milliseconds(max(event["expires_at"] for event in live.events))
    assert len(live.gate.step(Report(), ends - 1).active) == 0
    assert list(live.gate.step(Report(), ends).active.values()) == [None] * 60


def eventful(flood, honest):
    live = Live(honest)
    yield live
    live.hear(tsunami(360, minute=-1))
    live.send(flood(40, T0), "liar")
    live.wait(1)
    live.hear(lifted(360, minute=1))
    live.drain()
    live.wait(12)
    for hours in 1, 6, 24, 1:
        live.hear(lifted(360, minute=1))
        live.skip(hours * clock.HOUR)


@pytest.mark.parametrize("honest", [HONEST, HONEST[:1]], ids=len)
@pytest.mark.parametrize("flood", floods.FLOODS)
@pytest.mark.long
def test_restarts_during_a_flood_change_no_event(flood, honest):
    (live,) = eventful(flood, honest)
    whole = track(live.log, Settings())
    assert track(live.log, Settings(), restart_at=range(0, len(live.log), 3)) == whole


@pytest.mark.parametrize("flood", floods.FLOODS)
def test_a_checkpoint_encoded_bit_by_bit_is_the_same_as_one_encoded_afresh(flood):
    packer, position, stale = checkpoint.Packer(), checkpoint.Position(), []

    def compare():
        state = live.tracker.state
        # Found a step ago, as in the worker: these may have changed or gone since.
        packer.prepare(stale[::2])
        stale[:] = packer.stale(state)
        packer.prepare(stale[:3])
        assert packer.encode(state, position) == checkpoint.Packer().encode(state, position)
        assert packer.stale(state) == []

    for live in eventful(flood, HONEST):
        live.after_step = compare


@pytest.mark.parametrize("same_flood", [True, False])
def test_receivers_that_flood_together_are_paced_like_one(same_flood):
    def taken_in(liars):
        live, forged = Live(fleet(20)), floods.hypocentres(600, T0)
        for number, name in enumerate(liars):
            own = forged if same_flood else forged[number :: len(liars)]
            live.send(own, name, sifter=Sifter(1 + number, Settings()))
        at_once = len(live.latest)
        live.wait(5)
        assert at_once <= PROMPT * len(liars)
        assert live.hear(tsunami(360))[0]["changes"] == ["NEW"]
        return len(live.latest) - at_once

    assert taken_in(["x", "y", "z"]) <= taken_in(["x"]) + PROMPT


def test_a_growing_fleet_does_not_have_each_alert_of_a_flood_looked_at_again():
    live = Live()
    live.send(floods.hypocentres(40, T0), "flooder")
    live.wait(4)
    editions = {alert: alert.edition for alert in live.tracker.state.alerts.by_id.values()}
    live.honest = fleet(200)
    live.wait(4)
    assert live.tracker.state.fleet.count() > 200 and len(editions) > 20
    assert all(alert.edition == edition for alert, edition in editions.items())
