"""`saiki replay --serve`, and what `saiki serve` says before it needs a broker."""

import asyncio
import json
import socket
import subprocess

import pytest

from streams.web import playback
from streams.web.scenes import Scene
from streams.web.view import View
from tests.support.command import saiki
from tests.support.kafka import wait_until
from tests.support.shared import capture
from tests.web.serving import command


@pytest.mark.long
def test_a_recording_of_hours_plays_on_its_own_clock_with_the_silences_skipped():
    # Seven and a half hours would take 90 s at this speed.
    with command("replay", capture("noto_20240101.csv"), "--serve", "--speed", 300) as server:
        wait_until(lambda: "has ended" in server.log(), timeout=80)
        status = server.json("/v1/status")
        assert status["now"].startswith("2024-01-01T14:")
        assert status["playback"].items() >= {"speed": 300, "finished": True}.items()
        answer = server.json("/v1/alerts?category=tsunami")
        assert answer["is_playback"]
        assert [17 in alert["prefectures"] for alert in answer["alerts"]] == [True]
        [heard] = answer["last_on_air"].values()
        assert heard.startswith("2024-01-01T11:3")

        def control(wish, media_type="application/json"):
            body = json.dumps(wish).encode()
            with server.open("/page/playback", {"Content-Type": media_type}, body) as answer:
                return answer.status

        # Going back takes away what had not happened yet, and tells the streams so.
        history = server.ids("/v1/history?limit=1000")
        with server.stream() as stream:
            assert control({"paused": True, "position_s": 0}) == 200
            assert stream.next_alert() == "reload"
        start = server.json("/v1/status")
        assert start["now"].startswith("2024-01-01T07:") and not start["playback"]["finished"]
        assert server.ids("/v1/alerts?category=tsunami") == []
        assert len(server.ids("/v1/history")) == 1

        for wish in [], {"paused": 1}, {"position_s": "9"}, {"position_s": float("nan")}:
            assert control(wish) == 400
        assert control({"paused": False}, "text/plain") == 400
        assert server.json("/v1/status")["now"] == start["now"]

        assert control({"position_s": 1e9}) == 200
        assert server.json("/v1/alerts?category=tsunami") == answer
        assert server.ids("/v1/history?limit=1000") == history


def test_an_endless_recording_is_not_all_kept(monkeypatch):
    monkeypatch.setattr(playback, "MOST_SCENES", 10)
    view, lead = View(), []

    def scenes():
        for second in range(30):
            lead.append(second - view.playback["position_s"])
            yield Scene(second * 1000, second * 1000, [], [], [], [], {})

    async def play():
        player, ended = playback.Playback(view, 1e6), asyncio.Event()
        running = asyncio.create_task(player.run(scenes(), ended.set))
        await asyncio.wait_for(ended.wait(), 60)
        running.cancel()
        player.seek(0)

    asyncio.run(play())
    assert max(lead) <= 10 and 20 <= view.playback["position_s"] < 29


def test_it_stops_cleanly_while_it_waits_on_a_pipe():
    with command("replay", "-", "--serve", stdin=subprocess.PIPE) as server:
        assert server.json("/v1/status")["problems"] == ["catching_up"]
    server.process.stdin.close()


def test_a_file_without_frames_is_an_error_and_not_a_calm_map(tmp_path):
    (tmp_path / "notes.txt").write_text("nothing here\n")
    result = saiki("replay", tmp_path / "notes.txt", "--serve", "--port", 0, status=1)
    assert "no frames" in result.stderr


def test_a_port_in_use_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = saiki("replay", "-", "--serve", "--port", port, status=1)
    assert f"cannot listen on 127.0.0.1 port {port}" in result.stderr


def test_an_empty_token_file_does_not_open_the_server(tmp_path):
    (tmp_path / "token").write_text("\n")
    with socket.create_server(("127.0.0.1", 0)) as unused:
        broker = f"127.0.0.1:{unused.getsockname()[1]}"
        flags = ["--broker", broker, "--port", 0, "--read-token-file", tmp_path / "token"]
        assert "not empty" in saiki("serve", *flags, status=1).stderr
