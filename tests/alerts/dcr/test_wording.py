from streams.alerts.wording import jst_time, listing, sentences, text
from tests.alerts.dcr.bulletins import utc

A, B, C = text("甲", "A"), text("乙", "B"), text("丙", "C")


def test_times_are_in_jst():
    assert jst_time(utc(2023, 12, 31, 15, 5)) == text("1月1日0時05分", "00:05 JST on 1 Jan")


def test_lists():
    assert listing([]) == text()
    assert listing([A]) == A
    assert listing([A, B, C], 3) == text("甲、乙、丙", "A, B and C")
    assert listing([A, B, C], 2, "か所") == text("甲、乙 ほか1か所", "A, B and 1 more")


def test_a_name_with_a_comma_or_an_and_cannot_run_into_the_next():
    noto, bays = text("能登", "Noto, Ishikawa"), text("伊勢・三河湾", "Ise Bay and Mikawa Bay")
    assert listing([B, noto, C])["en"] == "B; Noto, Ishikawa; C"
    assert listing([bays, B])["en"] == "Ise Bay and Mikawa Bay; B"
    assert listing([noto, B, C], 1)["en"] == "Noto, Ishikawa; and 2 more"


def test_each_sentence_ends_once():
    assert sentences([A, None, text(), text("乙。", "B!")]) == text("甲。乙。", "A. B!")
