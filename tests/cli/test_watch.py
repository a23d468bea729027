"""`saiki watch` on recordings and on live receivers, with no broker."""

import asyncio
import json
import os
import pty
import re
import signal
import tty
import urllib.request

import psutil
import pytest

import streams
from tests.support.air import NULL, lifted, tsunami
from tests.support.command import saiki
from tests.support.shared import capture, shared
from tests.support.watching import (
    KAGA,
    NOTO,
    Receiver,
    changes,
    sentence,
    this_minute,
    watching,
)


def notices(*arguments):
    lines = saiki("watch", *arguments, "--format", "json").stdout.splitlines()
    return [json.loads(line) for line in lines]


def test_noto_reaches_each_town_as_jma_warned_it():
    places = [f"--place={name}" for name in ("輪島市", "金沢市", "神戸市", "長野市", "豊岡市")]
    told = notices(capture("noto_20240101.csv"), *places, "--category", "tsunami")
    assert [(each["place"]["code"], each["change"], each["severity"]) for each in told] == [
        ("17204", "RAISED", "SEVERE"),
        ("17201", "RAISED", "SEVERE"),
        ("17204", "CHANGED", "EXTREME"),
        ("28209", "RAISED", "SEVERE"),
        ("17204", "CHANGED", "SEVERE"),
    ]
    assert "大津波警報" in told[2]["headline"]["ja"]
    assert all(each["playback"] for each in told)


def test_kochi_gets_two_notices_from_a_fleet_with_a_forger(tmp_path):
    scenario = shared("cases/scenarios/kochi.toml")
    fleet = ["--receivers", 6, "--forgers", 1, "--out", tmp_path]
    saiki("simulate", scenario, "--real", "--start", "2026-03-01T00:00Z", *fleet)
    logs = sorted(tmp_path.iterdir())
    told = notices(*logs, "--place", "高知県")
    assert [(each["change"], each["level"], each["at"][11:16]) for each in told] == [
        ("RAISED", "CONFIRMED", "00:00"),
        ("LIFTED", "CONFIRMED", "00:06"),
    ]
    assert all("高知" in each["headline"]["ja"] for each in told)
    assert not any(re.search("宮崎|徳島", each["headline"]["ja"]) for each in told)

    async def from_the_library():
        return [each["id"] async for each in streams.watch(sources=logs, places=["39"])]

    assert asyncio.run(from_the_library()) == [each["id"] for each in told]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["a.nmea", "--place", "府中市"], "13206 東京都府中市"),
        (["--place", "Wajima"], "either a SOURCE or --broker"),
        (["missing.nmea", "--place", "Wajima"], "cannot be read"),
        (["a.nmea", "/dev/ttyACM9", "--place", "Wajima"], "a.nmea is not live"),
    ],
)
def test_a_mistake_does_not_look_like_a_calm_day(arguments, said):
    assert said in saiki("watch", *arguments, status=1).stderr


@pytest.mark.parametrize(
    "arguments",
    [{"places": []}, {"places": "輪島市"}, {"places": ["17"]}, {"places": ["17"], "sources": "a"}],
)
def test_the_library_refuses_bad_arguments_at_once(arguments):
    with pytest.raises(streams.UserError):
        streams.watch(**arguments)


def test_a_live_watcher_says_when_it_is_deaf_and_repeats_nothing_after_a_crash(tmp_path):
    start = this_minute()
    warning, lifting = tsunami(NOTO, minute=-2, start=start), lifted(NOTO, start=start)
    home = {"XDG_STATE_HOME": str(tmp_path)}
    with Receiver(NULL) as receiver:
        command = receiver.url, "--place", "輪島市", "--place", "金沢市", "--silence", 2
        with watching(*command, env=home) as watcher:
            watcher.until(lambda: receiver.connections == 1)
            receiver.send(warning)
            watcher.expect("RAISED")
            assert "another watcher" in saiki("watch", *command, env=home, status=1).stderr
            receiver.is_on = False
            watcher.until(lambda: changes(watcher.notices[-2:]) == ["SIGNAL_LOST"] * 2)
            watcher.stop(signal.SIGKILL)

        receiver.is_on = True
        with watching(*command[:-2], env=home) as watcher:
            watcher.expect("SIGNAL_RESTORED", "SIGNAL_RESTORED")
            assert "told then" in watcher.log
            receiver.send(warning, lifting)
            watcher.expect("SIGNAL_RESTORED", "SIGNAL_RESTORED", "LIFTED")
            assert watcher.stop() == 0

        # The warning is still on the air, and this time is heard before its lifting.
        with watching(*command[:-2], env=home) as watcher:
            watcher.until(lambda: receiver.connections == 3)
            receiver.send(warning, tsunami(KAGA, minute=-1, start=start))
            watcher.expect("RAISED")
            assert watcher.notices[0]["place"]["code"] == "17201"


def test_a_slow_clock_is_not_taken_for_calm(tmp_path):
    with (
        Receiver(NULL) as receiver,
        watching(receiver.url, "--place", "輪島市", "--state", tmp_path) as watcher,
    ):
        watcher.until(lambda: receiver.connections)
        receiver.send(tsunami(NOTO, minute=600, start=this_minute()))
        watcher.expect("SIGNAL_LOST")
        assert "clock" in watcher.notices[0]["headline"]["en"]


def test_a_serial_port_gives_notices_and_the_live_map_from_one_small_process(tmp_path):
    device, port = pty.openpty()
    tty.setraw(port)
    options = "--place", "輪島市", "--serve", "--port", 0, "--state", tmp_path
    with watching(os.ttyname(port), *options) as watcher:
        url = watcher.until(lambda: re.search(r"the map is at (\S+)", watcher.log))[1]
        os.write(device, sentence(tsunami(NOTO, start=this_minute())))
        watcher.expect("RAISED")
        with urllib.request.urlopen(f"{url}v1/alerts") as reply:
            answer = json.load(reply)
        assert [each["subjects"] for each in answer["alerts"]] == [["tsunami/360"]]
        assert (answer["is_playback"], answer["problems"]) == (False, [])
        assert all(answer["last_on_air"].values())
        assert psutil.Process(watcher.process.pid).memory_info().rss < 100e6
        assert watcher.stop() == 0
    os.close(device), os.close(port)


def test_live_sources_check_each_other(tmp_path):
    start = this_minute()
    with (
        Receiver(NULL) as first,
        Receiver(NULL) as second,
        watching(first.url, second.url, "--place", "17", "--state", tmp_path) as watcher,
    ):
        watcher.until(lambda: first.connections and second.connections)
        first.send(tsunami(KAGA, minute=-1, start=start))
        for receiver in first, second:
            receiver.send(tsunami(NOTO, start=start))
        watcher.expect("RAISED")
        assert watcher.notices[0]["subject"] == "tsunami/360"
