"""The gateway in front of a real Kafka, and `saiki feed` in front of the gateway."""

import gzip
import http.client
import json
import ssl
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from itertools import count

import pytest
from aiohttp import web

from streams import limits
from streams.feeder import uptime
from streams.feeder.spool import Spool
from streams.kafka.batches import encode_batch
from streams.kafka.connection import Connection
from streams.kafka.topics import FRAMES
from streams.signals.frame import Frame
from streams.web import tokens
from streams.web.allowance import Allowance
from streams.web.uploads import parse
from tests.support.certificates import make_certificates
from tests.support.command import saiki
from tests.support.feeding import (
    Feeder,
    batches_on,
    frames_on,
    gateway,
    numbered,
    numbers_of,
    sentences,
    serving,
    wait_for_numbers,
)
from tests.support.kafka import free_port, read_all, wait_until
from tests.support.shared import capture


def client(url):
    return closing(http.client.HTTPConnection(url.removeprefix("http://"), timeout=60))


def post(url, body, token, path="/v1/frames", **headers):
    with client(url) as link:
        headers |= {"Authorization": f"Bearer {token}"} if token else {}
        link.request("POST", path, body, {k.replace("_", "-"): v for k, v in headers.items()})
        response = link.getresponse()
        response.answer = json.load(response)
        return response


@pytest.fixture
def tokens_path(tmp_path):
    return tmp_path / "tokens"


@pytest.fixture
def token(tokens_path):
    return tokens.issue(tokens_path, "roof")


@pytest.fixture
def url(connection, tokens_path, token):
    with gateway(connection, tokens_path) as url:
        yield url


@pytest.fixture
def no_kafka():
    return Connection(f"127.0.0.1:{free_port()}")


def test_the_token_alone_names_the_site(url, token, tokens_path, connection):
    shed = saiki("token", "issue", "shed", "--site", "市役所", "--tokens", tokens_path).stdout
    for each in token, shed.strip():
        assert post(url, sentences([1]), each, saiki_site="elsewhere").status == 200
    records = read_all(connection, FRAMES.name(connection.prefix))
    sites = {record.key: dict(record.headers).get("saiki-site") for record in records}
    assert sites == {b"roof": None, b"shed": "市役所".encode()}


def test_any_format_is_taken_and_the_token_alone_names_the_receiver(url, token, connection):
    posing = {"path": "/v1/frames?receiver=other", "X_Receiver": "other"}
    answer = post(
        url, sentences([1]) + sentences([2]).replace(b",57", b",58"), token, **posing
    ).answer
    assert answer == {
        "receiver": "roof",
        "accepted": 1,
        "ignored": 0,
        "damaged": {"bad_checksum": 1},
    }
    ubx = gzip.compress(capture("four_sats_20230919.ubx").read_bytes())
    answer = post(url, ubx, token).answer
    assert (answer["accepted"], answer["ignored"]) == (36, 112)
    assert post(url, gzip.compress(sentences([3])), token, Content_Encoding="gzip").status == 200
    batch = encode_batch([numbered(4)._replace(heard_at=5)], sent_at=6, recording=True, last=True)
    assert post(url, batch, token).status == 200

    # No waiting: success means that Kafka has them.
    records = read_all(connection, FRAMES.name(connection.prefix))
    assert [record.key for record in records] == [b"roof"] * 4
    assert records[-1].value == batch


def test_only_a_current_token_is_let_in(url, token, tokens_path, connection):
    tokens.issue(tokens_path, "shed")
    for wrong in None, "saiki_wrong", token[:-1], "\xff":
        assert post(url, sentences([1]), wrong).status == 401
    assert post(url, sentences([2]), token).status == 200
    tokens.revoke(tokens_path, "roof")
    wait_until(lambda: post(url, encode_batch([]), token).status == 401)
    assert numbers_of(frames_on(connection)) == [2]


@pytest.mark.parametrize("content", [None, "missing", "", "# nobody yet\n"])
def test_with_no_tokens_the_gateway_is_off(content, no_kafka, tokens_path):
    if content not in (None, "missing"):
        tokens_path.write_text(content)
    with gateway(no_kafka, None if content is None else tokens_path) as url:
        assert post(url, sentences([1]), "anything").status == 404


def test_there_is_no_success_without_kafka(no_kafka, tokens_path, token):
    with gateway(no_kafka, tokens_path) as url:
        response = post(url, sentences([1]), token)
    assert (response.status, response.headers["Retry-After"]) == (503, "2")
    assert no_kafka.brokers not in response.answer["error"]


@pytest.mark.parametrize(
    ("body", "status", "reason"),
    [
        (b"", 400, "no frames"),
        (b"hello\n", 400, "no frames"),
        (encode_batch([numbered(1)])[:-9], 400, "not a valid frame_batch"),
        (b"\xc3\x01" + bytes(20), 400, "no known version"),
        (encode_batch([Frame("QZSS", bytes(limits.MAX_FRAME_BYTES + 1))]), 413, "a frame may"),
        (encode_batch([numbered(1)] * (limits.MAX_REQUEST_FRAMES + 1)), 413, "5,000 frames"),
        (sentences([1]) * (limits.MAX_REQUEST_FRAMES + 1), 413, "5,000 frames"),
        (gzip.compress(b" " * (limits.MAX_UNPACKED_BYTES + 1), 1), 413, "4,194,304 bytes"),
    ],
    ids=count(),
)
def test_a_body_past_a_limit_or_without_frames_is_refused(body, status, reason):
    refusal = parse(body)
    assert refusal.status == status
    assert reason in refusal.reason


def test_the_largest_batch_is_split_into_records_that_fit():
    frames = [Frame("ISDBT", bytes(limits.MAX_FRAME_BYTES))] * 3000
    upload = parse(encode_batch(frames))
    assert upload.accepted == 3000
    assert max(map(len, upload.records)) <= limits.MAX_RECORD_BYTES


def test_a_request_is_refused_for_its_size_however_that_is_told(no_kafka, tokens_path, token):
    too_much = b" " * (limits.MAX_REQUEST_BYTES + 1)
    with gateway(no_kafka, tokens_path) as url:
        assert post(url, None, token, Content_Length=str(len(too_much))).status == 413
        assert post(url, iter([too_much]), token).status == 413
        bomb = post(url, gzip.compress(too_much * 5), token, Content_Encoding="gzip")
        assert "unpacks to" in bomb.answer["error"]  # From the parser, and not from the loop.


def test_a_flood_is_slowed_and_nobody_else_is(url, token, tokens_path, connection):
    flood = encode_batch([numbered(0)] * limits.MAX_REQUEST_FRAMES)
    responses = (post(url, flood, token) for _ in range(10))
    refused = next(response for response in responses if response.status != 200)
    assert refused.status == 429
    assert 1 <= int(refused.headers["Retry-After"]) <= 30
    assert post(url, sentences([1]), token).status == 200
    assert post(url, flood, tokens.issue(tokens_path, "shed")).status == 200


def test_an_allowance_holds_to_the_rate_and_keeps_room_for_new_frames():
    allowance, taken = Allowance(0), 0
    for second in range(1001):
        while not (wait := allowance.take(100, second)):
            taken += 100
        assert wait <= 1
        assert allowance.take(4, second) == 0
        taken += 4
    assert 0 < taken - 1000 * limits.FRAMES_PER_SECOND <= limits.FRAME_BURST


def test_stalled_and_heavy_requests_hold_up_nobody_else(url, token, tokens_path):
    other = tokens.issue(tokens_path, "shed")
    with ExitStack() as stalled:
        for _ in range(limits.MAX_OPEN_REQUESTS):
            headers = {"Authorization": f"Bearer {token}", "Content-Length": "100"}
            stalled.enter_context(client(url)).request("POST", "/v1/frames", b"$QZ", headers)
        wait_until(lambda: post(url, encode_batch([]), token).status == 429)
        assert post(url, sentences([1]), other).status == 200
    wait_until(lambda: post(url, encode_batch([]), token).status == 200)
    with ThreadPoolExecutor(1) as thread:
        heavy = thread.submit(post, url, gzip.compress(b"$QZQSM,57,no\n" * 50_000), token)
        served_meanwhile = 0
        while not heavy.done() and served_meanwhile < 5:
            served_meanwhile += post(url, sentences([2]), other).status == 200
    assert served_meanwhile == 5
    assert heavy.result().status == 400


def test_a_file_goes_through_the_gateway_over_tls(connection, tokens_path, token, tmp_path):
    certificates = make_certificates(tmp_path)
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    tls.load_cert_chain(certificates.server)
    (token_file := tmp_path / "token").write_text(f"{token}\n")
    with gateway(connection, tokens_path, tls=tls) as url:
        feed = ["feed", capture("noto_20240101.csv"), "--gateway", url]
        trust = ["--tls-ca", certificates.ca]
        assert "certificate" in saiki(*feed, "--token-file", token_file, status=1).stderr
        refusal = saiki(*feed, *trust, env={"SAIKI_TOKEN": "saiki_wrong"}, status=1).stderr
        assert "unknown or revoked" in refusal
        assert "saiki_wrong" not in refusal
        saiki(*feed, *trust, "--token-file", token_file)
    (batch,) = batches_on(connection, "roof")
    assert (len(batch["frames"]), batch["recording"], batch["last"]) == (104, True, True)


def test_a_backlog_past_the_burst_drains_behind_new_frames(
    connection, tokens_path, token, tmp_path
):
    backlog = range(10, 10 + limits.FRAME_BURST - 400)
    with closing(Spool(tmp_path / "spool", 1 << 24)) as spool:
        for start in backlog[::100]:
            numbers = range(start, start + 100)
            spool.add([numbered(number)._replace(heard_at=uptime.now()) for number in numbers])
    port = free_port()
    flags = ["--gateway", f"http://127.0.0.1:{port}", "--log-level", "debug"]
    with Feeder(tmp_path, "-", *flags, env={"SAIKI_TOKEN": token}) as feeder:
        feeder.process.stdin.write(sentences([1]))
        feeder.wait_for_log("cannot reach the gateway")
        with gateway(connection, tokens_path, port=port):
            wait_for_numbers(connection, [1, *backlog])
        feeder.stop()
    assert numbers_of(frames_on(connection, "roof")) == [1, *backlog]
    assert token not in feeder.log


def test_a_captive_portal_is_not_taken_for_success(tmp_path):
    async def log_in(request):
        return web.Response(text="<h1>Welcome</h1>")

    portal = web.Application()
    portal.router.add_post("/v1/frames", log_in)
    (path := tmp_path / "log").write_bytes(sentences([1]))
    with serving(portal) as url:
        result = saiki("feed", path, "--gateway", url, env={"SAIKI_TOKEN": "t0ken"}, status=1)
    assert "not a Saiki gateway" in result.stderr
