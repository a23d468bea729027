import asyncio
from argparse import ArgumentParser

import pytest

from streams.cli.kafka_options import add_kafka_arguments, connection_from
from streams.errors import UserError
from streams.kafka.registry import RegistryUnreachable, SchemaRegistry
from tests.support.certificates import make_certificates
from tests.support.kafka import free_port
from tests.support.registry import running_registry

# The example of RFC 7617.
USER, PASSWORD, AUTHORIZATION = "Aladdin", "open sesame", "Basic QWxhZGRpbjpvcGVuIHNlc2FtZQ=="


def registry_from(*arguments):
    parser = ArgumentParser()
    add_kafka_arguments(parser, required=False)
    return connection_from(parser.parse_args(list(map(str, arguments)))).registry


def register(registry):
    return asyncio.run(registry.register("a-value", "string"))


def test_tls_and_a_password_from_a_file_or_a_variable(tmp_path, monkeypatch):
    certificates = make_certificates(tmp_path)
    (file := tmp_path / "password").write_text(f"{PASSWORD}\n")
    with running_registry(certificates.server) as stub:
        stub.authorization = AUTHORIZATION
        with pytest.raises(RegistryUnreachable, match="certificate"):
            register(SchemaRegistry(stub.url, USER, PASSWORD))

        flags = ["--schema-registry", f"{stub.url}/", "--schema-registry-username", USER]
        flags += ["--schema-registry-ca", certificates.ca]
        registry = registry_from(*flags, "--schema-registry-password-file", file)
        assert register(registry) == stub.subjects["a-value"]
        assert PASSWORD not in repr(registry)

        monkeypatch.setenv("SAIKI_SCHEMA_REGISTRY_PASSWORD", PASSWORD)
        assert register(registry_from(*flags)) == stub.subjects["a-value"]
        monkeypatch.setenv("SAIKI_SCHEMA_REGISTRY_PASSWORD", "close sesame")
        with pytest.raises(UserError, match="HTTP 401") as raised:
            register(registry_from(*flags))
        assert "sesame" not in str(raised.value)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--schema-registry", "https://me:sesame@127.0.0.1"], "must not hold a password"),
        (["--schema-registry", "127.0.0.1:8081"], "must start with http"),
        (["--schema-registry", "http://127.0.0.1", "--schema-registry-username", "me"], "both"),
        (["--schema-registry", "https://127.0.0.1", "--schema-registry-ca", "none.pem"], "load"),
        (["--schema-registry-username", "me"], "need --schema-registry"),
    ],
)
def test_mistaken_options(arguments, message):
    with pytest.raises(UserError, match=message) as raised:
        registry_from(*arguments)
    assert "sesame" not in str(raised.value)


@pytest.mark.parametrize(("status", "may_pass"), [(409, False), (429, True), (502, True)])
def test_an_outage_is_told_from_a_refusal(status, may_pass):
    with running_registry() as stub, pytest.raises(UserError, match=f"HTTP {status}") as raised:
        stub.failure = status
        register(SchemaRegistry(stub.url))
    assert isinstance(raised.value, RegistryUnreachable) == may_pass


def test_a_closed_port_is_an_outage():
    with pytest.raises(RegistryUnreachable):
        register(SchemaRegistry(f"http://127.0.0.1:{free_port()}"))


def test_a_read_only_registry_serves_what_someone_else_has_registered():
    with running_registry() as stub:
        stub.read_only = True
        with pytest.raises(UserError, match="denied operation Write"):
            register(SchemaRegistry(stub.url))
        stub.subjects["a-value"] = 12
        assert register(SchemaRegistry(stub.url)) == 12
