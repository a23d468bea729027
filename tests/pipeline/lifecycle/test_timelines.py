from datetime import timedelta

import pytest

from streams import Frame, Pipeline, clock
from streams.signals.qzss import dcx, dcx_values, l1s
from tests.support.air import START, T0, Air, codes, j_alert, l_alert, lifted, report, tsunami

HOUR = 3600


def hear(air, *frames):
    """One receiver hears the frames a minute apart. Returns each one's alert as it ends up."""
    firsts = []
    for frame in frames:
        firsts.append(air.send(frame, ["a"], [184])[0])
        air.wait(60)
    return firsts


def test_a_hypocentre_report_leaves_after_hours_of_silence():
    air = Air()
    (event,) = hear(air, report(2, origin_time=(4, 2, 58), magnitude=50, epicenter=791))
    assert event["expires_at"] == START + timedelta(hours=2)
    air.wait(2 * HOUR - 61)
    assert len(air.active) == 1
    air.wait(1)
    assert air.active == {}


def test_order_follows_report_time_and_not_arrival():
    air = Air()
    air.send(lifted(360, minute=10), ["a"], [184])
    (all_clear,) = air.alerts
    assert (all_clear["action"], all_clear["supersedes"]) == ("ALL_CLEAR", [])
    warning, relinked = air.send(tsunami(360), ["a"], [184])[::-1]
    assert air.active == {}
    assert (relinked["supersedes"], relinked["changes"]) == ([warning["alert_id"]], ["ASSEMBLY"])


def test_lifting_one_area_leaves_the_others():
    air = Air()
    warning, all_clear = hear(air, tsunami(360, 340), lifted(360, minute=1))
    assert (all_clear["action"], all_clear["supersedes"]) == ("ALL_CLEAR", [warning["alert_id"]])
    (event,) = air.pipeline.active()
    assert (event["alert_id"], event["subjects"]) == (warning["alert_id"], ["tsunami/340"])
    assert (codes(event), event["prefectures"]) == ([340], [15])


def test_a_warning_that_becomes_an_advisory_stays_in_force():
    air = Air()
    advisory = tsunami(360, warning=2, notices=(123, 0, 0), minute=1)
    warning, update = hear(air, tsunami(360), advisory)
    assert (update["action"], update["supersedes"]) == ("UPDATE", [warning["alert_id"]])
    assert (warning["severity"], air.active["tsunami/360"]["severity"]) == ("SEVERE", "MODERATE")
    (all_clear,) = hear(air, lifted(360, minute=2))
    assert (all_clear["action"], air.active) == ("ALL_CLEAR", {})


@pytest.mark.parametrize("notices", [(103, 0, 0), (123, 0, 0)], ids=["all-clear", "advisory"])
def test_cancelling_a_lifting_brings_the_warning_back(notices):
    air, lifting = Air(), {"warning": 2, "notices": notices}
    warning, relief, cancellation = hear(
        air,
        tsunami(360),
        tsunami(360, minute=1, **lifting),
        tsunami(360, minute=2, cancel=True, **lifting),
    )
    assert air.active["tsunami/360"]["alert_id"] == warning["alert_id"]
    assert cancellation["supersedes"] == [relief["alert_id"]]


def test_cancelling_a_lifting_that_was_never_heard_lowers_nothing():
    air = Air()
    hear(air, tsunami(360), tsunami(360, warning=4, minute=1), lifted(360, minute=3, cancel=True))
    assert air.active["tsunami/360"]["severity"] == "EXTREME"


def test_a_drill_is_never_in_force_and_ends_nothing_real():
    air = Air()
    real, drill, ending = hear(
        air, tsunami(360), tsunami(340, drill=True), lifted(340, 360, minute=1, drill=True)
    )
    assert ending["supersedes"] == [drill["alert_id"]]
    assert [each["alert_id"] for each in air.pipeline.active()] == [real["alert_id"]]
    assert drill["headline"]["ja"].startswith("【訓練】")
    assert drill["headline"]["en"].startswith("DRILL")


def test_a_j_alert_is_lifted_for_the_areas_it_names_and_cancelled_when_false():
    air = Air()
    alert, lifting = hear(air, j_alert(1, 2, 3), j_alert(1, instruction=129, minute=1))
    assert (lifting["action"], lifting["supersedes"]) == ("ALL_CLEAR", [alert["alert_id"]])
    assert [each["prefectures"] for each in air.pipeline.active()] == [[2, 3]]
    (cancellation,) = hear(air, j_alert(2, 3, alert_type=3, minute=2))
    assert (cancellation["action"], air.active) == ("CANCEL", {})


def test_lifting_a_prefecture_ends_its_municipalities_whichever_is_heard_first():
    wards = dcx_values.municipalities_fields([1101, 2201])
    alert = dcx.encode(dcx.decode(j_alert(1)) | wards)
    lifting = j_alert(1, instruction=129, minute=1)
    for order in (1, -1):
        air = Air()
        for air.second, frame in [(0, alert), (60, lifting)][::order]:
            air.send(frame, ["a"])
        assert list(air.active) == ["j_alert/8/02201"]
        assert [bool(each["supersedes"]) for each in air.alerts] == [False, True][::order]


def test_a_forgery_cannot_use_up_the_revisions_of_a_bulletin_that_is_yet_to_come():
    air, later = Air(), START + timedelta(days=2)
    forged = [air.send(tsunami(coast, start=later), ["liar"])[0] for coast in (100, 101, 102)]
    air.wait(48 * HOUR)
    (real,) = air.send(tsunami(360, start=later), ["a"], [184])
    assert real["alert_id"] not in {each["alert_id"] for each in forged}
    assert list(air.active) == ["tsunami/360"]


def test_a_real_l_alert_and_its_all_clear():
    pipeline = Pipeline()

    def feed(time, digits):
        heard_at = clock.to_milliseconds(START.fromisoformat(f"2026-08-21T{time}Z"))
        return pipeline.feed("a", Frame("QZSS", l1s.from_hex(digits), 185, heard_at))[-1]

    alert = feed("09:36", "9AB0444DE19498C0200000000000000000000BD10000000000000011A7AC8F8")
    assert [each["prefectures"] for each in pipeline.active()] == [[12]]
    ending = feed("12:08", "9AB060CDE1941958200000000000000000000BD1000000000000001180DF994")
    assert (ending["action"], ending["supersedes"]) == ("ALL_CLEAR", [alert["alert_id"]])
    assert pipeline.active() == []


def test_an_update_for_an_alert_never_heard_comes_into_force():
    air = Air()
    (update,) = hear(air, l_alert(alert_type=2))
    assert (update["action"], update["supersedes"], len(air.active)) == ("UPDATE", [], 1)


def test_the_same_dcx_bits_a_week_later_are_a_new_alert():
    air = Air()
    (first,) = hear(air, l_alert())
    air.wait(7 * 24 * HOUR - 60)
    (second,) = hear(air, l_alert())
    assert second["alert_id"] != first["alert_id"]
    assert (second["changes"], len(air.active)) == (["NEW"], 1)


@pytest.mark.parametrize("days", [2, 100, 300], ids=["days", "months", "seems-to-lie-ahead"])
def test_an_old_recording_played_over_the_air_does_not_come_into_force(days):
    air = Air()
    air.wait(days * 24 * HOUR)
    now = START + timedelta(days=days)
    (real,) = hear(air, tsunami(360, start=now))
    replayed = [air.send(frame, ["a", "b"])[-1] for frame in (tsunami(340), lifted(360))]
    assert all(each["expires_at"] <= each["first_heard_at"] for each in replayed)
    assert [each["alert_id"] for each in air.pipeline.active()] == [real["alert_id"]]


def test_forgetting_an_alert_changes_nothing_that_was_published():
    air = Air()
    first, second = hear(air, tsunami(360), tsunami(360, warning=4, minute=1))
    air.wait(HOUR)
    published = len(air.events)
    for _ in range(10):
        air.wait(8 * HOUR)
        air.send(tsunami(360, warning=4, minute=1), ["a"], [184])
    assert (air.pipeline.remembers(first), air.pipeline.remembers(second)) == (False, True)
    assert (len(air.events), air.active) == (published, {})


def volcano(level, **header):
    return report(8, volcano=506, warning=level, activity_time=(4, 3, 0), **header)


def listed(category, field, area, **body):
    return lambda code, **header: report(
        category, entries=[{field: code, "area": area}], **body, **header
    )


@pytest.mark.parametrize(
    ("made", "milder", "graver"),
    [
        (lambda code, **h: report(1, origin_time=(4, 2, 58), intensity_lower=code, **h), 6, 9),
        (lambda code, **h: report(2, origin_time=(4, 2, 58), magnitude=code, **h), 50, 70),
        (listed(3, "intensity", 17, origin_time=(4, 2, 58)), 3, 7),
        (lambda code, **header: report(4, serial=code, page=1, pages=1, **header), 5, 4),
        (lambda code, **header: tsunami(360, warning=code, **header), 3, 5),
        (lambda code, **h: report(6, potential=code, entries=[{"area": 23}], **h), 3, 1),
        (volcano, 14, 15),
        (listed(9, "warning", 4321400, volcano=503, activity_time=(4, 3, 0)), 1, 3),
        (listed(10, "warning", 80000, state=1), 2, 2),
        (listed(11, "level", 830303020300), 2, 4),
        (lambda code, **header: report(12, number=3, intensity=code, **header), 1, 3),
        (listed(14, "warning", 3010), 21, 22),
    ],
)
def test_a_cancellation_restores_what_the_cancelled_report_replaced(made, milder, graver):
    air = Air()
    first, false, cancellation = hear(
        air, made(milder), made(graver, minute=1), made(graver, minute=2, cancel=True)
    )
    assert [each["alert_id"] for each in air.pipeline.active()] == [first["alert_id"]]
    assert cancellation["supersedes"] == [false["alert_id"]]
    hear(air, made(milder, minute=3, cancel=True))
    assert air.active == {}


def test_cancelling_an_upgrade_that_was_never_heard_ends_nothing():
    air = Air()
    level_4, _ = hear(air, volcano(14), volcano(15, minute=2, cancel=True))
    assert air.active["volcano/506"]["alert_id"] == level_4["alert_id"]


def test_a_volcano_keeps_its_level_and_the_one_before_and_forgets_the_rest():
    air, levels = Air(), []
    for month, code in enumerate((12, 13, 15)):
        levels += hear(air, volcano(code, start=START + timedelta(days=30 * month)))
        air.wait(30 * 24 * HOUR - 60)
    air.wait(HOUR)
    assert [air.pipeline.remembers(each) for each in levels] == [False, True, True]
    hear(air, volcano(15, start=START + timedelta(days=90), cancel=True))
    assert air.active["volcano/506"]["alert_id"] == levels[1]["alert_id"]


def test_a_volcanos_level_that_is_first_heard_long_after_its_broadcast_is_a_recording():
    air = Air()
    air.wait(10 * 24 * HOUR)
    (replayed,) = hear(air, volcano(15))
    assert (replayed["expires_at"] <= replayed["first_heard_at"], air.active) == (True, {})


def test_the_words_in_force_name_no_lifted_coast():
    air = Air()
    major, warning = tsunami(360, warning=5), tsunami(350, 341)
    hear(air, major, warning, lifted(360, 341, minute=1))
    (event,) = air.pipeline.active()
    assert (event["headline"]["ja"], event["severity"]) == ("津波警報 富山県 3m", "SEVERE")
    assert "Noto" not in event["description"]["en"]


def test_a_region_that_loses_its_emergency_warning_is_as_grave_as_what_is_left():
    air = Air()
    both = report(10, state=1, entries=[{"warning": kind, "area": 80000} for kind in (2, 23)])
    hear(air, both, report(10, 1, state=2, entries=[{"warning": 2, "area": 80000}]))
    (event,) = air.pipeline.active()
    assert (event["subjects"], event["severity"]) == (["weather/23/80000"], "SEVERE")
    assert "特別警報" not in event["headline"]["ja"]


def test_no_tsunami_gives_way_to_a_warning_that_is_trusted_as_much_for_as_long_as_that_stands():
    air = Air(["a", "b"])

    def reassures():
        return "心配はありません" in air.active[subject]["instruction"]["ja"]

    (subject,) = air.send(report(2, origin_time=(4, 2, 58), notifications=(215, 0, 0)))[0][
        "subjects"
    ]
    air.send(tsunami(360, minute=1), ["a"], [184])
    assert reassures()
    air.send(tsunami(360, minute=1))
    assert not reassures()
    air.send(lifted(360, minute=2))
    assert reassures()


def test_a_warning_stays_in_force_and_says_when_it_was_last_on_the_air():
    air = Air()
    (warning,) = hear(air, volcano(15))
    air.wait(5 * HOUR - 60)
    air.send(volcano(15), ["a"], [184])
    air.wait(48 * HOUR)
    assert air.pipeline.last_on_air() == {warning["alert_id"]: T0 + 5 * clock.HOUR}
