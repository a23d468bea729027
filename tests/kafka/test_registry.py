import asyncio
import uuid
from argparse import ArgumentParser

import pytest

from streams.cli.kafka_options import add_kafka_arguments, connection_from
from streams.errors import UserError
from streams.kafka.registry import RegistryUnreachable, SchemaRegistry
from tests.support.certificates import make_certificates
from tests.support.kafka import free_port
from tests.support.registry import apicurio, running_registry

# The example of RFC 7617.
USER, PASSWORD, AUTHORIZATION = "Aladdin", "open sesame", "Basic QWxhZGRpbjpvcGVuIHNlc2FtZQ=="


def registry_from(*arguments):
    parser = ArgumentParser()
    add_kafka_arguments(parser, required=False)
    return connection_from(parser.parse_args(list(map(str, arguments)))).registry


def register(registry, subject="a-value", definition="string"):
    return asyncio.run(registry.register(subject, definition))


def test_tls_and_a_password_from_a_file_or_a_variable(tmp_path, monkeypatch):
    certificates = make_certificates(tmp_path)
    expected = apicurio().add("a-value", '"string"')
    (file := tmp_path / "password").write_text(f"{PASSWORD}\n")
    with running_registry(certificates.server) as proxy:
        proxy.authorization = AUTHORIZATION
        with pytest.raises(RegistryUnreachable, match="certificate"):
            register(SchemaRegistry(proxy.url, USER, PASSWORD))

        flags = ["--schema-registry", f"{proxy.url}/", "--schema-registry-username", USER]
        flags += ["--schema-registry-ca", certificates.ca]
        registry = registry_from(*flags, "--schema-registry-password-file", file)
        assert register(registry) == expected
        assert PASSWORD not in repr(registry)

        monkeypatch.setenv("SAIKI_SCHEMA_REGISTRY_PASSWORD", PASSWORD)
        assert register(registry_from(*flags)) == expected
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


@pytest.mark.parametrize(("status", "may_pass"), [(403, False), (429, True), (502, True)])
def test_an_outage_is_told_from_a_refusal(status, may_pass):
    with running_registry() as proxy, pytest.raises(UserError, match=f"HTTP {status}") as raised:
        proxy.failure = status
        register(SchemaRegistry(proxy.url))
    assert isinstance(raised.value, RegistryUnreachable) == may_pass


def test_a_closed_port_is_an_outage():
    with pytest.raises(RegistryUnreachable):
        register(SchemaRegistry(f"http://127.0.0.1:{free_port()}"))


def test_an_incompatible_schema_is_refused_in_the_registrys_words():
    subject, registry = uuid.uuid4().hex, SchemaRegistry(apicurio().url)
    register(registry, subject)
    apicurio().call("PUT", f"config/{subject}", {"compatibility": "BACKWARD"})
    with pytest.raises(UserError, match="HTTP 409, Incompatible"):
        register(registry, subject, "int")


@pytest.mark.parametrize(
    "denial", [(403, 40301), (404, 40401), (422, 42205)], ids=["Confluent", "Karapace", "read-only"]
)
def test_a_user_who_may_not_write_uses_what_someone_else_has_registered(denial):
    subject = uuid.uuid4().hex
    with running_registry() as proxy:
        proxy.denial, registry = denial, SchemaRegistry(proxy.url)
        with pytest.raises(UserError, match="may not write"):
            register(registry, subject)
        expected = apicurio().add(subject, '"string"')
        assert register(registry, subject) == expected
        with pytest.raises(UserError, match="may not write"):
            register(registry, subject, "int")
