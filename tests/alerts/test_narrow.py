import pytest

from streams.alerts.narrow import narrow
from streams.pipeline import Pipeline
from streams.signals.frame import Frame
from streams.signals.qzss.dcr import encode
from tests.alerts.cases import words
from tests.alerts.dcr.bulletins import MARINE, WEATHER, slots
from tests.alerts.recorded import heard, revisions_of
from tests.support.terrestrial import AC_WORDS


def report(category, **fields):
    header = {"category": category, "classification": 2, "report_time": (8, 21, 9, 39)}
    return heard(encode(header | fields))[-1]


def test_a_coast_under_a_warning_hears_nothing_of_the_major_warning_next_door():
    events = revisions_of("noto_20240101.csv")
    major = [e for e in events if (e["category"], e["severity"]) == ("tsunami", "EXTREME")][-1]
    toyama = narrow(major, areas=["350"])
    assert toyama == narrow(major, subjects=["tsunami/350"])
    assert (toyama["severity"], toyama["prefectures"]) == ("SEVERE", [16])
    assert toyama["subjects"] == ["tsunami/350"]
    assert "津波警報 富山県 3m" in toyama["headline"]["ja"]
    assert "能登" not in words(toyama)
    assert "Noto" not in words(toyama, "en")


@pytest.mark.parametrize(
    "name", ["noto_20240101.csv", "mixed_20260924.nmea", "dcx_drill_20260917_part.nmea"]
)
def test_every_recorded_alert_narrows_to_its_first_area(name):
    events = {e["alert_id"]: e for e in revisions_of(name) if len(e["areas"]) > 1}
    named = [each for each in events.values() if each["areas"][0]["scheme"] != "dcx_ellipse"]
    assert named
    for event in named:
        first, *others = event["areas"]
        narrowed = narrow(event, areas=[first["code"]])
        assert narrowed["areas"] == [first]
        rest = words(narrowed).replace(first["name"]["ja"], "")
        if epicentre := event["details"][event["category"]].get("epicenter"):
            rest = rest.replace(epicentre["name"]["ja"], "")
        assert not [area for area in others if area["name"]["ja"] in rest]
        assert narrowed["headline"]["en"].startswith("DRILL") == (event["status"] == "DRILL")


def test_one_of_two_warnings_for_a_region_has_its_own_severity():
    event = report(WEATHER, state=1, entries=slots("warning", (2, 80000), (22, 80000)))
    tornado = narrow(event, subjects=["weather/22/80000"])
    assert (tornado["severity"], tornado["areas"][0]["severity"]) == ("MODERATE", "MODERATE")
    assert "特別警報" not in words(tornado)


def test_a_lifting_for_the_wide_sea_area_is_not_part_of_a_warning_inside_it():
    event = report(MARINE, entries=slots("warning", (0, 2000), (11, 2010)))
    assert "解除" not in words(narrow(event, subjects=["marine/fog/2010"]))
    assert "濃霧" not in words(narrow(event, areas=["2000"]))


def test_a_television_warning_narrows_too():
    pipeline, data = Pipeline(), bytes.fromhex(AC_WORDS["areas"] + "0")
    [event] = pipeline.feed("roof", Frame("ISDBT", data, None, 1_704_093_000_000))
    last = narrow(event, areas=[event["areas"][-1]["code"]], subjects=event["subjects"])
    assert (last["prefectures"], last["subjects"]) == ([17], event["subjects"])
    assert "富山" not in words(last)


def test_an_event_with_none_of_the_places_comes_back_whole():
    event = report(WEATHER, state=1, entries=slots("warning", (2, 80000), (2, 90000)))
    assert narrow(event, areas=["1"]) == narrow(event, subjects=["tsunami/360"]) == event
