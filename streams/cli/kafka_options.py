"""The options with which every command reaches Kafka."""

import os
import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from streams.errors import UserError

if TYPE_CHECKING:
    from ssl import SSLContext

    from streams.kafka.connection import Connection
    from streams.kafka.oauth import OAuth
    from streams.kafka.registry import SchemaRegistry


def _brokers(text: str) -> str:
    addresses = [address.strip() for address in text.split(",")]
    for address in addresses:
        match = re.fullmatch(r"(?:[\w.-]+|\[[\w:.%]+\]):(\d{1,5})", address, re.ASCII)
        if not match or int(match[1]) > 65535:
            raise ArgumentTypeError("expected HOST:PORT, or several with commas between")
    return ",".join(addresses)


def _prefix(text: str) -> str:
    if not re.fullmatch(r"[\w.-]{1,200}", text, re.ASCII):
        raise ArgumentTypeError("a topic name may hold letters, digits, '.', '_' and '-'")
    return text


def _pem_file(text: str) -> Path:
    # An error about the file would quote its name, which here would be the key itself.
    if "-----BEGIN" in text:
        raise ArgumentTypeError("expected the name of a file, not its content")
    return Path(text)


def _extension(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise ArgumentTypeError("expected NAME=VALUE")
    return name.strip(), value


def add_kafka_arguments(parser: ArgumentParser, *, required: bool = True) -> None:
    add = parser.add_argument_group("Kafka").add_argument
    add("--broker", type=_brokers, required=required, metavar="HOST:PORT", help="one or several")
    add("--topic-prefix", type=_prefix, default="saiki", metavar="NAME", help="default: saiki")
    add("--tls", action="store_true", help="connect with TLS; the next three imply it")
    add("--tls-ca", type=_pem_file, metavar="FILE", help="trust this CA instead of the system's")
    add("--tls-cert", type=_pem_file, metavar="FILE", help="client certificate, for mutual TLS")
    add("--tls-key", type=_pem_file, metavar="FILE", help="its key, unless in the same file")
    add("--sasl-mechanism", choices=("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"))
    add("--sasl-username", metavar="NAME", help="with OAUTHBEARER, the client id")
    add("--sasl-password-file", type=Path, metavar="FILE", help="or set SAIKI_SASL_PASSWORD")
    add("--oauth-token-url", metavar="URL", help="trade the name and the password for tokens here")
    add("--oauth-scope", metavar="SCOPE", help="ask for this scope")
    add("--oauth-ca", type=_pem_file, metavar="FILE", help="trust this CA for that URL")
    add("--oauth-token-file", type=Path, metavar="FILE", help="or read tokens from this file")
    add(
        "--oauth-extension",
        type=_extension,
        action="append",
        metavar="NAME=VALUE",
        help="send this to the broker with the token; can be repeated",
    )
    add("--schema-registry", metavar="URL", help="alerts are then in Confluent's framing")
    add("--schema-registry-ca", type=Path, metavar="FILE", help="trust this CA for it")
    add("--schema-registry-username", metavar="NAME")
    add(
        "--schema-registry-password-file",
        type=Path,
        metavar="FILE",
        help="or set SAIKI_SCHEMA_REGISTRY_PASSWORD",
    )


def read_secret(path: Path | None, variable: str) -> str | None:
    """A secret is never an option's value, which every user of the machine could read."""
    if path is None:
        return os.environ.get(variable) or None
    try:
        return path.read_text(encoding="utf-8-sig").strip("\r\n")
    except OSError as error:
        # A name that leads nowhere may be the secret itself, given in the wrong place.
        name = path if os.path.lexists(path) else f"the file that stands for {variable}"
        raise UserError(f"cannot read {name}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise UserError(f"{path} is not UTF-8 text") from None


def _tls(options: Namespace) -> "SSLContext | None":
    import ssl

    if not (options.tls or options.tls_ca or options.tls_cert or options.tls_key):
        return None
    if options.tls_key and not options.tls_cert:
        raise UserError("--tls-key needs --tls-cert")
    context = _trusting(options.tls_ca)
    if options.tls_cert:
        try:
            # Without a password, OpenSSL would ask at the terminal for that of an encrypted key.
            context.load_cert_chain(options.tls_cert, options.tls_key, password="")
        except OSError as error:
            names = " and ".join(str(path) for path in (options.tls_cert, options.tls_key) if path)
            expected = "expected a PEM certificate and its unencrypted key"
            cause = expected if isinstance(error, ssl.SSLError) else error.strerror
            raise UserError(f"cannot load {names}: {cause}") from None
    return context


def _trusting(authority: Path | None) -> "SSLContext":
    import ssl

    try:
        return ssl.create_default_context(cafile=authority)
    except OSError as error:
        cause = "expected PEM certificates" if isinstance(error, ssl.SSLError) else error.strerror
        raise UserError(f"cannot load {authority}: {cause}") from None


def _registry(options: Namespace) -> "SchemaRegistry | None":
    from streams.kafka.registry import SchemaRegistry

    username, authority = options.schema_registry_username, options.schema_registry_ca
    if not options.schema_registry:
        if username or authority or options.schema_registry_password_file:
            raise UserError("the --schema-registry-* options need --schema-registry URL")
        return None
    password = read_secret(options.schema_registry_password_file, "SAIKI_SCHEMA_REGISTRY_PASSWORD")
    if bool(username) != bool(password):
        raise UserError(
            "the schema registry needs both --schema-registry-username and a password "
            "(--schema-registry-password-file or SAIKI_SCHEMA_REGISTRY_PASSWORD)"
        )
    tls = _trusting(authority) if authority else None
    return SchemaRegistry(options.schema_registry, username, password, tls)


def _oauth(options: Namespace, password: str | None) -> "OAuth | None":
    from streams.kafka.oauth import OAuth

    if options.sasl_mechanism != "OAUTHBEARER":
        if any(value for name, value in vars(options).items() if name.startswith("oauth_")):
            raise UserError("the --oauth-* options need --sasl-mechanism OAUTHBEARER")
        return None
    grant = options.oauth_token_url, options.sasl_username, password
    others = *grant, options.oauth_scope, options.oauth_ca
    if any(others) if options.oauth_token_file else not all(grant):
        raise UserError(
            "OAUTHBEARER needs either --oauth-token-file alone, or --oauth-token-url with the "
            "client's id as --sasl-username and its secret as the password "
            "(--sasl-password-file or SAIKI_SASL_PASSWORD)"
        )
    return OAuth(
        token_file=options.oauth_token_file,
        token_url=options.oauth_token_url,
        client_id=options.sasl_username,
        client_secret=password,
        scope=options.oauth_scope,
        tls=_trusting(options.oauth_ca) if options.oauth_ca else None,
        extensions=dict(options.oauth_extension or ()),
    )


def connection_from(options: Namespace) -> "Connection":
    from streams.kafka.connection import Connection

    password = read_secret(options.sasl_password_file, "SAIKI_SASL_PASSWORD")
    sasl = (options.sasl_mechanism, options.sasl_username, password)
    if oauth := _oauth(options, password):
        sasl = (options.sasl_mechanism, None, None)
    elif any(sasl) and not all(sasl):
        raise UserError(
            "SASL needs all of --sasl-mechanism, --sasl-username and a password "
            "(--sasl-password-file or SAIKI_SASL_PASSWORD)"
        )
    return Connection(
        options.broker, options.topic_prefix, _tls(options), *sasl, _registry(options), oauth
    )
