import pytest

from tests.support.air import (
    FOUR,
    NULL,
    Air,
    codes,
    entries,
    fleet,
    intensity,
    l_alert,
    level,
    lifted,
    tsunami,
)

HONEST = fleet(20)


def listening(receivers=(*HONEST, "liar"), **settings):
    air = Air(receivers, **settings)
    air.wait(4)
    return air


@pytest.mark.parametrize(
    ("frame", "heard", "expected"),
    [
        (tsunami(360), [("a", 184)] * 5, "UNCONFIRMED"),
        (tsunami(360), [("a", 184), ("a", 185)], "CORROBORATED"),
        (tsunami(360), [("a", 184), ("b", 184)], "CORROBORATED"),
        (tsunami(360), [("a", 184), ("b", 185)], "CONFIRMED"),
        (l_alert(), [("a", 184), ("b", 184)], "CONFIRMED"),
        (l_alert(), [("a", prn) for prn in FOUR], "CORROBORATED"),
        # Numbers 53 to 55 of a faulty converter, and no number at all.
        (tsunami(360), [("a", 181), ("a", 182), ("a", 183), ("a", None)], "UNCONFIRMED"),
        (tsunami(360), [("a", 184), ("b", 183)], "CORROBORATED"),
    ],
)
def test_levels(frame, heard, expected):
    air = Air()
    for receiver, satellite in heard:
        air.send(frame, [receiver], [satellite])
    assert level(air.alerts[0]) == expected


def test_the_quorum_and_the_live_satellites_are_settings():
    air = Air(quorum_receivers=3, live_satellites=(184, 190))
    air.send(tsunami(360), ["a", "b"], [184, 190])
    assert level(air.alerts[0]) == "CORROBORATED"
    air.send(tsunami(360), ["c"], [184])
    assert level(air.alerts[0]) == "CONFIRMED"


def test_a_null_message_is_no_event_but_a_sign_of_life():
    air = Air()
    assert air.send(NULL, ["a"], [185]) == []
    assert air.pipeline.outcomes == {"idle": 1}
    qzss, ews, _ = air.pipeline.heartbeats()
    assert (qzss["receivers"], qzss["satellites"], ews["last_frame_at"]) == (1, [185], None)
    air.wait(60)
    assert air.pipeline.heartbeats()[0]["receivers"] == 0


def test_three_forgeries_end_disputed_and_the_real_warning_never_leaves():
    air = listening()
    real = air.send(tsunami(360, 361))[0]

    def real_warning_stands():
        for coast in ("tsunami/360", "tsunami/361"):
            event = air.active[coast]
            assert (event["alert_id"], level(event)) == (real["alert_id"], "CONFIRMED")
            assert codes(event) == [360, 361]

    air.on_frame = real_warning_stands
    warning = air.send(tsunami(100, minute=1), ["liar"])[0]
    air.send(tsunami(210), ["liar"])
    cancellation = air.send(tsunami(360, 361, minute=2, cancel=True), ["liar"])[0]
    assert set(air.active) == {"tsunami/100", "tsunami/360", "tsunami/361"}
    air.wait(12)

    (part,) = [each for each in air.alerts if each["verification"]["split_from"]]
    assert (part["verification"]["split_from"], codes(part)) == (real["alert_id"], [210])
    assert [level(air.latest(each)) for each in (warning, part, cancellation)] == ["DISPUTED"] * 3
    assert air.latest(cancellation)["supersedes"] == []
    assert (level(air.latest(real)), codes(air.latest(real))) == ("CONFIRMED", [360, 361])
    assert set(air.active) == {"tsunami/360", "tsunami/361"}
    health = {each["receiver"]: each["disputed_frames"] for each in air.pipeline.receivers()}
    assert health == dict.fromkeys(HONEST, 0) | {"liar": 12}


@pytest.mark.parametrize(
    "attack",
    [
        lifted(360, minute=1),
        lifted(360),
        tsunami(360, warning=2, notices=(123, 0, 0), minute=1),
        tsunami(360, minute=30),
    ],
    ids=["lifts", "lifts-as-a-part", "lowers", "displaces"],
)
def test_a_lone_message_cannot_overrule_a_confirmed_alert(attack):
    # Too few to dispute it, but enough for a quorum.
    air = listening(["a", "b", "liar"])
    real = air.send(tsunami(360, warning=4))[0]
    air.send(attack, ["liar"])
    air.wait(30)
    event = air.active["tsunami/360"]
    assert (event["alert_id"], event["severity"]) == (real["alert_id"], "EXTREME")
    assert not any(each["supersedes"] for each in air.events)
    air.send(attack, ["a"])
    assert "EXTREME" not in [each["severity"] for each in air.active.values()]


def test_a_lone_part_cannot_lower_a_confirmed_entry():
    air = listening()
    air.send(intensity({17: 7}))
    air.wait(4)
    air.send(intensity({17: 2}), ["liar"])
    assert {entries(each)[0]["intensity"]["code"] for each in air.events} == {7}


def test_a_forger_cannot_hide_behind_an_unknown_satellite():
    air = listening()
    air.send(tsunami(100), ["liar"], [200])
    air.wait(12)
    assert level(air.alerts[0]) == "DISPUTED"


@pytest.mark.parametrize(
    ("listeners", "heard", "disputed"),
    [(3, 1, False), (4, 1, False), (5, 1, True), (21, 7, True), (21, 8, False)],
)
def test_a_dispute_needs_a_third_or_less_and_four_against(listeners, heard, disputed):
    air = listening(fleet(listeners))
    air.send(l_alert(), fleet(heard))
    air.wait(12)
    assert (level(air.alerts[0]) == "DISPUTED") is disputed


def test_a_dispute_waits_for_the_grace_time_and_ends_when_the_fleet_catches_up():
    air = listening(grace_ms=20_000)
    air.send(tsunami(360), ["r00"])
    air.wait(18)
    assert (level(air.alerts[0]), list(air.active)) == ("CORROBORATED", ["tsunami/360"])
    air.wait(2)
    assert (level(air.alerts[0]), air.active) == ("DISPUTED", {})
    air.send(tsunami(360))
    air.wait(2)
    assert (level(air.alerts[0]), list(air.active)) == ("CONFIRMED", ["tsunami/360"])


def test_a_disputed_part_returns_to_its_alert():
    air = listening()
    air.send(tsunami(360))
    air.send(tsunami(340), ["r00"])
    air.wait(12)
    air.send(tsunami(340))
    air.wait(2)
    alert, split = air.alerts
    assert (codes(alert), level(alert), level(split)) == ([340, 360], "CONFIRMED", "CONFIRMED")
    assert {each["alert_id"] for each in air.active.values()} == {alert["alert_id"]}


def test_a_dcx_message_on_one_satellite_of_four_is_confirmed_by_those_that_hear_it():
    air = listening()
    air.send(NULL, HONEST, FOUR[:3])
    air.send(l_alert(), HONEST[:8], FOUR[3:])
    air.wait(30)
    assert level(air.finish()[0]) == "CONFIRMED"


def test_receivers_that_have_just_been_cut_off_are_no_witnesses():
    air = listening()
    air.listeners = ["r00"]
    air.wait(2)
    air.send(tsunami(360))
    air.wait(120)
    assert (level(air.alerts[0]), list(air.active)) == ("CORROBORATED", ["tsunami/360"])


def test_receivers_that_come_later_are_no_witnesses():
    air = listening(["r00"])
    air.send(l_alert())
    air.listeners = HONEST
    air.wait(60)
    assert level(air.alerts[0]) == "CORROBORATED"


@pytest.mark.parametrize("satellite", [184, None])
def test_a_fleet_that_cannot_confirm_still_does_not_yield_to_one_receiver(satellite):
    air = Air()
    for data in (NULL, tsunami(360), NULL):
        air.send(data, HONEST, [satellite])
        air.wait(2)
    air.send(tsunami(360, minute=1, cancel=True), ["liar"], [186, 189])
    assert level(air.active["tsunami/360"]) == "CORROBORATED"


def test_a_liar_cannot_hold_back_a_rise_by_lending_a_satellite_and_then_withholding_it():
    air = Air()
    air.send(tsunami(360), HONEST, [184])
    air.send(tsunami(360), ["liar"], [185])
    air.wait(4)
    air.send(tsunami(360, warning=4, minute=1), HONEST, [184])
    assert air.active["tsunami/360"]["severity"] == "EXTREME"


def test_a_lone_cancellation_in_a_silence_is_undone_when_the_fleet_returns():
    air = listening()
    air.send(tsunami(360))
    air.listeners = []
    air.wait(595)
    air.send(tsunami(360, minute=9, cancel=True), ["liar"])
    air.listeners = HONEST
    air.wait(4)
    assert list(air.active) == ["tsunami/360"]


def test_one_receiver_cannot_bring_in_witnesses_by_repeating_a_message_later():
    air = listening(["a", "b", "c", "liar"])
    air.send(l_alert())
    air.wait(12)
    air.listeners = [*HONEST, "liar"]
    air.wait(60)
    air.send(l_alert(), ["liar"])
    air.wait(12)
    assert level(air.alerts[0]) == "CONFIRMED"


def test_a_fleet_of_one_issues_and_lifts():
    air = listening(["a"])
    air.send(tsunami(360))
    assert list(air.active) == ["tsunami/360"]
    air.wait(60)
    air.send(lifted(360, minute=1))
    assert air.active == {}


def test_the_last_survivor_can_lift_once_the_fleet_is_known_to_be_gone():
    air = listening()
    air.send(tsunami(360))
    air.listeners = ["r00"]
    for _ in range(10):
        air.wait(60)
        air.send(lifted(360, minute=1))
        assert air.active or air.second > 300
    assert air.active == {}


def test_the_lowest_published_level_is_a_setting():
    air = listening(min_level="CONFIRMED")
    assert air.send(tsunami(360), HONEST[:7]) == []
    (event,) = air.send(tsunami(360), HONEST[7:8])
    assert (event["revision"], event["changes"], level(event)) == (1, ["NEW"], "CONFIRMED")
    air.send(tsunami(360))
    air.send(tsunami(100), ["liar"])
    air.send(tsunami(101, minute=1), ["liar"])
    air.wait(30)
    assert {(level(each), *codes(each)) for each in air.events} == {("CONFIRMED", 360)}


def test_a_growing_fleet_does_not_revise_an_alert_every_second():
    air = Air()
    for n in range(600):
        air.send(l_alert(), [f"r{n}"], [184])
        air.wait(1)
    (alert,) = air.finish()
    assert (alert["verification"]["receiver_count"], len(air.events) < 25) == (600, True)
    assert len(alert["verification"]["receivers"]) == 16
