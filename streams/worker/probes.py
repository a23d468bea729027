"""/metrics, /healthz and /readyz."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from aiohttp import web
from aiohttp.typedefs import Handler
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from streams.errors import UserError

Problem = Callable[[], str | None]


@asynccontextmanager
async def serve_probes(
    host: str, port: int, stuck: Problem, unready: Problem
) -> AsyncIterator[int]:
    """Yields the port, which the system chooses if it was 0."""

    def probe(problem: Problem) -> Handler:
        async def answer(_: web.Request) -> web.Response:
            reason = problem()
            return web.Response(status=503 if reason else 200, text=f"{reason or 'ok'}\n")

        return answer

    async def scrape(_: web.Request) -> web.Response:
        return web.Response(body=generate_latest(), headers={"Content-Type": CONTENT_TYPE_LATEST})

    app = web.Application()
    app.router.add_get("/metrics", scrape)
    app.router.add_get("/healthz", probe(stuck))
    app.router.add_get("/readyz", probe(unready))
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.2)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, host, port).start()
        except OSError as error:
            raise UserError(
                f"cannot serve metrics on {host}:{port}: {error.strerror}. See --metrics-port"
            ) from error
        yield runner.addresses[0][1]
    finally:
        await runner.cleanup()
