"""Deliveries to real Mosquitto, and to HTTP and SMTP servers on loopback."""

import base64
import email
import email.policy
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import urllib.request
from contextlib import contextmanager

import jinja2
import paho.mqtt.client as paho
import pytest
from aiosmtpd.controller import Controller
from standardwebhooks import Webhook, WebhookVerificationError

from streams.consume.delivery.chat import message
from streams.consume.notices.silence import trial_notice
from streams.places.lookup import find
from tests.support.air import NULL, lifted, tsunami
from tests.support.command import saiki
from tests.support.kafka import free_port, wait_until
from tests.support.shared import capture, unavailable
from tests.support.watching import NOTO, Receiver, changes, running_hook, this_minute, watching

SECRET = "whsec_" + base64.b64encode(bytes(range(32))).decode()


@contextmanager
def running_mosquitto(port):
    program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
    if not program:
        unavailable("mosquitto is not installed")

    def answers():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    # With no configuration it listens on loopback alone.
    with subprocess.Popen([program, "-p", str(port)], stderr=subprocess.DEVNULL) as process:
        try:
            wait_until(answers)
            yield
        finally:
            process.kill()


@contextmanager
def subscribed(port):
    """The payloads that have come, by topic."""
    heard, ready = {}, []
    client = paho.Client(paho.CallbackAPIVersion.VERSION2)
    client.on_message = lambda _, __, got: heard.setdefault(got.topic, []).append(got.payload)
    client.on_subscribe = lambda *_: ready.append(True)
    client.connect("127.0.0.1", port)
    client.subscribe("#", qos=1)
    client.loop_start()
    try:
        wait_until(lambda: ready)
        yield heard
    finally:
        client.disconnect()
        client.loop_stop()


@contextmanager
def running_smtp():
    letters = []

    class Handler:
        async def handle_DATA(self, server, session, envelope):
            letters.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    server = Controller(Handler(), hostname="127.0.0.1", port=free_port(), ready_timeout=30)
    server.start()
    try:
        query = "from=saiki@example.org&to=a@example.org,b@example.org&mode=insecure"
        yield f"mailto://127.0.0.1:{server.port}?{query}", letters
    finally:
        server.stop()


def entities(heard):
    """What Home Assistant would show. Its templates are Jinja's."""
    configs = [json.loads(each[-1]) for topic, each in heard.items() if topic.endswith("/config")]
    return {
        config["name"]: jinja2.Template(config["value_template"]).render(
            value_json=json.loads(heard[config["state_topic"]][-1])
        )
        for config in configs
        if heard.get(config["availability_topic"], [b""])[-1] == b"online"
    }


def test_a_recording_reaches_every_kind_of_target_signed_and_marked():
    port = free_port()
    with (
        running_hook() as hook,
        running_smtp() as (mail, letters),
        running_mosquitto(port),
        subscribed(port) as heard,
    ):
        targets = "--webhook", hook.url, "--mqtt", f"mqtt://127.0.0.1:{port}"
        secrets = {"SAIKI_WEBHOOK_SECRET": SECRET, "SAIKI_NOTIFY": mail}
        what = capture("noto_20240101.csv"), "--place", "金沢市", "--category", "tsunami"
        printed = saiki("watch", *what, *targets, "--format", "json", env=secrets).stdout
        ((_, headers, body),) = hook.posts
        assert Webhook(SECRET).verify(body, headers) == json.loads(printed)
        assert headers["webhook-id"] == json.loads(printed)["id"]
        with pytest.raises(WebhookVerificationError):
            Webhook(SECRET).verify(body.replace(b"RAISED", b"LIFTED"), headers)
        assert sorted(each["to"] for each in letters) == ["a@example.org", "b@example.org"]
        assert re.match("【記録の再生】.*津波警報.*金沢市", letters[0]["subject"])
        assert wait_until(lambda: heard.get("saiki/playback/17201/notice")) == [body]
        assert not any(topic.startswith("saiki/17201") for topic in heard)

        trial = saiki("watch", "--send-test", "--place", "金沢市", *targets, env=secrets)
        assert trial.stderr.count("delivered") == 3
        assert (hook.taken[-1]["change"], hook.taken[-1]["status"]) == ("TEST", "DRILL")
        assert letters[-1]["subject"].startswith("【訓練】")
        wait_until(lambda: "saiki/17201/drill" in heard)
        assert [topic for topic in heard if topic.startswith("saiki/17201")] == [
            "saiki/17201/drill"
        ]


def test_a_dead_target_delays_no_other_and_gets_everything_in_order_after_a_crash(tmp_path):
    start, metrics_port = this_minute(), free_port()
    with (
        Receiver(NULL) as receiver,
        running_hook(503) as failing,
        running_hook() as working,
        socket.create_server(("127.0.0.1", 0)) as mute,
    ):
        urls = tmp_path / "urls"
        mute_url = f"http://127.0.0.1:{mute.getsockname()[1]}/"
        urls.write_text(f"# Ours\r\n{mute_url}\r\n\r\n{failing.url}/hunter2\r\n{working.url}\r\n")
        command = [receiver.url, "--place", "輪島市", "--state", tmp_path, "--webhook-file", urls]
        command += ["--log-level", "debug"]
        with watching(*command, "--metrics-port", metrics_port) as watcher:
            watcher.until(lambda: receiver.connections)
            receiver.send(tsunami(NOTO, minute=-1, start=start))
            watcher.until(lambda: working.taken and failing.posts)
            receiver.send(lifted(NOTO, start=start))

            def metrics():
                with urllib.request.urlopen(f"http://127.0.0.1:{metrics_port}/metrics") as reply:
                    return reply.read().decode()

            watcher.until(lambda: '{outcome="delivered",target="webhook-3"} 2.0' in metrics())
            assert 'saiki_watch_waiting_notices{target="webhook-2"} 2.0' in metrics()
            assert "webhook-2" in watcher.log
            assert "hunter2" not in watcher.log + metrics()
            watcher.stop(signal.SIGKILL)
        failing.status = 200
        with watching(*command) as watcher:
            watcher.until(lambda: len(failing.taken) == 2)
            assert failing.taken == working.taken
            assert changes(working.taken) == ["RAISED", "LIFTED"]
            assert watcher.notices == []
        assert b"hunter2" not in b"".join(each.read_bytes() for each in tmp_path.glob("watch.*"))


def test_mqtt_keeps_a_state_that_never_shows_silence_as_calm(tmp_path):
    port = free_port()
    options = "--place", "輪島市", "--state", tmp_path, "--mqtt", f"mqtt://127.0.0.1:{port}"
    with Receiver(NULL) as receiver, watching(receiver.url, *options, "--silence", 2) as watcher:
        start = this_minute()
        with running_mosquitto(port), subscribed(port) as heard:
            calm = {"Warning": "OFF", "Signal": "ON", "Severity": "-", "Headline": "-"}
            watcher.until(lambda: entities(heard) == calm)
            receiver.is_on = False
            unknown = {"Warning": "None", "Signal": "OFF", "Severity": "None", "Headline": "None"}
            watcher.until(lambda: entities(heard) == unknown)
        receiver.is_on = True
        receiver.send(tsunami(NOTO, start=start))
        watcher.until(lambda: "RAISED" in changes(watcher.notices))

        # A broker that has lost all that it retained, and a reader that comes late.
        with running_mosquitto(port):
            with subscribed(port) as heard:
                watcher.until(lambda: len(entities(heard)) == 4)
            with subscribed(port) as heard:
                watcher.until(lambda: entities(heard).get("Severity") == "SEVERE")
                watcher.until(lambda: entities(heard).get("Warning") == "ON")
                watcher.until(lambda: "津波警報" in entities(heard).get("Headline", ""))
                watcher.stop(signal.SIGKILL)
                wait_until(lambda: heard["saiki/17204/status"][-1] == b"offline")


@pytest.mark.parametrize(
    ("option", "value", "said"),
    [
        ("--mqtt", "mqtt://me:hunter2@127.0.0.1:{}", "--mqtt-password-file"),
        ("--notify", "nosuch://hunter2", "not a URL that Apprise knows"),
        ("--webhook", "http://127.0.0.1:{}/hunter2", "webhook-1: failed: connection refused"),
    ],
)
def test_a_bad_target_is_named_without_its_secret(option, value, said):
    url = value.format(free_port())
    error = saiki("watch", "--send-test", "--place", "17", option, url, status=1).stderr
    assert said in error
    assert "hunter2" not in error


def test_broadcast_text_cannot_mention_link_or_mark_up():
    words = "<!channel> @everyone <@U1> [a](b) `c` *d* &lt;\nBcc: x\x1b[2J"
    notice = trial_notice(find("17"), 0) | {"headline": {"ja": words, "en": words}}
    title, body = message(notice, "en")
    assert not set(title + body) & set("<>@[]`*&\x1b")
    assert "\n" not in title
    assert "everyone" in body
