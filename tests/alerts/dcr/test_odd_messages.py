"""Valid CRCs around contents that the format does not allow, or does not have yet."""

from datetime import timedelta
from random import Random

import pytest
from fastavro import parse_schema
from fastavro.validation import validate

from streams import avro
from streams.alerts.names import Names
from streams.signals.qzss import dcr, l1s
from tests.alerts.dcr.bulletins import (
    FLOOD,
    HYPOCENTER,
    NOW,
    TSUNAMI,
    VOLCANO,
    WEATHER,
    describe,
    made,
    read,
    slots,
    utc,
)
from tests.alerts.dcr.generate import valid_message

SHARED_FIELDS = {
    "action",
    "severity",
    "urgency",
    "certainty",
    "onset_at",
    "expires_at",
    "headline",
    "description",
    "instruction",
    "areas",
    "details",
}


@pytest.mark.parametrize(
    ("header", "field", "value"),
    [({"category": 13}, "category", 13), ({"category": TSUNAMI, "version": 2}, "version", 2)],
)
def test_what_is_too_new_to_read_is_still_published(header, field, value):
    part, names = made(**header, classification=7), Names()
    alert = describe(part, names=names)
    assert (part.category, part.drill, part.split) == ("unknown", True, "never")
    assert alert.details == {"field": field, "value": value}
    assert len(names.unknown) == 1


def test_an_impossible_report_time_keeps_the_alert_and_dates_it_by_reception():
    def heard(moment):
        return made(FLOOD, moment, report_time=(2, 30, 0, 0), entries=slots("level", (4, 1)))

    assert heard(NOW).issued_at is None
    assert describe(heard(NOW)).severity == "EXTREME"
    assert heard(NOW).bulletin == heard(NOW + timedelta(hours=1)).bulletin
    assert heard(NOW).bulletin != heard(NOW + timedelta(days=1)).bulletin


def test_the_same_bits_a_year_later_are_another_alert():
    assert made(HYPOCENTER).bulletin != made(HYPOCENTER, utc(2027, 3, 7)).bulletin


def test_an_impossible_time_or_position_is_null():
    part = made(HYPOCENTER, origin_time=(7, 24, 0), position=(0, 35, 60, 0, 0, 135, 0, 0))
    details = describe(part).details
    assert (details["origin_at"], details["latitude"], details["longitude"]) == (None, None, None)


@pytest.mark.parametrize(
    ("part", "prefecture"),
    [
        (made(FLOOD, entries=slots("level", (2, 170000000001))), 17),
        (made(FLOOD, entries=slots("level", (2, 810000000001))), 1),
        (made(VOLCANO, entries=[{"area": 4399900}]), 43),
        (made(WEATHER, entries=slots("warning", (2, 130040))), 13),
    ],
)
def test_a_new_place_gets_its_prefecture_from_its_digits(part, prefecture):
    [area] = describe(part).areas
    assert area["code"] in area["name"]["en"]
    assert area["prefectures"] == [prefecture]


@pytest.fixture(scope="module")
def schemas():
    """The part of the event that a describer fills, and each named type by itself."""
    definition = avro.codec("alert_event").definition
    named = {}
    fields = [field for field in definition["fields"] if field["name"] in SHARED_FIELDS]
    return parse_schema(definition | {"fields": fields}, named), named


def assert_every_field(record, name, named):
    """Avro's own validation accepts a missing field that has a default, and an extra one."""
    types = {field["name"]: field["type"] for field in named[f"saiki.{name}"]["fields"]}
    assert record.keys() == types.keys()
    for entry in record.get("entries", ()):
        assert_every_field(entry, types["entries"]["items"]["name"].removeprefix("saiki."), named)


@pytest.mark.parametrize("category", range(16))
def test_any_valid_frame_gives_a_valid_alert(category, schemas):
    schema, named = schemas
    random = Random(category)
    for round_ in range(150):
        if category in dcr.LAYOUTS and round_ % 3 == 0:
            frame, heard_at = valid_message(random, category)
        else:
            # Sparse bits reach empty slots and low codes; dense ones reach the unknown.
            bits = random.getrandbits(l1s.BITS)
            for _ in range(random.randrange(6)):
                bits &= random.getrandbits(l1s.BITS)
            header = dcr.HEADER.encode({"message_type": 63, "category": 15, "version": 63})
            wanted = dcr.HEADER.encode({"message_type": 43, "category": category, "version": 1})
            frame, heard_at = l1s.seal(bits & ~header | wanted), NOW
        part = read(frame, heard_at)
        alert = describe(part)
        assert validate(alert._asdict() | {"details": {part.category: alert.details}}, schema)
        assert_every_field(alert.details, part.category.title().replace("_", ""), named)
        assert all(alert.headline.values())
        subjects = [claim.subject for claim in alert.claims]
        assert len(subjects) == len(set(subjects)) > 0
        issued_at = part.issued_at or NOW
        for claim in alert.claims:
            assert claim.subject.startswith(f"{part.category}/")
            assert issued_at < claim.expires_at <= issued_at + timedelta(days=365)
        if alert.action == "ALL_CLEAR":
            assert {claim.effect for claim in alert.claims} == {"end"}
