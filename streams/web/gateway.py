"""`POST /v1/frames`, for receivers that should not hold Kafka credentials.

The token alone names the receiver and its site, or one sender could pose as many.
"""

import asyncio
import logging
import math
import time
from dataclasses import dataclass, field
from pathlib import Path

from aiohttp import web
from aiohttp.http import HttpProcessingError

from streams import limits
from streams.feeder.kafka import FramesTopic
from streams.feeder.sender import NotSent
from streams.feeder.tally import Tally
from streams.kafka.connection import Connection
from streams.web import metrics
from streams.web.allowance import Allowance
from streams.web.tokens import Tokens
from streams.web.uploads import Parser, Unusable, Upload

log = logging.getLogger(__name__)


class _Refused(Exception):
    def __init__(self, status: int, reason: str, retry_after: float = 0) -> None:
        super().__init__(reason)
        self.status = status
        self.headers = {"Retry-After": str(math.ceil(retry_after))} if retry_after else {}
        if status == 401:
            self.headers["WWW-Authenticate"] = "Bearer"


@dataclass
class _Receiver:
    name: str
    site: str | None = None
    allowance: Allowance = field(default_factory=lambda: Allowance(time.monotonic()))
    turn: asyncio.Lock = field(default_factory=asyncio.Lock)
    open_requests: int = 0

    def spend(self, frames: int) -> None:
        if wait := self.allowance.take(frames, time.monotonic()):
            rule = f"a receiver may send {limits.FRAMES_PER_SECOND} frames a second"
            raise _Refused(429, rule, wait)


class _Gateway:
    def __init__(self, connection: Connection, tokens: Tokens | None) -> None:
        self._tokens = tokens
        self._topic = FramesTopic(connection)
        self._parser = Parser()
        self._receivers: dict[str, _Receiver] = {}
        self._failures = Tally(log, logging.ERROR, "the gateway turns frames away: %s")

    async def handle(self, request: web.Request) -> web.Response:
        try:
            receiver = self._admit(request)
            receiver.open_requests += 1
            try:
                upload = await self._read(request, receiver)
                await self._write(upload, receiver)
            finally:
                receiver.open_requests -= 1
        except _Refused as refusal:
            metrics.GATEWAY_REQUESTS.labels(refusal.status).inc()
            answer = {"error": str(refusal)}
            return web.json_response(answer, status=refusal.status, headers=refusal.headers)
        counts = {"accepted": upload.accepted, "ignored": upload.ignored}
        metrics.GATEWAY_REQUESTS.labels(200).inc()
        for outcome, count in (*counts.items(), ("damaged", sum(upload.damaged.values()))):
            metrics.GATEWAY_FRAMES.labels(outcome).inc(count)
        return web.json_response({"receiver": receiver.name, **counts, "damaged": upload.damaged})

    async def close(self, _: web.Application) -> None:
        self._parser.close()
        await self._topic.close()

    def _admit(self, request: web.Request) -> _Receiver:
        if not self._tokens or not self._tokens.are_configured():
            raise _Refused(404, "the gateway is off, because no tokens are configured")
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            raise _Refused(401, "send the receiver's token as `Authorization: Bearer TOKEN`")
        if not (entry := self._tokens.entry_of(token.strip())):
            raise _Refused(401, "the token is unknown or revoked")
        if entry.receiver not in self._receivers:
            self._receivers[entry.receiver] = _Receiver(entry.receiver)
        receiver = self._receivers[entry.receiver]
        receiver.site = entry.site
        if receiver.open_requests >= limits.MAX_OPEN_REQUESTS:
            raise _Refused(429, f"a receiver may have {limits.MAX_OPEN_REQUESTS} requests open", 1)
        return receiver

    async def _read(self, request: web.Request, receiver: _Receiver) -> Upload:
        body = await _body(request)
        # Paid before parsing, so that input with no frames is not free and a refusal is cheap.
        deposit = len(body) // limits.BYTES_PER_FRAME + 1
        receiver.spend(deposit)
        upload = await self._parser.parse(body, receiver.turn)
        if isinstance(upload, Unusable):
            raise _Refused(*upload)
        if upload.accepted > deposit:
            receiver.allowance.give_back(deposit)
            receiver.spend(upload.accepted)
        return upload

    async def _write(self, upload: Upload, receiver: _Receiver) -> None:
        try:
            for record in upload.records:
                await self._topic.write(receiver.name, record, receiver.site)
        except NotSent as error:
            # The cause names the brokers, which are none of a receiver's business.
            self._failures.add(str(error))
            raise _Refused(503, "Kafka has not taken the frames; send them again", 2) from None


async def _body(request: web.Request) -> bytes:
    too_large = _Refused(413, f"a request may have {limits.MAX_REQUEST_BYTES:,} bytes")
    if (request.content_length or 0) > limits.MAX_REQUEST_BYTES:
        raise too_large
    body = bytearray()
    try:
        async with asyncio.timeout(limits.MAX_REQUEST_SECONDS):
            while chunk := await request.content.read(64 * 1024):
                body += chunk
                if len(body) > limits.MAX_REQUEST_BYTES:
                    raise too_large
    except TimeoutError:
        raise _Refused(408, f"the body must arrive in {limits.MAX_REQUEST_SECONDS} s") from None
    except (web.RequestPayloadError, HttpProcessingError, ConnectionError):
        raise _Refused(400, "the body is cut short") from None
    return bytes(body)


def add_gateway(app: web.Application, connection: Connection, tokens_path: Path | None) -> None:
    """Kafka is not contacted before the first frame, so a gateway that is off needs no rights."""
    gateway = _Gateway(connection, Tokens(tokens_path) if tokens_path else None)
    app.router.add_post("/v1/frames", gateway.handle)
    app.on_cleanup.append(gateway.close)
