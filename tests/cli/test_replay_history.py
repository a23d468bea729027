"""What was in force when, from the Noto recording. The times are those of its rows."""

import re
import subprocess

import duckdb
import pytest

from tests.support.command import SAIKI, replay, saiki
from tests.support.noto import WARNED_AT_0712, WARNED_AT_0722, coasts
from tests.support.shared import ROOT, capture


@pytest.mark.parametrize(
    ("at", "warned"),
    [("2024-01-01T16:20+09:00", WARNED_AT_0712), ("2024-01-01T10:00Z", WARNED_AT_0722)],
)
def test_active_answers_for_the_time_that_is_asked(at, warned):
    events = replay(capture("noto_20240101.csv"), "--active", "--at", at)
    assert coasts(subject for event in events for subject in event["subjects"]) == warned
    # They last for minutes, and the last one before either time was long before it.
    early = [each for each in events if each["category"] == "earthquake_early_warning"]
    assert all(each["issued_at"] >= "2024-01-01T07:15" for each in early)


@pytest.mark.parametrize(
    ("at", "said"), [("2023-12-31", "begins later"), ("2024-01-02", "ends at 2024-01-01T14:43")]
)
def test_a_time_outside_the_recording_is_refused(at, said):
    result = saiki("replay", capture("noto_20240101.csv"), "--active", "--at", at, status=1)
    assert said in result.stderr
    assert not result.stdout


def test_active_says_which_time_it_answers_for():
    result = saiki(
        "replay", capture("noto_20240101.csv"), "--active", "--time", "2024-01-01T07:20Z"
    )
    assert "as at the last frame, 2024-01-01T14:43" in result.stderr


def test_json_says_when_each_revision_was_published():
    events = replay(capture("noto_20240101.csv"), "--all-revisions")
    first = next(each for each in events if each["category"] == "tsunami")
    assert first["published_at"] == "2024-01-01T07:13:03Z"
    assert [each["published_at"] for each in events] == sorted(e["published_at"] for e in events)


def test_the_manuals_recipe_loads_the_intervals_into_duckdb(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with (tmp_path / "intervals.csv").open("wb") as file:
        command = *SAIKI, "replay", capture("noto_20240101.csv"), "--intervals"
        subprocess.run(command, stdout=file, check=True)
    page = (ROOT / "docs/consuming.md").read_text(encoding="utf-8")
    (recipe,) = re.findall(r"```sql\n(.*?)```", page, re.DOTALL)
    database = duckdb.connect()
    found = {int(code): severity for code, _, severity in database.sql(recipe).fetchall()}
    assert found == dict.fromkeys(WARNED_AT_0722, "SEVERE") | {360: "EXTREME"}

    noto = """SELECT severity, strftime(started_at, '%H:%M'), strftime(ended_at, '%H:%M')
        FROM intervals WHERE subject = 'tsunami/360' ORDER BY started_at"""
    database.sql("SET TimeZone = 'Asia/Tokyo'")
    rows = database.sql(noto).fetchall()
    assert rows[0] == ("SEVERE", "16:13", "16:22")
    assert rows[1][:2] == ("EXTREME", "16:22")
    assert rows[-1] == ("SEVERE", "20:30", None)
