"""`saiki serve`: the query API, the live map and the frames gateway."""

import logging
from argparse import ArgumentParser, Namespace
from pathlib import Path

from streams.cli import values
from streams.cli.kafka_options import add_kafka_arguments, connection_from, read_secret
from streams.cli.logs import add_log_arguments, start_logging
from streams.cli.output import add_export_arguments
from streams.cli.serving import add_listen_arguments
from streams.errors import UserError

logger = logging.getLogger(__name__)


def add_arguments(parser: ArgumentParser) -> None:
    add_listen_arguments(parser)
    parser.add_argument(
        "--read-token-file",
        type=Path,
        metavar="FILE",
        help="readers must send this token; or set SAIKI_READ_TOKEN",
    )
    parser.add_argument(
        "--tokens", type=Path, metavar="FILE", help="turn the gateway on; see `saiki token`"
    )
    # The last name gives the variable. SAIKI_METRICS_PORT may be set for a worker on this machine.
    parser.add_argument(
        "--metrics-port",
        "--serve-metrics-port",
        dest="serve_metrics_port",
        type=values.port,
        metavar="N",
        help="serve /metrics, which names receivers, on this port",
    )
    add_export_arguments(parser)
    parser.add_argument(
        "--wait-for-kafka",
        action="store_true",
        help="if Kafka is down at the start, wait for it rather than exit",
    )
    add_kafka_arguments(parser)
    add_log_arguments(parser)


def _read_token(path: Path | None) -> str | None:
    token = read_secret(path, "SAIKI_READ_TOKEN")
    if token is not None and not (token and all("!" <= character <= "~" for character in token)):
        raise UserError("the read token must be one word of ASCII characters, and not empty")
    return token


def run(options: Namespace) -> int:
    import asyncio
    from contextlib import AsyncExitStack

    from prometheus_client import REGISTRY, disable_created_metrics

    from streams.kafka.outage import when_reachable
    from streams.kafka.rights import require
    from streams.kafka.topics import FRAMES
    from streams.places.exact import read_outlines
    from streams.web.access import Access
    from streams.web.app import make_app, serve
    from streams.web.follow import TOPICS, follow
    from streams.web.gateway import add_gateway
    from streams.web.metrics import ViewMetrics
    from streams.web.view import View
    from streams.worker.probes import serve_probes

    start_logging(options)
    connection = connection_from(options)
    view = View()
    access = Access(options.listen, _read_token(options.read_token_file))
    app = make_app(view, access, options.cap_sender, read_outlines(options.outlines))
    add_gateway(app, connection, options.tokens)

    async def check_rights() -> None:
        await require(connection, read=TOPICS, write=[FRAMES] if options.tokens else [])

    async def work(url: str) -> None:
        if not options.wait_for_kafka:
            await check_rights()
        logger.info("serving at %s", url)
        if options.wait_for_kafka:
            await when_reachable(check_rights)
        await follow(view, connection)

    def unready() -> str | None:
        return None if view.is_current else "not caught up with Kafka"

    async def main() -> None:
        async with AsyncExitStack() as stack:
            if options.serve_metrics_port is not None:
                disable_created_metrics()  # type: ignore[no-untyped-call]
                REGISTRY.register(ViewMetrics(view))
                probes = serve_probes(
                    options.listen, options.serve_metrics_port, lambda: None, unready
                )
                logger.info("serving metrics on port %d", await stack.enter_async_context(probes))
            await serve(app, options.listen, options.port, work)

    asyncio.run(main())
    return 0
