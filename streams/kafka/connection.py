"""How to reach Kafka, and clients that say in one line why they could not."""

import asyncio
import logging
import os
import socket
import ssl
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache
from typing import Any, TypeVar

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, errors
from aiokafka.admin import AIOKafkaAdminClient

from streams.errors import UserError
from streams.kafka import sasl_sessions  # noqa: F401 - it corrects aiokafka
from streams.kafka.aiokafka_fixes import CLIENT_ID
from streams.kafka.oauth import NoToken, OAuth, token_provider
from streams.kafka.registry import SchemaRegistry

_Client = TypeVar("_Client", AIOKafkaConsumer, AIOKafkaProducer, AIOKafkaAdminClient)
_CONNECT_SECONDS = 15

log = logging.getLogger("streams.broker.connection")

_causes: ContextVar[list[BaseException] | None] = ContextVar("causes", default=None)


class BrokerUnreachable(UserError):
    pass


class BrokerRefused(BrokerUnreachable):
    """The broker is there, but a password or a certificate is wrong."""


@dataclass(frozen=True)
class Connection:
    brokers: str
    """HOST:PORT, or several with commas between."""
    prefix: str = "saiki"
    tls: ssl.SSLContext | None = None
    sasl_mechanism: str | None = None
    sasl_username: str | None = None
    sasl_password: str | None = field(default=None, repr=False)
    registry: SchemaRegistry | None = None
    oauth: OAuth | None = None
    """Goes with the mechanism OAUTHBEARER, in place of a name and a password."""

    def __post_init__(self) -> None:
        if (self.sasl_mechanism == "OAUTHBEARER") != bool(self.oauth):
            raise UserError('sasl_mechanism="OAUTHBEARER" and oauth=OAuth(...) need each other')

    def client_options(self) -> dict[str, Any]:
        transport = "SSL" if self.tls else "PLAINTEXT"
        options: dict[str, Any] = {
            "bootstrap_servers": self.brokers.split(","),
            "client_id": CLIENT_ID,
            "security_protocol": f"SASL_{transport}" if self.sasl_mechanism else transport,
            "ssl_context": self.tls,
        }
        if self.sasl_mechanism:
            options["sasl_mechanism"] = self.sasl_mechanism
            options["sasl_plain_username"] = self.sasl_username
            options["sasl_plain_password"] = self.sasl_password
        if self.oauth:
            options["sasl_oauth_token_provider"] = token_provider(self.oauth)
        return options

    async def producer(self, **options: Any) -> AIOKafkaProducer:
        """A started producer whose acknowledgement means that every in-sync replica has it."""
        options = {"enable_idempotence": True, **self.client_options(), **options}
        return await self._start(AIOKafkaProducer(**options))

    async def consumer(self, **options: Any) -> AIOKafkaConsumer:
        """It does not wait for transactions, since one left open would hold up its partition."""
        options = {"enable_auto_commit": False, **self.client_options(), **options}
        return await self._start(AIOKafkaConsumer(isolation_level="read_uncommitted", **options))

    async def admin(self) -> AIOKafkaAdminClient:
        return await self._start(AIOKafkaAdminClient(**self.client_options()))

    async def _start(self, client: _Client) -> _Client:
        if self.sasl_mechanism in ("PLAIN", "OAUTHBEARER") and not self.tls:
            _warn_once_of_clear_secret(self.sasl_mechanism, self.brokers)
        causes: list[BaseException] = []
        try:
            async with asyncio.timeout(_CONNECT_SECONDS):
                await _bootstrap(client, causes)
        except BaseException as error:
            closing = client.close() if isinstance(client, AIOKafkaAdminClient) else client.stop()
            await asyncio.gather(closing, return_exceptions=True)
            if not isinstance(error, errors.KafkaError | OSError):
                raise
            # Of several brokers, one that refuses says more than one that is down.
            diagnoses = [self._diagnose(cause) for cause in causes or [error]]
            kind, reason = max(diagnoses, key=lambda each: each[0] is BrokerRefused)
            raise kind(f"cannot connect to Kafka at {self.brokers}: {reason}") from error
        return client

    def _diagnose(self, error: BaseException) -> tuple[type[BrokerUnreachable], str]:
        cause = error.__cause__ if isinstance(error.__cause__, ssl.SSLError) else error
        match cause:
            case NoToken():
                return BrokerRefused if cause.refused else BrokerUnreachable, cause.reason
            case ssl.SSLCertVerificationError():
                detail = cause.verify_message.rstrip(".")
                return BrokerRefused, f"its certificate is not trusted ({detail}). See --tls-ca"
            case ssl.SSLError() if any(word in str(cause) for word in ("CERTIFICATE", "_CA]")):
                return BrokerRefused, "it wants a client certificate that it trusts. See --tls-cert"
            case errors.UnsupportedSaslMechanismError():
                return BrokerRefused, f"it does not offer {self.sasl_mechanism}"
            case errors.IllegalSaslStateError():
                return BrokerRefused, "this port does not use SASL"
            case errors.SaslAuthenticationFailed() if self.oauth:
                return BrokerRefused, "it refuses the OAuth token or its extensions"
            case errors.SaslAuthenticationFailed():
                return BrokerRefused, f"it refuses the name or the password of {self.sasl_username}"
            case socket.gaierror():
                return BrokerUnreachable, f"cannot resolve the host's name ({cause.strerror})"
            case TimeoutError():
                return BrokerUnreachable, "no answer. Check the address and the firewall"
            case errors.KafkaConnectionError() | ConnectionResetError() | ssl.SSLError():
                return BrokerUnreachable, f"it hung up. {self._what_it_may_want()}"
            case OSError(errno=int(number)):
                return BrokerUnreachable, f"{os.strerror(number).lower()}. Check the address"
        return BrokerUnreachable, f"{cause}. Check the address, and the TLS and SASL settings"

    def _what_it_may_want(self) -> str:
        if not self.tls:
            return "Does this port need TLS" + ("?" if self.sasl_mechanism else " or SASL?")
        wanted = "a client certificate" + ("" if self.sasl_mechanism else " or SASL")
        return f"Does this port need {wanted}, or have no TLS?"


async def _bootstrap(client: _Client, causes: list[BaseException]) -> None:
    token = _causes.set(causes)
    try:
        await client.start()
    finally:
        _causes.reset(token)


@cache
def _warn_once_of_clear_secret(mechanism: str, brokers: str) -> None:
    log.warning(
        "SASL %s without TLS sends its secret to %s unencrypted; use --tls", mechanism, brokers
    )


def _catch_cause(record: logging.LogRecord) -> bool:
    """aiokafka raises the same error whatever went wrong, and only logs the cause."""
    causes = _causes.get()
    if causes is None or record.funcName != "bootstrap" or not isinstance(record.args, tuple):
        return True
    found = [argument for argument in record.args if isinstance(argument, BaseException)]
    causes += found
    return not found


def _hide_sasl(record: logging.LogRecord) -> bool:
    """aiokafka logs each request at DEBUG, even the one that holds the password."""
    if isinstance(record.args, tuple) and any(
        type(argument).__name__.startswith("SaslAuthenticate") for argument in record.args
    ):
        return False
    # Said once above, rather than for every connection.
    return "password in the clear" not in str(record.msg)


logging.getLogger("aiokafka").addFilter(_catch_cause)
logging.getLogger("aiokafka.conn").addFilter(_hide_sasl)
