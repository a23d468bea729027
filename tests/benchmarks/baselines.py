"""What the worker is compared with. Run as a module, this is the obvious design's Faust worker."""

import io
import json
import os
import sys
import time
from pathlib import Path

import azarashi
import fastavro
import faust

from streams.avro import HEADER_SIZE, codec
from streams.kafka import topics
from streams.signals.qzss import l1s

SCHEMA = codec("frame_batch").schema


async def bare_loop(connection, partitions, frames):
    """Only parse. Returns processor seconds and seconds on the clock."""
    consumer = await connection.consumer(auto_offset_reset="earliest")
    consumer.assign(partitions)
    cpu, wall = time.process_time(), time.perf_counter()
    while frames > 0:
        for records in (await consumer.getmany(timeout_ms=1000, max_records=500)).values():
            for record in records:
                batch = fastavro.schemaless_reader(io.BytesIO(record.value[HEADER_SIZE:]), SCHEMA)
                frames -= len(batch["frames"])
    cost = time.process_time() - cpu, time.perf_counter() - wall
    await consumer.stop()
    assert frames == 0
    return cost


def obvious_design(brokers, prefix, name, folder, wanted):
    """Decode each frame, and count each message's copies in a table, written once a record.

    Leaves in `folder` the frames for each processor second, and the messages that it announced.
    """
    app = faust.App(
        name,
        broker=f"kafka://{brokers}",
        key_serializer="raw",
        value_serializer="raw",
        datadir=folder,
        topic_partitions=topics.FRAMES.partitions,
        topic_disable_leader=True,
        stream_recovery_delay=0,
    )
    copies = app.Table("copies", default=bytes, key_type=bytes, value_type=bytes)
    alerts = app.topic(topics.ALERTS.name(prefix))

    @app.agent(app.topic(topics.FRAMES.name(prefix)))
    async def decode(stream):
        frames, started, announced = 0, None, []
        async for value in stream:
            started = started or time.process_time()
            batch = fastavro.schemaless_reader(io.BytesIO(value[HEADER_SIZE:]), SCHEMA)
            for frame in batch["frames"]:
                digits = l1s.to_hex(frame["data"])
                report = azarashi.decode(digits, "hex")
            if l1s.message_type(frame["data"]) == l1s.DC_REPORT:
                key = report.raw
                if key not in copies:
                    await alerts.send(key=key, value=azarashi.to_ndjson(report).encode())
                    announced.append(digits)
                copies[key] = (int.from_bytes(copies[key]) + len(batch["frames"])).to_bytes(8)
            frames += len(batch["frames"])
            if frames >= int(wanted):
                rate = frames / (time.process_time() - started)
                Path(folder, "result").write_text(json.dumps([rate, announced]))  # noqa: ASYNC240
                os._exit(0)

    faust.Worker(
        app, loglevel="error", quiet=True, redirect_stdouts=False
    ).execute_from_commandline()


if __name__ == "__main__":
    obvious_design(*sys.argv[1:])
