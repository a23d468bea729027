import pytest

from streams import clock
from streams.signals.frame import Frame
from tests.receivers.samples import DATA, DIGITS, SENTENCES, at, both_ways, damage, finished, read

HEARD = at("2024-01-21T16:06:23Z")
SENTENCE, HEX = SENTENCES[0].decode(), DIGITS[0].decode()


def times(text, **options):
    return [frame.heard_at for frame in read(text.encode(), **options)]


def assumed(text, **options):
    return " ".join(finished(text.encode(), **options).assumptions)


@pytest.mark.parametrize(
    "spelling",
    [
        "2024-01-21T16:06:23Z",
        "2024-01-21t16:06:23z",
        "2024-01-22T01:06:23+09:00",
        "2024-01-22 01:06:23 +0900",
        "2024-01-22 01:06:23+09",
        "2024-01-22 01:06:23 JST",
        "2024-01-22 01:06:23 UTC+9",
        "2024-01-21T11:06:23.000000-05:00",
        "2024/1/21 16:06:23",
        "2024.01.21 16:06:23",
        "2024年1月21日 16時06分23秒",
        "2024年1月21日(日) 午後4:06:23",
        "令和6年1月21日16時6分23秒",
        "21/01/2024 16:06:23",
        "21.01.2024 16:06:23",
        "1/21/2024 4:06:23 PM",
        "21-Jan-2024 16:06:23",
        "21/Jan/2024:16:06:23 +0000",
        "Sun, 21 Jan 2024 16:06:23 GMT",
        "January 21, 2024 4:06:23 pm",
        "Mon Jan 22 01:06:23 JST 2024",
        "20240121T160623Z",
        "20240121160623",
        "1705853183",
        "1705853183.000",
        "1705853183000",
        "1705853183000000",
    ],
)
@pytest.mark.parametrize("layout", ['time,frame\n"{}",{}', "[{}] {}", '{{"ts":"{}","raw":"{}"}}'])
def test_date_spellings(spelling, layout):
    assert times(layout.format(spelling, SENTENCE)) == [HEARD]


@pytest.mark.parametrize(
    "table",
    [
        f"report_time,message,timestamp\n2024-01-21T16:10Z,{HEX},2024-01-21T16:06:23Z",
        f"time,receiver,received_at,hex\n2024-01-21T16:10Z,roof,2024-01-21T16:06:23Z,{HEX}",
        f"Log of the roof, by time\n\nhex;time\n{HEX};2024-01-21 16:06:23",
        f"sep=;\n# time;hex\n2024-01-21 16:06:23;{HEX}",
        f"date\ttime\thex\n2024-01-21\t16:06:23\t{HEX}",
        f"time|hex|date\n16:06:23|{HEX}|2024-01-21",
        f"sentence,issued,time\n{SENTENCE},2024-01-21T16:10Z,2024-01-21T16:06:23Z",
        f'sentence,issued,time\n"{SENTENCE}",2024-01-21T16:10Z,2024-01-21T16:06:23Z',
        f"kind,number,hex,issued,time\n{SENTENCE},2024-01-21T16:10Z,2024-01-21T16:06:23Z",
        f"time_jst,hex\n2024-01-22 01:06:23,{HEX}",
        f"time,hex\n45312.671099537,{HEX}",
        f"time,hex\n1.705853183E+12,{HEX}",
        f"time;hex\n1.705.853.183.000;{HEX}",
        f'time,hex\n"1,705,853,183",{HEX}',
        f"time,hex\n１７０５８５３１８３,{HEX}",
        f"{HEX},2024-01-21T16:05:00Z,2024-01-21T16:06:23Z",
        f"Times, roughly\n{HEX},2024-01-21T16:06:23Z",
        f"Jan 21 16:00:00 pi log[1]: 2024-01-21T16:06:23Z {SENTENCE}",
        f"2024-01-21T16:06:23Z {SENTENCE} expected at 2024-01-21T17:00Z",
    ],
)
def test_the_reception_time_is_found(table):
    assert times(table) == [HEARD]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp932", "utf-16"])
def test_japanese_column_names(encoding):
    table = f"地域,受信日時,発表時刻,電文\r\n上川,2024/1/21 16:06:23,2024/1/21 16:10,{HEX}\r\n"
    assert both_ways(table.encode(encoding)) == [Frame("QZSS", DATA[0], None, HEARD)]


def test_joined_tables_each_follow_their_own_header():
    first = f"time,report_time,hex\n2024-01-21T16:06:23Z,2024-01-21T16:10Z,{HEX}\n"
    second = f"\ufeffreport_time;time;hex\n2024-01-21T16:10Z;2024-01-21T16:06:24Z;{HEX}\n"
    assert times(first + second + SENTENCE) == [HEARD, HEARD + 1000, None]


@pytest.mark.parametrize(("name", "value"), [("prn", 186), ("satellite_id", 58), ("svId", 4)])
def test_a_satellite_column(name, value):
    assert read(f"{name},hex\n{value},{HEX}".encode()) == [Frame("QZSS", DATA[0], 186)]


def test_times_that_a_spreadsheet_has_rounded_are_flagged():
    assert "lost their last digits" in assumed(f"time,hex\n1.70585E+12,{HEX}")


def test_a_row_that_has_lost_its_frame_is_damage_but_other_sentences_are_not():
    rows = ["time,raw", "2024-01-21T16:06Z,#NAME?", '2024-01-21T16:06Z,"$GPTXT,hello"', ",", "end"]
    table = "\n".join(rows).encode()
    assert damage(both_ways(table)) == [("no_frame", "line 2")]
    assert "no column" in finished(table).diagnosis()


def test_the_option_gives_the_zone_of_a_time_without_one():
    line = f"2024-01-21 16:06:23 {SENTENCE}"
    assert times(line, timezone=clock.JST) == [HEARD - 9 * clock.HOUR]
    assert assumed(line, timezone=clock.JST) == "times read as JST, as --timezone says"


def test_a_stated_zone_beats_the_option():
    assert times(f"2024-01-21T16:06:23Z {SENTENCE}", timezone=clock.JST) == [HEARD]
    assert "not used" in assumed(f"2024-01-21T16:06:23Z {SENTENCE}", timezone=clock.JST)


@pytest.mark.parametrize("stamps", [("Dec 31", "Jan  1"), ("12月 31", " 1月 01")])
def test_a_journal_takes_its_year_from_the_reference_across_new_year(stamps):
    log = f"{stamps[0]} 23:59:59 pi x[1]: {SENTENCE}\n{stamps[1]} 00:00:01 pi x[1]: {SENTENCE}\n"
    reference = at("2024-01-01T07:00Z")
    assert times(log, reference=reference) == [
        at("2023-12-31T23:59:59Z"),
        at("2024-01-01T00:00:01Z"),
    ]
    assert "year taken from --time" in assumed(log, reference=reference)


def test_without_a_reference_a_journal_is_from_the_past_year(monkeypatch):
    monkeypatch.setattr(clock, "now", lambda: at("2024-12-30T00:00Z"))
    line = f"Jan 21 16:06:23 pi x[1]: {SENTENCE}"
    assert times(line) == [HEARD]
    assert "without a year" in assumed(line)


def test_an_ambiguous_date_is_not_guessed():
    row = f"01/02/2024 00:00,{HEX}"
    assert damage(read(row.encode())) == [("ambiguous_date", "line 1")]
    assert "--time" in finished(row.encode()).diagnosis()


@pytest.mark.parametrize(("day", "order"), [("01-02", "month first"), ("02-01", "day first")])
def test_the_reference_settles_an_ambiguous_date(day, order):
    row, reference = f"01/02/2024 00:00,{HEX}", at(f"2024-{day}T12:00Z")
    assert times(row, reference=reference) == [at(f"2024-{day}T00:00Z")]
    assert order in assumed(row, reference=reference)


def test_an_earlier_row_settles_an_ambiguous_date():
    rows = f"31/01/2024 00:00,{HEX}\n01/02/2024 00:00,{HEX}"
    assert times(rows) == [at("2024-01-31T00:00Z"), at("2024-02-01T00:00Z")]


@pytest.mark.parametrize("cell", ["", "n/a", "2024-02-31 10:00", "1970-01-01T00:00:09Z"])
def test_a_row_without_a_usable_time_keeps_its_frame_and_says_so(cell):
    table = f"time,hex\n2024-01-21T16:06:23Z,{HEX}\n{cell},{HEX}"
    assert times(table) == [HEARD, HEARD]
    assert "no readable time" in assumed(table)
