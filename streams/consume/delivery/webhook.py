"""A notice as a POST of JSON, signed as Standard Webhooks specifies."""

import asyncio
import re
from datetime import UTC, datetime
from urllib.parse import urlsplit

import aiohttp

from streams.consume.delivery.target import Refused, Target, Unreachable, cause_of, needing_extra
from streams.consume.notices.notice import Notice
from streams.errors import UserError
from streams.exports.serialize import to_json

_ANSWER_SECONDS = 15
_ABOUT_THIS_NOTICE = (400, 413, 422)
"""Every other failure, 401 and 404 too, can be mended at the other end while notices wait."""
_HOW_TO_MAKE_ONE = 'echo "whsec_$(openssl rand -base64 32)"'


class Webhook(Target):
    def __init__(self, name: str, url: str, secret: str | None) -> None:
        super().__init__(name, url)
        try:
            parts = urlsplit(url)
            is_valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            is_valid = False
        if not is_valid:
            raise UserError(f"{name} is not a URL that begins with https:// or http://")
        self._url, self._signer = url, None
        self._session: aiohttp.ClientSession | None = None
        if secret is not None:
            if not re.fullmatch(
                r"(whsec_)?([A-Za-z0-9+/]{4}){8,}([A-Za-z0-9+/]{2,3}={0,2})?", secret
            ):
                raise UserError(
                    f"the webhook secret must be 24 bytes or more in base64: {_HOW_TO_MAKE_ONE}"
                )
            with needing_extra("signing a webhook"):
                from standardwebhooks import Webhook as Signer
            self._signer = Signer(secret)

    async def send(self, notice: Notice) -> None:
        body, now = to_json(notice), datetime.now(UTC)
        headers = {
            "content-type": "application/json",
            "webhook-id": notice["id"],
            "webhook-timestamp": str(int(now.timestamp())),
        }
        if self._signer:
            headers["webhook-signature"] = self._signer.sign(notice["id"], now, body)
        self._session = self._session or aiohttp.ClientSession(
            trust_env=True, cookie_jar=aiohttp.DummyCookieJar()
        )
        try:
            # A redirect would turn the POST into a GET, and its 200 would pass for a delivery.
            post = self._session.post(
                self._url, data=body.encode(), headers=headers, allow_redirects=False
            )
            async with asyncio.timeout(_ANSWER_SECONDS), post as response:
                status = response.status
        except (aiohttp.ClientError, OSError) as error:
            raise Unreachable(cause_of(error)) from None
        if not 200 <= status < 300:
            raise (Refused if status in _ABOUT_THIS_NOTICE else Unreachable)(f"HTTP {status}")

    async def close(self) -> None:
        if self._session:
            await self._session.close()
