"""Sending records through a gateway."""

import json
from http import HTTPStatus
from ssl import SSLContext
from typing import Any

import aiohttp

from streams.feeder.sender import NotSent, SlowDown
from streams.kafka.batches import encode_batch

_PATH = "/v1/frames"
_LONGEST_PAUSE_SECONDS = 60
_LONGEST_ANSWER = 4096


class GatewaySender:
    def __init__(self, url: str, token: str, tls: SSLContext | None = None) -> None:
        self._url = url.rstrip("/").removesuffix(_PATH) + _PATH
        self._token = token
        self._tls = tls
        self._session: aiohttp.ClientSession | None = None
        self._admitted = False

    async def connect(self) -> None:
        """An empty batch shows whether the address and the token are right."""
        if not self._admitted:
            await self.send(encode_batch([]))
            self._admitted = True

    async def send(self, record: bytes) -> None:
        self._session = self._session or aiohttp.ClientSession(
            headers={"Authorization": f"Bearer {self._token}"},
            timeout=aiohttp.ClientTimeout(total=30, connect=10),
        )
        try:
            async with self._session.post(
                self._url, data=record, ssl=self._tls or True, allow_redirects=False
            ) as response:
                answer = await _answer(response)
        except (aiohttp.ClientError, OSError) as error:
            # Never the error's repr, which holds the request's headers.
            cause = self._without_token(str(error)) or "no answer"
            raise NotSent(f"cannot reach the gateway at {self._url}: {cause}") from None
        if response.status == HTTPStatus.TOO_MANY_REQUESTS:
            pause = response.headers.get("Retry-After", "")[:9]
            seconds = int(pause) if pause.isdecimal() else 1
            raise SlowDown(min(max(seconds, 1), _LONGEST_PAUSE_SECONDS))
        # The login page of a captive portal says 200 too.
        if response.status != HTTPStatus.OK or "accepted" not in answer:
            cause = self._without_token(str(answer.get("error", "that is not a Saiki gateway")))
            raise NotSent(f"{self._url} answered {response.status}: {cause}")

    async def close(self) -> None:
        if self._session:
            await self._session.close()

    def _without_token(self, text: str) -> str:
        return text.replace(self._token, "...")


async def _answer(response: aiohttp.ClientResponse) -> dict[str, Any]:
    body = b""
    while len(body) < _LONGEST_ANSWER and (chunk := await response.content.read(_LONGEST_ANSWER)):
        body += chunk
    try:
        answer = json.loads(body)
    except (ValueError, RecursionError):
        return {}
    return answer if isinstance(answer, dict) else {}
