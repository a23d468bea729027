"""SASL OAUTHBEARER, against Apache Kafka's own validator of signed tokens."""

import asyncio
import gc
import json
import logging
import os
import ssl
import threading
import time
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from streams import Connection, OAuth, UserError
from streams.cli import _parse
from streams.cli.kafka_options import connection_from
from streams.kafka import oauth
from streams.kafka.connection import BrokerRefused, BrokerUnreachable
from streams.kafka.oauth import NoToken, token_provider
from streams.signals.qzss import l1s
from tests.support.acls import documented, grant
from tests.support.air import tsunami
from tests.support.certificates import make_certificates
from tests.support.command import saiki
from tests.support.feeding import Feeder
from tests.support.issuer import SECRET, new_key, running_issuer
from tests.support.kafka import (
    create_topics,
    free_port,
    fresh_connection,
    running_cluster,
    wait_until,
)
from tests.support.worker import read_active, running_worker
from tests.web.serving import command

pytestmark = pytest.mark.long

# Every signed token begins so.
LEAKS = ("horse", "eyJ")


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    return make_certificates(tmp_path_factory.mktemp("oauth"))


@pytest.fixture(scope="module")
def shared_issuer(certificates):
    with running_issuer(certificates) as running:
        yield running


@pytest.fixture
def issuer(shared_issuer):
    # Credentials of earlier tests go on renewing until they are collected.
    gc.collect()
    shared_issuer.reset()
    return shared_issuer


@pytest.fixture(scope="module")
def cluster(certificates, shared_issuer):
    security = certificates.security(authorizer=True)
    with running_cluster(security=security, **shared_issuer.broker_options()) as started:
        yield started


@pytest.fixture
def client(issuer, certificates, request):
    return OAuth(
        token_url=issuer.token_url,
        client_id=request.node.name,
        client_secret=SECRET,
        tls=ssl.create_default_context(cafile=certificates.ca),
    )


@pytest.fixture
def secured(cluster, certificates):
    tls = ssl.create_default_context(cafile=certificates.ca)
    address = cluster.address_of("SASL_SSL")
    return lambda oauth: Connection(address, tls=tls, sasl_mechanism="OAUTHBEARER", oauth=oauth)


@pytest.fixture
def connect(secured):
    async def attempt(credentials):
        await (await secured(credentials).admin()).close()

    return lambda credentials: asyncio.run(attempt(credentials))


def token_of(credentials):
    return asyncio.run(token_provider(credentials).token())


def requests_of(issuer, name):
    return [form for client, form in issuer.requests if client == name]


def test_warnings_get_through_every_command_while_tokens_run_out(
    cluster, certificates, issuer, tmp_path
):
    admin, token_file = fresh_connection(cluster), tmp_path / "token"
    create_topics(admin, frame_partitions=1)
    common = {
        "SAIKI_BROKER": cluster.address_of("SASL_SSL"),
        "SAIKI_TOPIC_PREFIX": admin.prefix,
        "SAIKI_TLS_CA": str(certificates.ca),
        "SAIKI_SASL_MECHANISM": "OAUTHBEARER",
        "SAIKI_OAUTH_EXTENSION": "logicalCluster=lkc-1,identityPoolId=pool-1",
        "SAIKI_LOG_LEVEL": "debug",
    }
    granted = common | {
        "SAIKI_OAUTH_TOKEN_URL": issuer.token_url,
        "SAIKI_OAUTH_CA": str(certificates.ca),
        "SAIKI_OAUTH_SCOPE": "kafka",
        "SAIKI_SASL_PASSWORD": SECRET,
    }
    env = {role: granted | {"SAIKI_SASL_USERNAME": role} for role in ("feeder", "worker", "serve")}
    env["consumer"] = common | {"SAIKI_OAUTH_TOKEN_FILE": str(token_file)}
    for role in env:
        grant(admin, role, documented(role))
    token_file.write_text(issuer.sign("consumer") + "\n")
    issuer.lifetime = 6

    with (
        command("serve", env=os.environ | env["serve"]) as web,
        Feeder(tmp_path, "-", "--receiver", "roof", env=env["feeder"]) as feeder,
        running_worker(replace(admin, brokers=common["SAIKI_BROKER"]), env=env["worker"]) as worker,
    ):

        def warn(coast):
            frame = tsunami(coast, start=datetime.now(UTC))
            feeder.process.stdin.write(l1s.to_hex(frame).encode() + b"\n")
            event = wait_until(lambda: read_active(admin).get(f"tsunami/{coast}"))
            wait_until(lambda: web.status("/readyz") == 200)
            wait_until(lambda: event["event_id"] in json.dumps(web.json("/v1/alerts")))
            return event

        warn(360)
        # By then, the token of every connection that there is now has run out.
        time.sleep(issuer.lifetime)
        event = warn(361)
        printed = saiki("tail", "--until-end", "--format", "json", env=env["consumer"])
        assert event["event_id"] in printed.stdout
        assert worker.stop() == 0
        feeder.stop()
        for log in worker.log, web.log(), feeder.log, printed.stderr:
            assert not [word for word in (*LEAKS, "Traceback", "Unclosed") if word in log]
    for role in "feeder", "worker", "serve":
        _, *renewals = requests_of(issuer, role)
        assert renewals[-1] == {"grant_type": "client_credentials", "scope": "kafka"}


def test_no_request_meets_a_session_that_has_ended(secured, issuer, tmp_path):
    file = tmp_path / "token"

    async def run():
        file.write_text(issuer.sign("a"))
        admin = await secured(OAuth(token_file=file)).admin()
        try:
            expiry = int(time.time()) + 4
            file.write_text(issuer.sign("a", exp=expiry))
            await admin.list_topics()
            file.write_text(issuer.sign("a"))
            await asyncio.sleep(expiry + 0.1 - time.time())
            # This client never tries a request again, and would raise if Kafka hung up.
            return await admin.list_topics()
        finally:
            await admin.close()

    assert asyncio.run(run()) == []


def test_a_token_file_is_read_anew_and_a_bad_token_is_a_refusal(connect, issuer, tmp_path):
    credentials = OAuth(token_file=(file := tmp_path / "token"))
    for bad in (
        issuer.sign("a", exp=int(time.time()) - 3600),
        issuer.sign("a", aud="another"),
        issuer.sign("a", key=new_key()),
        "opaque",
    ):
        file.write_text(bad)
        with pytest.raises(BrokerRefused, match=r"refuses the OAuth token \(invalid_token\)"):
            connect(credentials)
    file.write_text(f"\ufeff{issuer.sign('a')}\r\n")
    connect(credentials)


def test_each_failure_is_named_without_a_secret(connect, client, issuer, tmp_path, caplog):
    (wrapped := tmp_path / "wrapped").write_text(json.dumps({"access_token": issuer.sign("a")}))
    closed = f"http://127.0.0.1:{free_port()}"
    cases = [
        ({"client_secret": "wrong horse"}, None, True, "no token: HTTP 401, invalid_client"),
        ({"tls": None}, None, True, "not trusted. See --oauth-ca"),
        ({"token_url": f"{issuer.token_url}s"}, None, True, "HTTP 404"),
        ({"token_url": closed}, None, False, "cannot reach the token endpoint"),
        ({}, (503, "horse"), False, "HTTP 503"),
        ({}, (429, ""), False, "HTTP 429"),
        ({}, (200, "<html>horse"), True, "without an access token"),
        ({}, (200, "x" * 200_000), True, "without an access token"),
        ({}, (200, '{"access_token": "a\\u0001horse=b"}'), True, "without an access token"),
        (wrapped, None, True, "must hold an OAuth token and nothing else"),
        (tmp_path / "eyJ.horse", None, True, "cannot read the OAuth token file: No such file"),
    ]
    with caplog.at_level(logging.DEBUG), caplog.at_level(logging.DEBUG, "aiokafka"):
        connect(client)
        for change, issuer.answer, refused, cause in cases:
            is_file = not isinstance(change, dict)
            credentials = OAuth(token_file=change) if is_file else replace(client, **change)
            with pytest.raises(BrokerUnreachable, match=cause) as raised:
                connect(credentials)
            assert isinstance(raised.value, BrokerRefused) == refused
            assert not [word for word in LEAKS if word in f"{raised.value} {credentials}"]
    assert "SaslHandShakeRequest" in caplog.text
    assert not [word for word in LEAKS if word in caplog.text]


def test_a_token_that_kafka_refuses_is_replaced(connect, client, issuer, monkeypatch):
    monkeypatch.setattr(oauth, "_RETRY_SECONDS", 0)
    issuer.claims = {"aud": "another"}
    bad = token_of(client)
    issuer.claims = {}
    with pytest.raises(BrokerRefused):
        connect(client)
    wait_until(lambda: token_of(client) != bad)
    connect(client)


def test_clients_in_several_threads_share_one_request(client, issuer):
    tokens = []
    threads = [threading.Thread(target=lambda: tokens.append(token_of(client))) for _ in range(8)]
    for step in threading.Thread.start, threading.Thread.join:
        for thread in threads:
            step(thread)
    assert tokens == tokens[:1] * 8
    assert requests_of(issuer, client.client_id) == [{"grant_type": "client_credentials"}]


def test_a_failing_endpoint_is_not_asked_by_every_connection(client, issuer, monkeypatch):
    monkeypatch.setattr(oauth, "_RETRY_SECONDS", 600)
    issuer.answer = 503, ""
    for _ in range(5):
        with pytest.raises(NoToken):
            token_of(client)
    assert len(requests_of(issuer, client.client_id)) == 1


def test_a_token_serves_through_an_outage_until_it_runs_out(client, issuer, monkeypatch, caplog):
    now = 0
    monkeypatch.setattr(oauth, "monotonic", lambda: now)
    monkeypatch.setattr(oauth, "_RETRY_SECONDS", 0.02)
    issuer.lifetime = 1
    token_of(client)
    issuer.answer = 503, ""
    asked = len(requests_of(issuer, client.client_id))
    wait_until(lambda: len(requests_of(issuer, client.client_id)) > asked + 3)
    held = token_of(client)
    assert caplog.text.count(f"{client.client_id} no token: HTTP 503; trying again") == 1
    now = 2
    with pytest.raises(NoToken):
        token_of(client)
    issuer.answer, issuer.lifetime = None, 3600
    wait_until(lambda: not token_provider(client)._failing)
    assert token_of(client) != held


@pytest.mark.parametrize(
    ("stated", "signed", "expected"),
    [(600, 900, 600), ("600", None, 600), (None, 900, 900), (3600, 900, 900), ("nan", None, 300)],
)
def test_a_tokens_life(stated, signed, expected, issuer):
    token = issuer.sign("a", iat=1000, exp=1000 + signed) if signed else "opaque"
    assert oauth._lifetime(stated, token) == expected


BEARER = "--sasl-mechanism=OAUTHBEARER"


def test_extensions_go_to_the_broker_as_rfc_7628_lays_them_out(tmp_path):
    (file := tmp_path / "token").write_text("abc")
    flags = BEARER, f"--oauth-token-file={file}", "--oauth-extension=logicalCluster=lkc-1"
    options = connection_from(_parse(["tail", "--broker=127.0.0.1:1", *flags])).client_options()
    login = oauth.OAuthAuthenticator(sasl_oauth_token_provider=options["sasl_oauth_token_provider"])
    message, _ = asyncio.run(login.step(None))
    assert message == b"n,,\x01auth=Bearer abc\x01logicalCluster=lkc-1\x01\x01"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([BEARER], "needs either --oauth-token-file"),
        ([BEARER, "--oauth-token-url=https://127.0.0.1"], "needs either"),
        ([BEARER, "--oauth-token-file=a", "--oauth-scope=b"], "needs either"),
        (["--oauth-token-file=a"], "need --sasl-mechanism OAUTHBEARER"),
        ([BEARER, "--oauth-token-file=a", "--oauth-extension=auth=horse"], "extension"),
        ([BEARER, "--oauth-token-file=a", "--oauth-extension=a=\x01"], "extension"),
    ],
)
def test_mistaken_options(flags, message):
    with pytest.raises(UserError, match=message):
        connection_from(_parse(["tail", "--broker=127.0.0.1:1", *flags]))


@pytest.mark.parametrize(
    "url",
    ["https://me:horse@127.0.0.1", "https://127.0.0.1?client_secret=horse", "horse", "http://["],
)
def test_a_token_url_with_a_secret_or_no_host_is_refused(url):
    with pytest.raises(UserError, match="token URL must") as raised:
        OAuth(token_url=url, client_id="a", client_secret="b")
    assert "horse" not in str(raised.value)
