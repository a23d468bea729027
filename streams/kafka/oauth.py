"""Tokens for SASL OAUTHBEARER: from a file, or by OAuth 2.0's client credentials grant."""

import asyncio
import json
import logging
import math
import os
import re
import ssl
import threading
import weakref
from base64 import b64encode, urlsafe_b64decode
from collections.abc import Mapping
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from time import monotonic
from typing import Any
from urllib.parse import quote_plus, urlsplit

from aiokafka.abc import AbstractTokenProvider
from aiokafka.conn import OAuthAuthenticator
from aiokafka.errors import KafkaConnectionError

from streams.errors import UserError
from streams.network import is_loopback

_TIMEOUT_SECONDS = 5
_RETRY_SECONDS = 5.0
"""The token endpoint is asked no more often after a failure, however many clients reconnect."""
_UNSTATED_LIFETIME_SECONDS = 300
_LONGEST_LIFETIME_SECONDS = 86_400
_MAX_BYTES = 64 * 1024

# As RFC 6750 and RFC 7628 allow them.
_TOKEN = re.compile(r"[\w.~+/-]+=*", re.ASCII)
_EXTENSION = re.compile(r"(?!auth=)[A-Za-z]+=[ -~]+")

log = logging.getLogger("streams.broker.connection")


class NoToken(KafkaConnectionError):  # type: ignore[misc]
    """aiokafka tries again after its own kinds of error. Any other would end its tasks."""

    def __init__(self, reason: str, *, refused: bool = True) -> None:
        super().__init__(reason)
        self.reason = reason
        self.refused = refused


@dataclass(frozen=True, kw_only=True)
class OAuth:
    """Give `token_file`, or all of `token_url`, `client_id` and `client_secret`."""

    token_file: Path | None = field(default=None, repr=False)
    token_url: str | None = None
    client_id: str | None = None
    client_secret: str | None = field(default=None, repr=False)
    scope: str | None = None
    tls: ssl.SSLContext | None = None
    """For the token endpoint."""
    extensions: Mapping[str, str] = field(default_factory=dict, hash=False)
    """Sent to the broker with the token."""

    def __post_init__(self) -> None:
        grant = self.token_url, self.client_id, self.client_secret
        if any((*grant, self.scope, self.tls)) if self.token_file else not all(grant):
            raise UserError(
                "OAuth needs either a token file alone, or a token URL, a client id and its secret"
            )
        if self.token_url and not _is_plain_url(self.token_url):
            raise UserError(
                "the token URL must start with https:// or http://. It is logged, so it must not "
                "hold a password"
            )
        for name, value in self.extensions.items():
            if "=" in name or not _EXTENSION.fullmatch(f"{name}={value}"):
                raise UserError(
                    "an OAuth extension needs a name of letters, other than auth, and a value in "
                    "ASCII"
                )

    @cached_property
    def _tokens(self) -> "_Tokens":
        return _FileTokens(self) if self.token_file else _GrantedTokens(self)


def token_provider(oauth: OAuth) -> AbstractTokenProvider:
    """The same one for every client, so that they share a token."""
    return oauth._tokens


def _is_plain_url(text: str) -> bool:
    try:
        url = urlsplit(text)
        has_host = bool(url.hostname and url.hostname.encode("idna")) and url.port != 0
    except ValueError:
        return False
    return has_host and url.scheme in ("http", "https") and not re.search("@|secret=", text)


class _Tokens(AbstractTokenProvider):  # type: ignore[misc]
    def __init__(self, oauth: OAuth) -> None:
        self._oauth = oauth

    def extensions(self) -> Mapping[str, str]:
        return self._oauth.extensions

    def note_refusal(self) -> None:
        """A broker has turned a token down."""


class _FileTokens(_Tokens):
    async def token(self) -> str:
        """Read for each new connection, because another program renews it."""
        return await asyncio.to_thread(self._read, Path(self._oauth.token_file or ""))

    def _read(self, path: Path) -> str:
        try:
            with path.open("rb") as file:
                text = file.read(_MAX_BYTES).decode("utf-8-sig", "replace").strip()
        except OSError as error:
            # A name that leads nowhere may be the token itself, given in the wrong place.
            name = path if os.path.lexists(path) else "the OAuth token file"
            raise NoToken(f"cannot read {name}: {error.strerror}") from None
        if not _TOKEN.fullmatch(text):
            raise NoToken(f"{path} must hold an OAuth token and nothing else")
        return text


class _GrantedTokens(_Tokens):
    """Renews the token at half its life, so that no connection waits for the token endpoint.

    Faust's consumer has an event loop of its own, so the asking is done in a thread.
    """

    def __init__(self, oauth: OAuth) -> None:
        super().__init__(oauth)
        self._lock = threading.Lock()
        self._token, self._expires_at = "", -math.inf
        self._asking: Future[str | NoToken] | None = None
        self._answered_at = -math.inf
        self._renewal: threading.Timer | None = None
        self._failing = False
        url = urlsplit(oauth.token_url or "")
        if url.scheme == "http" and not is_loopback(url.hostname or ""):
            log.warning("the client secret goes to %s unencrypted; use https://", url.hostname)

    async def token(self) -> str:
        with self._lock:
            if monotonic() < self._expires_at:
                return self._token
        answer = await asyncio.wrap_future(self._ask(unless_within=_RETRY_SECONDS))
        if isinstance(answer, NoToken):
            raise NoToken(answer.reason, refused=answer.refused)
        return answer

    def note_refusal(self) -> None:
        # Its signing key may have been withdrawn.
        self._ask(unless_within=_RETRY_SECONDS)

    def _ask(self, unless_within: float = 0) -> Future[str | NoToken]:
        with self._lock:
            is_due = monotonic() - self._answered_at >= unless_within
            if self._asking is None or (self._asking.done() and is_due):
                self._asking = Future()
                # A client that stops waiting cannot then cancel it for the others.
                self._asking.set_running_or_notify_cancel()
                threading.Thread(target=self._renew, args=[self._asking], daemon=True).start()
            return self._asking

    def _renew(self, asking: Future[str | NoToken]) -> None:
        began = monotonic()
        answer: str | NoToken
        try:
            answer, lifetime = asyncio.run(_request_token(self._oauth))
        except Exception as error:
            unforeseen = NoToken(f"cannot ask for a token: {type(error).__name__}", refused=False)
            answer, lifetime = error if isinstance(error, NoToken) else unforeseen, 0
        with self._lock:
            self._answered_at = monotonic()
            if isinstance(answer, str):
                if self._failing:
                    log.info("the OAuth token is renewed")
                self._token, self._expires_at, self._failing = answer, began + lifetime, False
                self._renew_after(lifetime / 2)
            elif self._token:
                if not self._failing:
                    left = max(0, self._expires_at - monotonic())
                    log.error("%s; trying again. The token lasts %.0f s more", answer.reason, left)
                self._failing = True
                self._renew_after(_RETRY_SECONDS)
            asking.set_result(answer)

    def _renew_after(self, seconds: float) -> None:
        if self._renewal:
            self._renewal.cancel()
        # Weakly, so that renewing ends once nothing uses these credentials.
        ask = weakref.WeakMethod(self._ask)
        self._renewal = threading.Timer(seconds, lambda: (method := ask()) and method())
        self._renewal.daemon = True
        self._renewal.start()


async def _request_token(oauth: OAuth) -> tuple[str, float]:
    """The token and its life in seconds, as in section 4.4 of RFC 6749."""
    import aiohttp

    client = ":".join(quote_plus(each or "") for each in (oauth.client_id, oauth.client_secret))
    headers = {
        "Accept": "application/json",
        "Authorization": f"Basic {b64encode(client.encode()).decode()}",
    }
    form = {"grant_type": "client_credentials"} | ({"scope": oauth.scope} if oauth.scope else {})
    endpoint, content = f"the token endpoint {oauth.token_url}", b""
    try:
        async with (
            aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(_TIMEOUT_SECONDS)) as session,
            session.post(
                oauth.token_url or "",
                data=form,
                headers=headers,
                ssl=oauth.tls or True,
                allow_redirects=False,
            ) as response,
        ):
            while chunk := await response.content.read(_MAX_BYTES - len(content)):
                content += chunk
    except aiohttp.ClientConnectorCertificateError:
        raise NoToken(f"the certificate of {endpoint} is not trusted. See --oauth-ca") from None
    except (aiohttp.ClientError, OSError) as error:
        # Other errors quote the answer, which may hold a token.
        cause = error.strerror if isinstance(error, OSError) else "its answer is cut or not HTTP"
        raise NoToken(f"cannot reach {endpoint}: {cause or 'no answer'}", refused=False) from None

    reply, status = _json_object(content), response.status
    if status != 200:
        # The code alone, because the description may quote the request.
        code = re.fullmatch(
            r"(?:invalid|unauthorized|unsupported|access)_[a-z_]{1,30}", str(reply.get("error"))
        )
        said = f"HTTP {status}" + (f", {code[0]}" if code else "")
        refused = status < 500 and status not in (408, 429)
        raise NoToken(f"{endpoint} gives {oauth.client_id} no token: {said}", refused=refused)
    token = reply.get("access_token")
    if not isinstance(token, str) or not _TOKEN.fullmatch(token):
        raise NoToken(f"{endpoint} answers without an access token. Check the URL")
    return token, _lifetime(reply.get("expires_in"), token)


def _lifetime(stated: Any, token: str) -> float:
    """The shorter of what the endpoint and the token say. This machine's clock may be wrong."""
    lifetimes = []
    with suppress(TypeError, ValueError):
        lifetimes.append(float(stated))
    with suppress(LookupError, TypeError, ValueError):
        claims = _json_object(urlsafe_b64decode(token.split(".")[1] + "=="))
        lifetimes.append(float(claims["exp"] - claims["iat"]))
    shortest = min((each for each in lifetimes if each >= 1), default=_UNSTATED_LIFETIME_SECONDS)
    return min(shortest, _LONGEST_LIFETIME_SECONDS)


def _json_object(content: bytes) -> dict[str, Any]:
    try:
        found = json.loads(content)
    except ValueError:
        return {}
    return found if isinstance(found, dict) else {}


async def _step(authenticator: OAuthAuthenticator, challenge: bytes | None) -> Any:
    """A broker refuses a token by sending a challenge, which aiokafka takes for success."""
    tokens = authenticator._sasl_oauth_token_provider
    if challenge and isinstance(tokens, _Tokens):
        tokens.note_refusal()
        status = str(_json_object(challenge).get("status"))[:60]
        raise NoToken(
            f"it refuses the OAuth token ({status}). Check its expiry, issuer and audience"
        )
    return await _plain_step(authenticator, challenge)


_plain_step, OAuthAuthenticator.step = OAuthAuthenticator.step, _step
