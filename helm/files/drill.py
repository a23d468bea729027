"""`helm test`: send one drill frame, and wait for its event.

The frame is a test signal of ISDB-T that names no place. It goes as an old recording: so it has
long expired, and its senders do not count as live receivers. It is no satellite message, because
the senders of one would join the listening sites, and could not be a share of a real fleet.
"""

import asyncio
import random
import sys
from argparse import ArgumentParser
from contextlib import aclosing
from datetime import UTC, datetime, timedelta

from aiokafka.errors import KafkaError

from streams import Connection, Frame, subscribe
from streams.cli.environment import apply_environment
from streams.cli.kafka_options import add_kafka_arguments, connection_from
from streams.cli.pipeline_options import add_pipeline_arguments, settings_from
from streams.clock import to_milliseconds
from streams.errors import UserError
from streams.kafka.batches import encode_batch
from streams.kafka.topics import FRAMES
from streams.signals import isdbt

REGIONAL_TEST = 6


def record(heard_at: datetime) -> bytes:
    # These bits have no published meaning. They make it a new message every time.
    fields = {"signal_id": REGIONAL_TEST, "target_area": random.getrandbits(48)}
    data = isdbt.encode("regional", fields)
    return encode_batch([Frame("ISDBT", data, None, to_milliseconds(heard_at))], recording=True)


async def send(connection: Connection, heard_at: datetime, receivers: int) -> None:
    batch = record(heard_at)
    producer = await connection.producer()
    try:
        for number in range(1, receivers + 1):
            name = f"helm-test-{number}".encode()
            await producer.send_and_wait(FRAMES.name(connection.prefix), batch, name)
    finally:
        await asyncio.wait_for(producer.stop(), 3)


async def drill(connection: Connection, receivers: int) -> None:
    heard_at = datetime(2005, 1, 1, tzinfo=UTC) + timedelta(minutes=random.randrange(9_000_000))
    await send(connection, heard_at, receivers)
    print("The frame is sent.", flush=True)
    async with aclosing(subscribe(connection, drills=True, from_start=True)) as events:
        async for event in events:
            if event["status"] == "DRILL" and event["first_heard_at"] == heard_at:
                print(f"Its event came back: {event['alert_id']}")
                return


def main() -> str | None:
    parser = ArgumentParser()
    parser.add_argument("--timeout", type=int, required=True)
    add_kafka_arguments(parser)
    add_pipeline_arguments(parser)
    try:
        apply_environment(parser)
        options = parser.parse_args()
        settings = settings_from(options)
        receivers = 1 if settings.min_level == "UNCONFIRMED" else max(2, settings.quorum_receivers)
        asyncio.run(asyncio.wait_for(drill(connection_from(options), receivers), options.timeout))
    except TimeoutError:
        return f"No event within {options.timeout} s. See the workers' logs and /readyz."
    except (UserError, KafkaError) as error:
        return f"The drill failed: {error}"
    return None


if __name__ == "__main__":
    sys.exit(main())
