import json
from datetime import UTC, datetime, timedelta
from random import Random

import fastavro
import pytest

from streams.alerts import dcx as meaning
from streams.alerts.names import Names
from streams.avro import codec
from streams.signals.qzss import dcx_values as values
from streams.signals.qzss import l1s
from tests.alerts.dcx.messages import HEARD, describe, made, random_frame, read

WEEK = timedelta(weeks=1)
CHIBA_ALERT = "9AB0444DE19498C0200000000000000000000BD10000000000000011A7AC8F8"
CHIBA_ALL_CLEAR = "9AB060CDE1941958200000000000000000000BD1000000000000001180DF994"
HAKODATE = "C6B0C00DE4881177E000BB65E4102937177E012C976C6881B8C694033D57010"


def circle(latitude, longitude, km=5):
    radii = {"semi_major_km": km, "semi_minor_km": km}
    return {"latitude": latitude, "longitude": longitude, "azimuth_deg": 0, **radii}


def missile(prefectures=(), cities=None, **fields):
    where = (
        values.municipalities_fields(cities) if cities else values.prefectures_fields(prefectures)
    )
    return describe(made(**{"provider": 2, "hazard": 8, "instruction": 128} | where | fields))


def subjects(description, effect):
    assert {claim.effect for claim in description.claims} == {effect}
    return {claim.subject for claim in description.claims}


def left_by(ending, alert):
    """The subjects of `alert` that `ending` leaves in force."""
    ended = subjects(ending, "end")
    return {each.subject for each in alert.claims if ended.isdisjoint({each.subject, *each.within})}


def test_a_real_alert_and_its_all_clear_share_a_subject():
    alert, over = describe(CHIBA_ALERT), describe(CHIBA_ALL_CLEAR)
    assert not read(CHIBA_ALERT).drill
    assert (alert.action, alert.severity, alert.urgency) == ("ISSUE", "MODERATE", "IMMEDIATE")
    assert alert.onset_at == datetime(2026, 8, 21, 9, 35, tzinfo=UTC)
    assert alert.headline["ja"] == "Lアラート 大雨 千葉県千葉市"
    assert "8月21日18時35分" in alert.description["ja"]
    assert [(area["code"], area["prefectures"]) for area in alert.areas] == [("12100", [12])]
    assert subjects(alert, "hold") == subjects(over, "end") == {"l_alert/74/12100"}
    assert (over.action, over.areas[0]["lifted"]) == ("ALL_CLEAR", True)
    assert "解除" in over.headline["ja"]
    assert "all clear" in over.headline["en"]


def test_an_update_keeps_the_subject_when_the_ellipse_moves():
    rain = {"provider": 1, "hazard": 74, "municipality": 12100}
    update = describe(made(**rain, alert_type=2, **values.ellipse_fields(circle(35.6, 140.1))))
    assert update.action == "UPDATE"
    assert subjects(update, "hold") == subjects(describe(CHIBA_ALERT), "hold")


def test_a_null_message_is_no_alert():
    null = "C6B2E40DE00000000000000000000000000000000000000000000003D1F0734"
    assert l1s.check(l1s.from_hex(null)) is None


def test_copies_are_one_alert_but_the_same_bits_next_week_are_another():
    first = "9AB0840DE1008695A0000000000000000000041B40000000000000110E04A2C"
    second = "C6B2E40DE1008695A0000000000000000000041B40000000000000117E73980"
    assert read(first).bulletin == read(second, HEARD + timedelta(hours=20)).bulletin
    for frame in first, made(provider=1, hazard=74):
        assert read(frame).bulletin != read(frame, HEARD + WEEK).bulletin


def test_copies_on_both_sides_of_monday_are_one_alert():
    frame = made(provider=1, hazard=74, onset_minute=10080, duration=1)
    sunday = datetime(2026, 8, 23, 23, 59, tzinfo=UTC)
    monday = sunday + timedelta(seconds=90)
    assert read(frame, sunday).bulletin == read(frame, monday).bulletin
    assert describe(frame, monday).expires_at == sunday + timedelta(hours=6)
    assert meaning.describe([read(frame, sunday)], monday + WEEK, Names()).onset_at == sunday


def test_a_j_alert_test_for_kyushu():
    frame = "C6B0840DE3E21171208800000000000000000FE00000000000000000B8C7F50"
    assert (read(frame).category, read(frame).drill) == ("j_alert", True)
    assert [area["prefectures"] for area in describe(frame).areas] == [[n] for n in range(40, 47)]


def test_a_local_governments_two_ellipses():
    alert = describe(HAKODATE)
    assert (read(HAKODATE).category, read(HAKODATE).drill) == ("local_government", True)
    assert alert.details["additional_ellipse"]["azimuth_deg"] == -37.96875
    assert [(a["scheme"], a["prefectures"]) for a in alert.areas] == [("dcx_ellipse", [1])] * 2
    assert alert.instruction["en"].startswith("Leave the area")


def test_a_place_to_head_for_is_not_warned():
    refuge = values.additional_ellipse_fields(circle(35.86, 139.65, 1))
    fields = {"provider": 4, "hazard": 68, "municipality": 13101, **refuge}
    head_for = describe(made(**fields, evacuation_direction=1))
    assert [area["code"] for area in head_for.areas] == ["13101"]
    assert head_for.instruction["en"].startswith("Head for the area")
    assert 11 in describe(made(**fields)).areas[1]["prefectures"]


def test_an_ending_gives_no_order_that_it_only_repeats():
    assert describe(made(provider=1, instruction=1, alert_type=3)).instruction["ja"] == ""
    assert missile([1], alert_type=3).instruction["ja"] == ""


def test_a_false_j_alert_is_cancelled():
    cancel = missile([1], alert_type=3)
    assert cancel.action == "CANCEL"
    assert "j_alert/8/01" in subjects(cancel, "end")
    assert "j_alert/8/02" not in subjects(cancel, "end")
    assert "発射" not in cancel.headline["ja"]


def test_a_cancellation_that_names_no_place_is_for_all():
    withdrawal = missile(alert_type=3)
    for alert in missile([1, 47]), missile(cities=[13101]), missile():
        assert not left_by(withdrawal, alert)


@pytest.mark.parametrize("instruction", [129, 130, 131, 135])
def test_lifting_ends_the_named_prefectures_and_what_lies_in_them(instruction):
    lifting = missile([1], instruction=instruction, provider=3)
    assert lifting.action == "ALL_CLEAR"
    assert "避難の呼びかけを解除します" in lifting.instruction["ja"]
    assert {claim.expires_at for claim in lifting.claims} == {HEARD + WEEK}
    assert left_by(lifting, missile([1, 2])) == {"j_alert/8/02"}
    assert left_by(lifting, missile(cities=[1000, 1101, 1202, 2201])) == {"j_alert/8/02201"}


def test_lifting_a_city_ends_its_wards_but_not_its_prefecture():
    sapporo, kawasaki = (missile(cities=[code], instruction=129) for code in (1100, 14130))
    assert not any(left_by(sapporo, missile(cities=[code])) for code in range(1100, 1111))
    assert left_by(sapporo, missile([1])) == {"j_alert/8/01"}
    assert left_by(sapporo, missile(cities=[1202])) == {"j_alert/8/01202"}
    # Kawasaki's seven wards follow Yokohama's eighteen.
    assert left_by(kawasaki, missile(cities=[14118, 14131, 14137])) == {"j_alert/8/14118"}


@pytest.mark.parametrize(
    "fields",
    [
        *({"instruction": code} for code in (128, 132, 133, 134)),
        {"instruction": 129, "library": 0},
        {"instruction": 129, "library_version": 1},
    ],
)
def test_other_instructions_lift_nothing(fields):
    alert = missile([1, 2], **fields)
    assert (alert.action, alert.urgency) == ("ISSUE", "IMMEDIATE")
    assert [(claim.subject, claim.effect, claim.area) for claim in alert.claims] == [
        ("j_alert/8/01", "hold", "1"),
        ("j_alert/8/02", "hold", "2"),
    ]


@pytest.mark.parametrize(
    ("fields", "drill"),
    [
        ({"alert_type": 0, "hazard": 8, "instruction": 128}, True),
        ({"hazard": 113, "instruction": 136}, True),
        ({"hazard": 113}, True),
        ({"hazard": 13}, True),
        ({"hazard": 0, "instruction": 126}, True),
        ({"country": 71, "hazard": 113, "library": 0, "instruction": 29 << 5}, True),
        ({"hazard": 8, "instruction": 136, "alert_type": 3}, True),
        ({"hazard": 8, "instruction": 136}, False),
        ({"hazard": 113, "instruction": 132}, False),
    ],
)
def test_a_message_that_calls_itself_a_test(fields, drill):
    frame = made(provider=2, **fields)
    assert read(frame).drill == drill
    assert ("possibly a test" in describe(frame).headline["en"]) != drill


def test_alerts_abroad_for_different_places_stand_side_by_side():
    def fiji(longitude, **fields):
        where = values.ellipse_fields(circle(-17, longitude))
        return describe(made(country=71, provider=1, hazard=44, **where, **fields))

    assert subjects(fiji(177), "hold") != subjects(fiji(179), "hold")
    assert subjects(fiji(177), "hold") == subjects(fiji(177, alert_type=3), "end")


def test_another_countrys_ellipse_has_no_prefectures_even_over_japan():
    where = values.ellipse_fields(circle(35.7, 139.7))
    assert describe(made(country=10, provider=1, **where)).areas[0]["prefectures"] == []


@pytest.mark.parametrize(
    ("hours_to_onset", "duration", "hours_left", "urgency"),
    [
        (-1, 0, 168, "IMMEDIATE"),
        (-30, 3, -6, "IMMEDIATE"),
        (1, 1, 7, "EXPECTED"),
        (100, 2, 112, "FUTURE"),
        (None, 1, 6, "UNKNOWN"),
    ],
)
def test_lifetime_and_urgency(hours_to_onset, duration, hours_left, urgency):
    onset = hours_to_onset and values.onset_fields(HEARD + timedelta(hours=hours_to_onset), HEARD)
    alert = describe(made(provider=1, hazard=74, duration=duration, **onset or {}))
    assert alert.expires_at == alert.claims[0].expires_at == HEARD + timedelta(hours=hours_left)
    assert alert.urgency == urgency


def test_unknown_codes_keep_their_numbers_and_are_counted():
    names = Names()
    alert = describe(made(provider=1, hazard=120, instruction=99, municipality=13999), names=names)
    assert names.unknown == {"dcx_a4_hazard:120", "dcx_a11_japan:99", "dcx_municipality:13999"}
    assert "120" in alert.headline["en"]
    assert (alert.areas[0]["code"], alert.areas[0]["prefectures"]) == ("13999", [13])


def test_an_unknown_provider_is_still_published():
    frame, names = made(provider=9, hazard=44), Names()
    alert = describe(frame, names=names)
    assert read(frame).category == "unknown"
    assert alert.details == {"field": "provider", "value": 9}
    assert names.unknown == {"dcx_a3_provider:9"}
    assert "Tsunami" in alert.headline["en"]


def test_any_valid_message_is_described_within_the_schema():
    random = Random(4)
    fields = {field["name"]: field for field in codec("alert_event").definition["fields"]}
    names = ("headline", "description", "instruction", "severity", "areas", "details")
    schema = fastavro.parse_schema(
        {"type": "record", "name": "saiki.Said", "fields": [fields[name] for name in names]}
    )
    for _ in range(600):
        heard_at = HEARD + timedelta(minutes=random.randrange(10080))
        part = read(random_frame(random), heard_at)
        alert = meaning.describe([part], heard_at, Names())
        said = {name: getattr(alert, name) for name in names}
        assert fastavro.validate(said | {"details": {part.category: alert.details}}, schema)
        assert alert.details == meaning.details([part], heard_at, Names())
        assert all(alert.headline.values())
        json.dumps(said, default=str, allow_nan=False)
        codes = [area["code"] for area in alert.areas]
        assert len({claim.subject for claim in alert.claims}) == len(alert.claims)
        assert bool(alert.claims) == (part.fields["alert_type"] != 0)
        assert len(set(codes)) == len(codes)
        for claim in alert.claims:
            assert claim.subject.startswith(f"{part.category}/")
            assert claim.area in (None, *codes)


def test_the_record_has_exactly_the_schemas_fields():
    event = {field["name"]: field["type"] for field in codec("alert_event").definition["fields"]}
    [record] = [each["type"][1] for each in event["details"]["fields"] if each["name"] == "l_alert"]
    assert list(describe(HAKODATE).details) == [field["name"] for field in record["fields"]]


@pytest.mark.parametrize(
    ("instruction", "ja", "en"),
    [
        (258, "3階以上に留まってください。", "Stay on the third floor or higher."),
        (773, "水場から離れてください。", "Keep away from the water."),
        (0, "自治体の避難情報を確認し", "Check the local authorities"),
    ],
)
def test_an_l_alert_says_what_to_do_in_a_sentence(instruction, ja, en):
    said = describe(made(provider=1, hazard=74, municipality=12100, instruction=instruction))
    assert said.instruction["ja"].startswith(ja) and said.instruction["en"].startswith(en)
