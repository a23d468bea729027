import ssl

import pytest
from cryptography.hazmat.primitives import serialization

from streams.cli import _parse, main
from streams.cli.kafka_options import connection_from
from streams.errors import UserError
from streams.worker.faust_settings import _credentials
from tests.support.certificates import make_certificates

SECRET = " correct horse "
SASL = ("--sasl-mechanism", "PLAIN", "--sasl-username", "me")


def options(*flags):
    return _parse(["tail", "--broker", "127.0.0.1:9092", *map(str, flags)])


def connection(*flags):
    return connection_from(options(*flags))


@pytest.fixture
def files(tmp_path):
    return make_certificates(tmp_path)


@pytest.mark.parametrize("content", [SECRET, f"{SECRET}\n", f"\ufeff{SECRET}\r\n"])
def test_a_password_file_outranks_the_variable(content, tmp_path, monkeypatch):
    monkeypatch.setenv("SAIKI_SASL_PASSWORD", "another")
    (file := tmp_path / "password").write_bytes(content.encode())
    assert connection(*SASL, "--sasl-password-file", file).sasl_password == SECRET
    assert connection(*SASL).sasl_password == "another"


def test_no_repr_shows_a_secret(monkeypatch):
    monkeypatch.setenv("SAIKI_SASL_PASSWORD", SECRET)
    monkeypatch.setenv("SAIKI_SCHEMA_REGISTRY_PASSWORD", SECRET)
    flags = *SASL, "--schema-registry", "https://127.0.0.1", "--schema-registry-username", "me"
    made = connection(*flags)
    assert made.sasl_password == made.registry.password == _credentials(made).password == SECRET
    assert "horse" not in repr((options(*flags), made, _credentials(made)))


@pytest.mark.parametrize(
    ("variable", "text"),
    [
        ("SAIKI_SASL_PASSWORD_FILE", SECRET),
        ("SAIKI_TLS_KEY", f"-----BEGIN PRIVATE KEY-----\n{SECRET}"),
        ("SAIKI_BROKER", "me:horse@127.0.0.1:9092"),
        ("SAIKI_SCHEMA_REGISTRY", "https://me:horse@127.0.0.1"),
    ],
)
def test_a_secret_in_the_wrong_place_is_not_quoted(variable, text, monkeypatch, capsys):
    monkeypatch.setenv("SAIKI_BROKER", "127.0.0.1:0")
    monkeypatch.setenv(variable, text)
    assert main(["tail"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "horse" not in line
    assert "cannot connect" not in line


def test_every_tls_option_turns_on_tls_with_its_checks(files):
    assert connection().tls is None
    for flags in (["--tls"], ["--tls-ca", files.ca], ["--tls-cert", files.server]):
        context = connection(*flags).tls
        assert (context.check_hostname, context.verify_mode) == (True, ssl.CERT_REQUIRED)
        assert context.minimum_version >= ssl.TLSVersion.TLSv1_2


def test_mistakes_are_named(files, tmp_path):
    key = serialization.load_pem_private_key(files.client_key.read_bytes(), None)
    (locked := tmp_path / "locked.pem").write_bytes(
        key.private_bytes(
            serialization.Encoding.PEM,
            serialization.PrivateFormat.PKCS8,
            serialization.BestAvailableEncryption(b"phrase"),
        )
    )
    (empty := tmp_path / "empty").touch()
    (binary := tmp_path / "binary").write_bytes(b"\xff")
    certificate = "--tls-cert", files.client_certificate
    for flags, message in (
        (SASL, "SASL needs all of"),
        ((*SASL, "--sasl-password-file", empty), "SASL needs all of"),
        ((*SASL, "--sasl-password-file", binary), "not UTF-8"),
        ((*SASL, "--sasl-password-file", tmp_path), "Is a directory"),
        ((*SASL, "--sasl-password-file", tmp_path / "none"), "SAIKI_SASL_PASSWORD: No such file"),
        (("--tls-key", files.client_key), "needs --tls-cert"),
        (("--tls-ca", tmp_path / "none"), "none: No such file"),
        (("--tls-ca", files.client_key), "expected PEM certificates"),
        (certificate, "its unencrypted key"),
        ((*certificate, "--tls-key", files.server), "its unencrypted key"),
        ((*certificate, "--tls-key", locked), "its unencrypted key"),
    ):
        with pytest.raises(UserError, match=message):
            connection(*flags)
