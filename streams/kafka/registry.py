"""The two calls that Saiki makes to a Confluent-compatible schema registry."""

import json
import ssl
from base64 import b64encode
from dataclasses import dataclass, field
from typing import Any

from streams.errors import UserError

MAGIC = b"\x00"
FRAMING_SIZE = 5
"""Confluent's framing is that byte and then the schema's id in four."""

_TIMEOUT_SECONDS = 3
_MEDIA_TYPE = "application/vnd.schemaregistry.v1+json"
_NO_SUCH_SCHEMA = 40403
_LARGEST_ID = 2**31 - 1
"""Past it, Apicurio answers as if the URL were wrong, and one damaged record stops a reader."""


class RegistryUnreachable(UserError):
    """It may answer later."""


def split_framing(record: bytes) -> tuple[int, bytes] | None:
    """The schema's id and the body, if the record begins as Confluent's framing does."""
    if len(record) <= FRAMING_SIZE or not record.startswith(MAGIC):
        return None
    return int.from_bytes(record[1:FRAMING_SIZE]), record[FRAMING_SIZE:]


@dataclass(frozen=True)
class SchemaRegistry:
    """A refusal, such as of the password or of an incompatible schema, raises UserError."""

    url: str
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None

    def __post_init__(self) -> None:
        if "@" in self.url:
            raise UserError("the schema registry's URL is logged, so it must not hold a password")
        if not self.url.startswith(("http://", "https://")):
            raise UserError("the schema registry's URL must start with http:// or https://")

    async def register(self, subject: str, definition: Any) -> int:
        """Return the schema's id. Registering it again changes nothing."""
        body = {"schema": json.dumps(definition)}
        status, reply = await self._call("POST", f"subjects/{subject}/versions", body)
        if status != 200:
            # Where only a release process may write, it has registered the schema for us.
            # Registries deny a write in different ways: 403, 404 (Karapace), 422 (read-only mode).
            found = await self._call("POST", f"subjects/{subject}", body)
            status, reply = found if found[0] == 200 else (status, reply)
        if status != 200 or not isinstance(reply.get("id"), int):
            raise self._refusal(f"register {subject}", status, reply)
        return int(reply["id"])

    async def look_up(self, schema_id: int) -> str | None:
        """Return the schema's text, or None if the registry says that it has no such id."""
        if schema_id > _LARGEST_ID:
            return None
        status, reply = await self._call("GET", f"schemas/ids/{schema_id}")
        if reply.get("error_code") == _NO_SUCH_SCHEMA:
            return None
        if status != 200 or not isinstance(reply.get("schema"), str):
            raise self._refusal(f"give schema {schema_id}", status, reply)
        return str(reply["schema"])

    async def _call(self, method: str, path: str, body: Any = None) -> tuple[int, dict[str, Any]]:
        import aiohttp

        headers = {"Accept": _MEDIA_TYPE, "Content-Type": _MEDIA_TYPE}
        if self.username:
            credentials = f"{self.username}:{self.password or ''}".encode()
            headers["Authorization"] = f"Basic {b64encode(credentials).decode()}"
        try:
            async with (
                aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(_TIMEOUT_SECONDS)) as session,
                session.request(
                    method,
                    f"{self.url.rstrip('/')}/{path}",
                    json=body,
                    headers=headers,
                    ssl=self.tls or True,
                    allow_redirects=False,
                ) as response,
            ):
                status, content = response.status, await response.read()
        except aiohttp.InvalidURL:
            raise UserError(f"{self.url} is not a valid URL for the schema registry") from None
        except (aiohttp.ClientError, OSError) as error:
            raise self._outage(str(error) or "no answer") from None
        if status >= 500 or status in (408, 429):
            raise self._outage(f"HTTP {status}")
        try:
            reply = json.loads(content)
        except ValueError:
            reply = None
        return status, reply if isinstance(reply, dict) else {}

    def _outage(self, cause: str) -> RegistryUnreachable:
        return RegistryUnreachable(f"cannot reach the schema registry at {self.url}: {cause}")

    def _refusal(self, what: str, status: int, reply: dict[str, Any]) -> UserError:
        said = str(reply.get("message", "check the URL and the credentials"))[:500]
        return UserError(f"the schema registry at {self.url} did not {what}: HTTP {status}, {said}")
