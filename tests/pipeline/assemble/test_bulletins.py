import random

from streams.signals.qzss import l1s
from tests.support.air import Air, codes, entries, fleet, intensity, level, nankai, report, tsunami

TEXT = "M8の地震が発生しました。" + "今後の情報に注意してください。" * 2


def text_of(event):
    return event["details"]["nankai_trough"]["text"]


def test_the_first_frame_is_published_at_once_and_each_new_part_is_a_revision():
    air = Air()
    (first,) = air.send(tsunami(360), ["a"], [184])
    (second,) = air.send(tsunami(340, 350), ["a"], [184])
    assert (first["revision"], first["changes"], codes(first)) == (1, ["NEW"], [360])
    assert (second["alert_id"], second["revision"]) == (first["alert_id"], 2)
    assert ("CONTENT" in second["changes"], codes(second)) == (True, [340, 350, 360])
    assert second["assembly"]["state"] == "PARTIAL"


def test_a_part_that_adds_no_entry_wakes_nobody():
    air = Air()
    air.send(tsunami(340, 350), ["a"], [184])
    (event,) = air.send(tsunami(350), ["a"], [184])
    assert event["changes"] == ["ASSEMBLY"]


def test_a_bulletin_settles_when_the_carousel_comes_round_and_a_late_part_reopens_it():
    air = Air()
    for part in (tsunami(360), tsunami(340)):
        air.send(part, ["a"])
        air.wait(4)
    assert air.alerts[0]["assembly"]["state"] == "PARTIAL"
    air.send(tsunami(360), ["a"])
    air.wait(4)
    assert air.alerts[0]["assembly"]["state"] == "SETTLED"
    air.send(tsunami(350), ["a"])
    assert (air.alerts[0]["assembly"]["state"], len(air.alerts[0]["areas"])) == ("PARTIAL", 3)


def test_a_bulletin_settles_after_the_quiet_time():
    air = Air(quiet_ms=30_000)
    air.send(tsunami(360), ["a"])
    air.wait(29)
    assert air.alerts[0]["assembly"]["state"] == "PARTIAL"
    air.wait(1)
    assert air.alerts[0]["assembly"]["state"] == "SETTLED"


def test_an_older_frame_coming_round_does_not_undo_a_revised_entry():
    air = Air()
    for frame in (intensity({17: 6}), intensity({17: 7}), intensity({17: 6})):
        air.send(frame, ["a"])
        air.wait(8)
    (alert,) = air.finish()
    assert [each["intensity"]["code"] for each in entries(alert)] == [7]


def test_a_text_is_published_at_its_first_page_and_when_complete():
    air, pages = Air(), nankai(TEXT)
    random.Random(1).shuffle(pages)
    for page in pages:
        air.send(page, ["a"], [184])
        air.wait(8)
    assert [each["assembly"]["state"] for each in air.events] == ["PARTIAL", "COMPLETE"]
    # "M8" is two bytes, so every page boundary falls inside a character.
    assert text_of(air.events[-1]) == TEXT


def test_a_text_is_given_up_with_its_missing_pages_and_a_late_one_completes_it():
    air, pages = Air(), nankai(TEXT)
    for page in pages[:2] + pages[3:]:
        air.send(page, ["a"], [184])
    air.wait(600)
    given_up = air.events[-1]
    assert (given_up["assembly"]["state"], given_up["assembly"]["missing_pages"]) == (
        "INCOMPLETE",
        [3],
    )
    assert "…" in text_of(given_up)
    (event,) = air.send(pages[2], ["a"], [184])
    assert (event["assembly"]["state"], text_of(event)) == ("COMPLETE", TEXT)


def test_pages_of_a_drill_a_cancellation_and_an_older_text_never_cross_over():
    texts = {name: name * 14 for name in "実訓取古"}
    pages = [
        *nankai(texts["実"], 5),
        *nankai(texts["訓"], 5, drill=True),
        *nankai(texts["取"], 5, cancel=True),
        *nankai(texts["古"], 0),
    ]
    random.Random(2).shuffle(pages)
    air = Air()
    for page in pages:
        air.send(page, ["a"])
    found = {text_of(each): each for each in air.finish()}
    assert set(found) == set(texts.values())
    assert [text for text, each in found.items() if each["status"] == "DRILL"] == [texts["訓"]]
    assert [text for text, each in found.items() if each["action"] == "CANCEL"] == [texts["取"]]


def test_two_texts_for_one_page_are_decided_by_their_receivers():
    real, forged = nankai("あ" * 18), nankai("偽" * 18)
    air = Air()
    for page in forged:
        air.send(page, ["liar"])
    for page in real[:2]:
        air.send(page, fleet(3))
    # The third page is known from the losing side alone, and must not fill the gap.
    air.wait(600)
    alert, apart = air.alerts
    assert (text_of(apart), level(apart)) == ("偽" * 18, "CORROBORATED")
    assert (text_of(alert), alert["assembly"]["missing_pages"]) == ("あ" * 12 + "…", [3])
    air.send(real[2], fleet(3))
    alert, _ = air.finish()
    assert (text_of(alert), level(alert)) == ("あ" * 18, "CONFIRMED")


def test_a_tie_between_two_texts_is_never_called_complete():
    air = Air()
    for name, text in (("a", "あ" * 6 + "い" * 6), ("b", "あ" * 6 + "う" * 6)):
        for page in nankai(text):
            air.send(page, [name])
    alert = air.finish()[0]
    assert (alert["assembly"]["state"], text_of(alert)) == ("INCOMPLETE", "あ" * 6 + "…")


def test_copies_that_differ_in_preamble_and_designation_make_one_alert():
    air = Air()
    for digits in (
        "9AB0840DE1008695A0000000000000000000041B40000000000000110E04A2C",
        "C6B2E40DE1008695A0000000000000000000041B40000000000000117E73980",
    ):
        air.send(l1s.from_hex(digits), ["a"], [184])
    assert len(air.finish()) == len(air.events) == 1


def test_400_messages_going_round_for_hours_are_each_announced_once():
    carousel = [
        report(2, origin_time=(4, 2, n % 60), depth=n, magnitude=50, epicenter=791)
        for n in range(400)
    ]
    air = Air()
    for frame in carousel * 12:
        air.send(frame, ["a"], [184])
        air.second += 4
    assert air.second > 5 * 3600
    assert sum("NEW" in event["changes"] for event in air.events) == len(air.finish()) == 400
