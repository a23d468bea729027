"""Sends a simulated fleet's frames to Kafka, each when it is due."""

import asyncio
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import groupby
from math import ceil
from operator import itemgetter
from typing import Any

from aiokafka.errors import KafkaError

from streams import clock
from streams.errors import UserError
from streams.kafka import topics
from streams.kafka.batches import encode_batch
from streams.kafka.connection import Connection
from streams.kafka.rights import require
from streams.simulate import Fleet, Scenario, simulate
from streams.simulate.fleet import Reception

_LINGER_MS = 20
# An idempotent producer would wait for a lost broker for ever.
_FLUSH_SECONDS, _STOP_SECONDS = 60, 3
_BREATHE_EVERY = 500
"""Records. The producer only sends while this task lets the event loop run."""
_NOTICEABLY_LATE = 10 * clock.SECOND


async def produce(
    connection: Connection,
    scenario: Scenario,
    fleet: Fleet,
    options: Namespace,
    say: Callable[[str], None],
) -> None:
    """Live, the scenario's times are squeezed to fit the clock. With a start, it is a recording."""
    await require(connection, write=[topics.FRAMES])
    await topics.create_missing(connection, [topics.FRAMES])
    topic = topics.FRAMES.name(connection.prefix)
    producer = await connection.producer(linger_ms=_LINGER_MS, max_batch_size=1 << 17)
    failures: list[BaseException] = []

    def note_failure(delivery: "asyncio.Future[Any]") -> None:
        if not delivery.cancelled() and (error := delivery.exception()):
            failures.append(error)

    async def send(receiver: str, record: bytes) -> None:
        delivery = await producer.send(topic, record, receiver.encode())
        delivery.add_done_callback(note_failure)

    try:
        await producer.partitions_for(topic)
        minutes = ceil(scenario.length / options.speed / clock.MINUTE)
        lasts = "again and again" if options.loop else f"for about {minutes} min"
        say(f"Sending {lasts} at --speed {options.speed:g}. Ctrl-C stops.")
        began = clock.now()
        live = options.start is None
        start = began if live else options.start
        receptions = simulate(
            scenario,
            fleet,
            start=start,
            speed=options.speed if live else 1,
            drill=not options.real,
            loop=options.loop,
        )
        sent, warned = 0, False
        for n, (arrival, receiver, frames) in enumerate(_records(receptions)):
            due = arrival if live else began + round((arrival - start) / options.speed)
            late = clock.now() - due
            if late < 0 or n % _BREATHE_EVERY == 0:
                await asyncio.sleep(-late / clock.SECOND)
            if failures:
                break
            if live and late > _NOTICEABLY_LATE and not warned:
                warned = True
                say("Falling behind the clock: lower --speed or --receivers to keep up.")
            # Our own lateness is no fault of the receiver's clock.
            sent_at = frames[0].heard_at + max(0, late) if live else None
            await send(receiver, encode_batch(frames, sent_at=sent_at, recording=not live))
            sent += len(frames)
        if not live and not failures:
            # Nobody's recording may end before everybody's frames are in.
            await asyncio.wait_for(producer.flush(), _FLUSH_SECONDS)
            for receiver in fleet.names():
                await send(receiver, encode_batch([], recording=True, last=True))
        await asyncio.wait_for(producer.flush(), _FLUSH_SECONDS)
    except (KafkaError, TimeoutError) as error:
        failures.append(error)
    finally:
        with suppress(TimeoutError):
            await asyncio.wait_for(producer.stop(), _STOP_SECONDS)
    if failures:
        raise UserError(f"cannot write to {topic}: {failures[0]!r}")
    say(f"Sent {sent:,} frames to {topic} in {(clock.now() - began) / clock.SECOND:.1f} s.")


def _records(receptions: Iterable[Reception]) -> Iterator[tuple[int, str, list[Any]]]:
    """One receiver's frames of one instant."""
    for (arrival, receiver), group in groupby(receptions, itemgetter(0, 1)):
        yield arrival, receiver, [frame for _, _, frame in group]
