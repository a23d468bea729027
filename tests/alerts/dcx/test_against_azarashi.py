"""Every field against azarashi 0.17.1. DIFFERENTIAL_MESSAGES=100000 makes it the long run.

These differences are intended:

    Case                              azarashi                Saiki
    Semi-axes                         from a formula          the specification's table, within 2 m
    A12 to A16 zero, not an L-Alert   at the South Pole       no ellipse
    B2 or B3 with no ellipse          their numbers           null: they are relative to it
    Past a pole or the 180th meridian out of range            stopped at the pole, or wrapped
    L-Alert's town beside an ellipse  left out                kept: it identifies the alert
    Onset near Monday 00:00 UTC       the week of reception   the likely week of sending
    Unknown Japanese provider         the common fields       `details` has the provider alone
    Later library versions            "unsupported"           named; instructions keep their number
    Country names                     "The Bahamas"           "Bahamas (the)", as in ISO 3166
    Instruction 0, unknown codes      its own placeholders    left out, and our placeholders
"""

import os
import re
from random import Random

import azarashi
import pytest

from streams.alerts import dcx as meaning
from streams.alerts.names import Names
from streams.signals.qzss import dcx, l1s
from tests.alerts.dcx.messages import HEARD, captured, random_frame, read

KINDS = {
    "LAlert": "l_alert",
    "JAlert": "j_alert",
    "MTInfo": "local_government",
    "OutsideJapan": "overseas",
    "Unknown": "unknown",
}
ELLIPSE = "latitude longitude semi_major semi_minor azimuth"
COMMON = (
    "alert_type country provider hazard severity onset_week onset_minute duration library "
    f"library_version instruction {ELLIPSE} settings_type settings"
)
SYMBOLS = {
    **{name: f"a{number}" for number, name in enumerate(COMMON.split(), 1)},
    **{f"additional_{name}": f"ex{number}" for number, name in enumerate(ELLIPSE.split(), 3)},
    "designation_type": "sdmt",
    "designation": "sdm",
    "municipality": "ex1",
    "evacuation_direction": "ex2",
    "list_type": "ex8",
    "targets": "ex9",
    "reserved": "ex10",
    "version": "vn",
}
NAMED = {
    "message_type": "a1",
    "provider": "a3",
    "severity": "a5",
    "duration": "a8",
    "library": "a9",
}


def same_name(coded, theirs, language="en"):
    """Both lack the code, or both give the same words."""
    ours = coded["name"][language]
    if ours.startswith(("Unknown (code", "不明(コード")):
        assert re.search(r"undefined|unknown|reserved|not used|コード|未定義", theirs, re.I), coded
    else:
        assert ours == theirs


def same_country(coded, theirs):
    """azarashi writes "The Bahamas" for "Bahamas (the)", and shortens the name of Taiwan."""
    ours = coded["name"]["en"].replace("(Province of China)", "")
    if ours.startswith("Unknown (code"):
        same_name(coded, theirs)
    else:
        assert set(re.findall(r"\w+", ours.lower())) == set(re.findall(r"\w+", theirs.lower()))


def same_ellipse(ours, latitude, longitude, major, minor, azimuth):
    same_place(ours, latitude, longitude)
    # azarashi works the radii out from a formula. We use the specification's rounded table.
    assert ours["semi_major_km"] == pytest.approx(major, abs=0.0021)
    assert ours["semi_minor_km"] == pytest.approx(minor, abs=0.0021)
    assert ours["azimuth_deg"] == pytest.approx(azimuth, abs=1e-5)


def same_place(ours, latitude, longitude):
    # azarashi lets a latitude pass the pole, and a longitude the 180th meridian.
    assert ours["latitude"] == pytest.approx(max(-90, min(90, latitude)), abs=2e-6)
    assert (ours["longitude"] - longitude + 180) % 360 == pytest.approx(180, abs=2e-6)


def compare(frame, heard_at):
    """Returns the kind and the type of settings that were compared."""
    report = azarashi.decode(l1s.to_hex(frame), "hex", timestamp=heard_at)
    if type(report).__name__ == "NullMsg":
        assert l1s.check(frame) is None
        return None
    fields = dcx.decode(frame)
    for name in fields.keys() - {"message_type", "extension"}:
        assert fields[name] == getattr(report.camf, SYMBOLS[name]), name
    part = read(frame, heard_at)
    assert part.category == KINDS[type(report).__name__]
    ours = meaning.details([part], heard_at, Names())
    if part.category == "unknown":
        assert ours == {"field": "provider", "value": report.camf.a3}
        return None

    params = {name: value for name, value in report.get_params().items() if value is not None}
    theirs = {name.partition("_")[0]: v for name, v in params.items() if not name.endswith("_ja")}
    for name, symbol in NAMED.items():
        same_name(ours[name], theirs[symbol])
    # azarashi names only the first version of a library, and calls the others unsupported.
    assert ours["library_version"]["code"] == report.camf.a10
    if not report.camf.a10:
        same_name(ours["library_version"], theirs["a10"])
    same_country(ours["country"], theirs["a2"])
    same_name(ours["hazard"], params["a4_hazard_type"])
    if ours["hazard_category"]:
        assert ours["hazard_category"] == params["a4_hazard_category"]
    assert ours["onset_at"] == theirs.get("a6a7")
    assert ours["version"] == params["dcx_version"]
    assert ours["instruction_code"] == report.camf.a11
    if ours["extension"]:
        extension = report.camf.ex8 << 67 | report.camf.ex9 << 3 | report.camf.ex10
        assert int(ours["extension"], 16) == extension
    compare_instructions(ours["instructions"], params, report.camf.a11)
    compare_places(ours, theirs, params, report.camf)
    compare_settings(ours, theirs, params, report.camf)
    return part.category, fields["settings_type"]


def compare_instructions(ours, params, code):
    if "a11_japanese_library" in params and code:
        [coded] = ours
        same_name(coded, params["a11_japanese_library"])
        same_name(coded, params["a11_japanese_library_ja"], "ja")
    elif "a11_international_library_a" in params:
        halves = {"a": code >> 5, "b": code & 31}
        given = [params[f"a11_international_library_{half}"] for half in halves if halves[half]]
        for coded, words in zip(ours, given, strict=True):
            same_name(coded, words)
    else:
        assert [each["name"]["en"] for each in ours] == [f"Unknown (code {code})"] * bool(code)


def compare_places(ours, theirs, params, raw):
    # Outside L-Alert, azarashi reads five zeros as an ellipse at the South Pole.
    if "a12" in theirs and any((raw.a12, raw.a13, raw.a14, raw.a15, raw.a16)):
        symbols = ("c1", "c2", "c3", "c4") if "c1" in theirs else ("a12", "a13", "a14", "a15")
        same_ellipse(ours["ellipse"], *(theirs[symbol] for symbol in symbols), theirs["a16"])
    else:
        assert ours["ellipse"] is None
    if "ex2" in theirs:
        same_name(ours["evacuation_direction"], theirs["ex2"])
        same_ellipse(ours["additional_ellipse"], *(theirs[f"ex{n}"] for n in range(3, 8)))
    else:
        assert ours["additional_ellipse"] is ours["evacuation_direction"] is None
    if "ex9" in theirs:
        listed = ours["prefectures"] + ours["municipalities"]
        names = zip(listed, theirs["ex9"], params["ex9_target_area_list_ja"], strict=True)
        for coded, english, japanese in names:
            same_name(coded, english)
            same_name(coded, japanese, "ja")
    elif "ex1" in theirs and raw.ex1:
        [coded] = ours["municipalities"]
        same_name(coded, theirs["ex1"])
        same_name(coded, params["ex1_target_area_ja"], "ja")
    else:
        # azarashi drops an L-Alert's municipality beside an ellipse. It identifies the alert.
        expected = [raw.ex1] if raw.ex1 and raw.a2 == dcx.JAPAN else []
        assert [each["code"] for each in ours["municipalities"]] == expected


def compare_settings(ours, theirs, params, raw):
    # B2 and B3 are relative to the ellipse, so without one we give neither.
    if "c5" in theirs and ours["ellipse"]:
        same_place(ours["hazard_center"], theirs["c5"], theirs["c6"])
    else:
        assert ours["hazard_center"] is None
    second = ours["secondary_ellipse"]
    if "c7" in theirs and ours["ellipse"]:
        assert second["shift_km"] == pytest.approx(theirs["c7"] * theirs["a14"], abs=0.004)
        assert (second["scale"], second["rotation_deg"]) == (theirs["c8"], theirs["c9"])
        assert bool(second["instruction"]) == bool(raw.c10)
        if raw.c10:
            same_name(second["instruction"], params["c10_instruction_library_for_second_ellipse"])
    else:
        assert second is None
    details = {each["field"].lower(): each for each in ours["hazard_details"]}
    assert details.keys() == {symbol for symbol in theirs if re.fullmatch(r"d\d+", symbol)}
    for symbol, detail in details.items():
        value = params[f"{symbol}_{detail['quantity']}"]
        assert detail["value"]["code"] == getattr(raw, symbol)
        if isinstance(value, str):
            same_name(detail["value"], value)
        else:
            assert float(detail["value"]["name"]["en"].rstrip("°")) == value


def test_every_captured_frame():
    compared = [compare(frame, heard_at) for frame, heard_at in captured()]
    # The captures' README counts 27 + 31 + 4 + 259 + 48 + 29 + 2.
    assert len(compared) == 400


@pytest.mark.timeout(1800)
def test_random_messages_of_every_kind():
    random = Random(44)
    compared = set()
    for _ in range(int(os.environ.get("DIFFERENTIAL_MESSAGES", 2000))):
        frame = random_frame(random)
        try:
            compared.add(compare(frame, HEARD))
        except AssertionError as error:
            error.add_note(l1s.to_hex(frame))
            raise
    kinds = set(KINDS.values()) - {"unknown"}
    assert compared - {None} == {(kind, settings) for kind in kinds for settings in range(4)}
