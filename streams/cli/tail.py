"""`saiki tail`: print events as they are published."""

import asyncio
import signal
from argparse import ArgumentParser, Namespace
from collections.abc import AsyncGenerator
from contextlib import aclosing, suppress

from streams.alerts.event import AlertEvent, is_disputed
from streams.cli.filters import add_filter_arguments, filter_from
from streams.cli.kafka_options import add_kafka_arguments, connection_from
from streams.cli.logs import add_log_arguments, start_logging
from streams.cli.output import add_output_arguments, open_output
from streams.errors import UserError


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--drills", action="store_true", help="print drills and tests as well")
    add("--from-start", action="store_true", help="begin with the oldest event that Kafka keeps")
    add("--until-end", action="store_true", help="print what Kafka holds now, from the start")
    add("--disputed", action="store_true", help="print only alerts that the fleet has disputed")
    add_filter_arguments(parser, "What revises or ends an alert that was printed is printed too.")
    add_output_arguments(parser)
    add_kafka_arguments(parser)
    add_log_arguments(parser)
    # CAP then gets a file for each message, so that none is overwritten by its own update.
    parser.set_defaults(all_revisions=True)


def run(options: Namespace) -> int:
    from streams.consume.consumer import read_events

    if options.disputed and options.min_level:
        raise UserError("no disputed alert reaches a --min-level: leave one of them out")
    events = read_events(
        connection_from(options),
        filter_from(options),
        drills=options.drills,
        from_start=options.from_start or options.until_end,
        until_end=options.until_end,
        timed=options.format == "json",
    )
    start_logging(options)
    asyncio.run(_print(events, options))
    return 0


async def _print(events: AsyncGenerator[AlertEvent, None], options: Namespace) -> None:
    # A cancellation lands only at an await, so never in the middle of an event.
    task = asyncio.current_task()
    assert task
    for number in signal.SIGINT, signal.SIGTERM:
        asyncio.get_running_loop().add_signal_handler(number, task.cancel)
    disputed: set[str] = set()
    with suppress(asyncio.CancelledError):
        async with aclosing(events):
            with open_output(options) as write:
                async for event in events:
                    if options.disputed and is_disputed(event):
                        disputed.add(event["alert_id"])
                    if not options.disputed or event["alert_id"] in disputed:
                        write(event)
