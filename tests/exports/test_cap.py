from datetime import datetime, timedelta
from functools import cache

import pytest
from lxml import etree
from shapely import Point, Polygon

from streams.errors import UserError
from streams.exports.cap import identifier, is_new_message, to_cap
from streams.signals.qzss import dcx_values, l1s
from tests.alerts.dcx.messages import made
from tests.alerts.recorded import heard, revisions_of
from tests.support.shared import CAPTURES, shared
from tests.web.events import NOW, area, event, text


@cache
def schema():
    return etree.XMLSchema(etree.parse(shared("standards/CAP-v1.2.xsd")))


def history(*events):
    return lambda alert_id: [each for each in events if each["alert_id"] == alert_id]


def cap(alert, *known, **options):
    """The validated message, with the namespace taken off."""
    root = etree.fromstring(to_cap(alert, history(*known), **options).encode())
    schema().assertValid(root)
    for element in root.iter():
        element.tag = etree.QName(element).localname
    assert (root.findtext("msgType") == "Alert") == (not root.findtext("references"))
    return root


def reference(message):
    return ",".join(message.findtext(tag) for tag in ("sender", "identifier", "sent"))


def references(message):
    return message.findtext("references", "").split()


def places(message, response=None):
    """The native codes in the blocks with this response type. Warnings have none."""
    return {
        geocode.findtext("value")
        for info in message.iter("info")
        if info.findtext("responseType") == response
        for geocode in info.iter("geocode")
        if geocode.findtext("valueName") != "ISO3166-2"
    }


def verified(revision, level, alert_id="a", **changes):
    return event(alert_id, revision=revision, level=level, changes=["VERIFICATION"], **changes)


def missile(prefectures, instruction=128, **fields):
    where = dcx_values.prefectures_fields(prefectures)
    return made(provider=2, hazard=8, instruction=instruction, **where, **fields)


@pytest.mark.parametrize("name", CAPTURES)
def test_every_alert_of_every_capture(name):
    events, sent = revisions_of(name), set()
    for count, alert in enumerate(events):
        message = cap(alert, *events[:count])
        assert not set(message.findtext("identifier")) & set(" ,<&")
        assert (reference(message) not in sent) == is_new_message(alert, history(*events[:count]))
        assert set(references(message)) <= sent - {reference(message)}
        sent.add(reference(message))
        status = {"ACTUAL": "Actual", "DRILL": "Exercise"}[alert["status"]]
        assert message.findtext("status") == status
        at = datetime.fromisoformat(message.findtext("sent"))
        assert timedelta(0) <= at - alert["issued_at"].replace(microsecond=0) < timedelta(minutes=1)
        assert all(datetime.fromisoformat(each.split(",")[2]) < at for each in references(message))
        japanese, english = message.findall("info")[:2]
        assert (japanese.findtext("language"), english.findtext("language")) == ("ja-JP", "en-US")
        assert japanese.findtext("headline") == alert["headline"]["ja"]
        assert english.findtext("headline") == alert["headline"]["en"]
        assert places(message) == {each["code"] for each in alert["areas"] if not each["lifted"]}
        iso_codes = message.xpath("//geocode[valueName='ISO3166-2']/value/text()")
        assert set(iso_codes) == {f"JP-{number:02}" for number in alert["prefectures"]}
        for polygon in message.iter("polygon"):
            pairs = [tuple(map(float, pair.split(","))) for pair in polygon.text.split()]
            assert len(pairs) >= 4 and pairs[0] == pairs[-1]
            assert all(
                abs(latitude) <= 90 and abs(longitude) <= 180 for latitude, longitude in pairs
            )


def test_notos_major_warning_updates_the_first_and_the_false_report_is_cancelled():
    events = revisions_of("noto_20240101.csv")

    def last(category, time):
        alerts = [
            e for e in events if (e["category"], f"{e['issued_at']:%H:%M}") == (category, time)
        ]
        return cap(alerts[-1], *events)

    major = last("tsunami", "07:22")
    assert (major.findtext("msgType"), major.findtext("info/severity")) == ("Update", "Extreme")
    assert major.findtext("sent").startswith("2024-01-01T16:22:0")
    assert reference(last("tsunami", "07:12")) in references(major)
    cancel = last("seismic_intensity", "14:13")
    assert cancel.findtext("msgType") == "Cancel"
    assert reference(last("seismic_intensity", "14:05")) in references(cancel)


def test_polygons_are_latitude_first_and_cut_at_the_180th_meridian():
    [fiji, *_] = [e for e in revisions_of("dcx_drill_20240604.nmea") if e["category"] == "overseas"]
    west, east = sorted(
        (
            Polygon([map(float, pair.split(",")) for pair in polygon.text.split()])
            for polygon in cap(fiji).find("info").iter("polygon")
        ),
        key=lambda polygon: polygon.centroid.y,
    )
    suva, lakeba = Point(-18.14, 178.44), Point(-18.2, -178.8)
    assert east.contains(suva) and west.contains(lakeba)


def test_a_change_of_verification_alone_is_the_same_message():
    first, second = event(level="UNCONFIRMED"), verified(2, "CONFIRMED")
    assert is_new_message(first)
    assert not is_new_message(second) and not is_new_message(second, history(first))
    assert to_cap(second, history(first, second)) == to_cap(second) == to_cap(first)


def test_new_content_updates_every_earlier_message_of_the_alert():
    first, second = event(), event(revision=2, areas=[area(360), area(361)])
    back = event(revision=3)
    messages = [cap(each, first, second, back) for each in (first, second, back)]
    assert [each.findtext("msgType") for each in messages] == ["Alert", "Update", "Update"]
    assert references(messages[2]) == [reference(each) for each in messages[:2]]
    assert len({each.findtext("identifier") for each in messages}) == 3
    assert identifier(back, history(first, second)) == messages[2].findtext("identifier")


def test_a_warning_that_comes_into_force_later_is_sent_again():
    assert is_new_message(event(revision=2), history(event(expires_at=NOW)))


def test_a_disputed_alert_is_withdrawn_and_can_come_back():
    known = [
        event(level="UNCONFIRMED"),
        verified(2, "DISPUTED"),
        verified(3, "DISPUTED"),
        verified(4, "CONFIRMED"),
    ]
    first, withdrawn, _, back = [cap(each, *known) for each in known]
    assert [is_new_message(each, history(*known)) for each in known] == [True, True, False, True]
    assert (withdrawn.findtext("msgType"), references(withdrawn)) == ("Cancel", [reference(first)])
    assert not places(withdrawn) and withdrawn.find("info/instruction") is None
    assert (back.findtext("msgType"), places(back)) == ("Update", {"360"})
    assert references(back) == [reference(first), reference(withdrawn)] != [reference(back)]
    assert reference(back) != reference(first)
    # A process that started after the first message can still withdraw it.
    assert is_new_message(known[1])
    assert references(cap(known[1])) == [reference(first)]


def test_a_disputed_alert_takes_no_other_alert_with_it():
    forged = verified(2, "DISPUTED", "forged", action="CANCEL", supersedes=["a"])
    assert reference(cap(event())) not in references(cap(forged, event()))


def test_a_disputed_drill_still_says_so_first():
    drill = verified(
        2, "DISPUTED", status="DRILL", headline={"ja": "【訓練】津波", "en": "DRILL: T"}
    )
    assert cap(drill).xpath("info/headline/text()") == [
        "【訓練】【撤回】津波",
        "DRILL: Withdrawn: T",
    ]


@pytest.mark.parametrize("supersedes", [[], ["forgotten"]])
@pytest.mark.parametrize(
    ("action", "response"), [("UPDATE", None), ("CANCEL", "None"), ("ALL_CLEAR", "AllClear")]
)
def test_no_reference_is_made_up(action, response, supersedes):
    message = cap(event(action=action, supersedes=supersedes))
    assert message.findtext("msgType") == "Alert"
    assert message.findtext("incidents").split() == ["a", *supersedes]
    assert message.findtext("info/parameter/value") == action
    assert places(message, response) == {"360"}


def test_an_all_clear_is_an_update_that_warns_nobody():
    frames = (
        "9AB0444DE19498C0200000000000000000000BD10000000000000011A7AC8F8",
        "9AB060CDE1941958200000000000000000000BD1000000000000001180DF994",
    )
    alert, over = heard(*map(l1s.from_hex, frames))
    message = cap(over, alert)
    assert (message.findtext("msgType"), references(message)) == ("Update", [reference(cap(alert))])
    assert (places(message), places(message, "AllClear")) == (set(), {"12100"})
    assert (message.findtext("info/urgency"), message.findtext("info/category")) == ("Past", "Met")


def test_lifted_areas_have_blocks_of_their_own():
    first = event(areas=[area(360), area(361)])
    areas = [area(360), area(361, lifted=True)]
    second = event("b", action="UPDATE", supersedes=["a"], areas=areas, subjects=["tsunami/360"])
    message = cap(second, first)
    assert references(message) == [reference(cap(first))]
    assert (places(message), places(message, "AllClear")) == ({"360"}, {"361"})
    assert not message.xpath("info[responseType]/instruction")


@pytest.mark.parametrize("ending", [{"instruction": 129}, {"alert_type": 3}])
def test_an_ending_for_one_prefecture_leaves_the_warning_for_the_other(ending):
    launch, partial = heard(missile([1, 2]), missile([1], **ending))
    assert partial["supersedes"] == [launch["alert_id"]]
    assert not references(cap(partial, launch)) and not places(cap(partial, launch))
    launch, whole = heard(missile([1, 2]), missile([1, 2, 3], **ending))
    assert references(cap(whole, launch)) == [reference(cap(launch))]


def test_a_lifted_prefecture_ends_a_message_for_its_cities():
    cities = dcx_values.municipalities_fields([1100, 1202])
    launch, lifting = heard(made(provider=2, hazard=8, **cities), missile([1], 129))
    assert references(cap(lifting, launch)) == [reference(cap(launch))]


def test_lifting_one_weather_warning_leaves_the_areas_other_warning():
    def weather(alert_id, warnings, **changes):
        entries = [{"area": {"code": 360}, "warning": {"code": code}} for code in warnings]
        details = {"weather": {"entries": entries}}
        return event(alert_id, category="weather", details=details, **changes)

    both = weather("a", [2, 3], subjects=["weather/360/2", "weather/360/3"])
    lifting = {"action": "ALL_CLEAR", "supersedes": ["a"], "subjects": []}
    assert not references(cap(weather("b", [2], **lifting), both))
    assert references(cap(weather("b", [2, 3], **lifting), both))


def test_the_share_of_an_alert_that_is_still_in_force_updates_the_whole():
    whole, rest = event(areas=[area(360), area(361)]), event(areas=[area(360)])
    assert references(cap(rest, whole)) == [reference(cap(whole))]


def test_a_report_heard_before_its_time_takes_effect_at_once():
    message = cap(event(issued_at=NOW + timedelta(minutes=2)))
    assert message.findtext("info/effective") == "2024-01-01T16:12:00+09:00"


def test_broadcast_text_stays_text():
    message = cap(event("a ,<&", description=text("</description>&]]>\x00\x1b\ud800\uffff\n𠮷")))
    assert message.xpath("info/description")[1].text == "</description>&]]>" + "\ufffd" * 4 + "\n𠮷"
    assert not set(message.findtext("identifier")) & set(" ,<&")


def test_the_sender():
    assert cap(event(), sender="alerts@example.org").findtext("sender") == "alerts@example.org"
    with pytest.raises(UserError, match="CAP sender"):
        to_cap(event(), sender="City of Wajima")
