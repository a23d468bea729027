"""Put events on their topics as the worker does."""

from streams.kafka import wire
from streams.kafka.topics import ALERTS, DRILLS
from streams.worker.headers import headers
from tests.support.kafka import _run


async def send(connection, *events, value=None):
    """`value` replaces each event's bytes, and leaves its key and headers."""
    framing = await wire.open_wire(connection, register=True)
    producer = await connection.producer()
    try:
        for event in events:
            topic = DRILLS if event["status"] == "DRILL" else ALERTS
            await producer.send_and_wait(
                topic.name(connection.prefix),
                value or framing.encode(topic, event),
                event["alert_id"].encode(),
                headers=headers(event),
            )
    finally:
        await producer.stop()


def publish(connection, *events, value=None):
    _run(send(connection, *events, value=value))
