"""Where aiokafka 0.14 creates topics unasked, stops for good at a bad batch, or cannot be closed.

The corrections act only on clients with Saiki's client id, Faust's included. A program that
imports Saiki keeps its own aiokafka clients as they were.
"""

import asyncio
import mmap
import zlib
from collections import OrderedDict
from collections.abc import Callable, Coroutine, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import cramjam
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, ConsumerRecord, TopicPartition
from aiokafka.conn import AIOKafkaConnection
from aiokafka.consumer.fetcher import Fetcher, FetchResult
from aiokafka.consumer.group_coordinator import GroupCoordinator
from aiokafka.errors import KafkaError
from aiokafka.protocol.group import LeaveGroupRequest
from aiokafka.protocol.metadata import MetadataRequest
from aiokafka.record import default_records

from streams.errors import printable

CLIENT_ID = "saiki"
MAX_UNPACKED_BATCH_BYTES = 32 * 1024 * 1024

_PATIENCE_SECONDS = 2
_unfinished: set[asyncio.Task[Any]] = set()


@dataclass
class UnreadableBatch(ConsumerRecord):  # type: ignore[misc]
    """Stands in for records that cannot be unpacked. It has no key, and an empty value."""

    cause: str


def _records_of(fetched: Any, highwater: int) -> Iterator[ConsumerRecord]:
    """In place of aiokafka's own loop, which raises at a bad batch and then fetches it again.

    Like `read_uncommitted`, it gives the records of aborted transactions too.
    """
    batches, (topic, partition) = fetched._records, fetched._tp
    while batches.has_next():
        batch = None
        try:
            batch = batches.next_batch()
            if not batch.validate_crc():
                raise ValueError("its checksum is wrong")
            for record in () if batch.is_control_batch else batch:
                if (offset := record.offset) >= fetched.next_fetch_offset:
                    key, value = record.key, record.value
                    fetched.next_fetch_offset = offset + 1
                    yield ConsumerRecord(
                        topic,
                        partition,
                        offset,
                        record.timestamp,
                        record.timestamp_type,
                        key,
                        value,
                        None,
                        -1 if key is None else len(key),
                        -1 if value is None else len(value),
                        tuple(record.headers),
                    )
            fetched.next_fetch_offset = batch.next_offset
        except Exception as error:
            offset = fetched.next_fetch_offset
            # A damaged batch may misstate its end, so the next batch is the better guide.
            end = 0 if batch is None or batches.has_next() else min(batch.next_offset, highwater)
            fetched.next_fetch_offset = max(offset + 1, end)
            cause = printable(f"the rest of this batch cannot be read: {error}")
            yield UnreadableBatch(topic, partition, offset, 0, 0, None, b"", None, -1, 0, (), cause)
            if batch is None:
                return


class _Fetched(OrderedDict[TopicPartition, Any]):
    def __setitem__(self, partition: TopicPartition, result: Any) -> None:
        if isinstance(result, FetchResult):
            fetched, state = result._partition_records, result._assignment.state_value(partition)
            fetched._records_iterator = _records_of(fetched, state.highwater)
        super().__setitem__(partition, result)


def _init_fetcher(fetcher: Fetcher, client: Any, *arguments: Any, **options: Any) -> None:
    _plain_init_fetcher(fetcher, client, *arguments, **options)
    if client._client_id == CLIENT_ID:
        fetcher._records = _Fetched()


def _send(connection: AIOKafkaConnection, request: Any, expect_response: bool = True) -> Any:
    """Merely asking after a topic would make the broker create it, with the wrong settings."""
    if type(request) is MetadataRequest and connection._client_id == CLIENT_ID:
        request._allow_auto_topic_creation = False
    return _plain_send(connection, request, expect_response)


_plain_init_fetcher, Fetcher.__init__ = Fetcher.__init__, _init_fetcher
_plain_send, AIOKafkaConnection.send = AIOKafkaConnection.send, _send


def limit_unpacking() -> None:
    """Make a batch unreadable, rather than the end of the process, if it unpacks to gigabytes.

    This one holds for every client of the process. Snappy cannot pack tightly enough to need it.
    """
    from aiokafka.record._crecords import default_records as compiled_records

    for module in (default_records, compiled_records):
        for codec in ("gzip", "lz4", "zstd"):
            unpack = partial(_unpack, getattr(cramjam, codec).decompress_into)
            if codec == "gzip":
                unpack = partial(_unpack_gzip, unpack)
            setattr(module, f"{codec}_decode", unpack)


def _unpack_gzip(unpack_any: Callable[[bytes], bytes], packed: bytes) -> bytes:
    """Each record of a feeder is a small gzip, and zlib takes those ten times as fast."""
    stream = zlib.decompressobj(wbits=31)
    unpacked = stream.decompress(packed, MAX_UNPACKED_BATCH_BYTES)
    return unpacked if stream.eof and not stream.unused_data else unpack_any(packed)


def _unpack(into: Callable[[Any, Any], int], packed: bytes) -> bytes:
    # A mapping takes memory only as far as it is written to.
    with mmap.mmap(-1, MAX_UNPACKED_BATCH_BYTES, mmap.MAP_PRIVATE) as room:
        try:
            return room[: into(packed, room)]
        except cramjam.DecompressionError as error:
            raise ValueError(f"damaged, or over {len(room)} bytes unpacked ({error})") from None


async def close_briefly(closing: Coroutine[Any, Any, Any], seconds: float) -> None:
    """Wait a moment for `closing`, then leave it to finish alone. Its errors are of no use."""
    task = asyncio.create_task(closing)
    _unfinished.add(task)
    task.add_done_callback(_unfinished.discard)
    task.add_done_callback(ignore_outcome)
    await asyncio.wait([task], timeout=seconds)


def ignore_outcome(done: asyncio.Future[Any]) -> None:
    """Reading an error is what keeps asyncio from logging it as forgotten."""
    if not done.cancelled():
        done.exception()


async def close_consumer(consumer: AIOKafkaConsumer) -> None:
    """Its own `stop` can take as long as the broker stays away."""

    async def close() -> None:
        try:
            if isinstance(consumer._coordinator, GroupCoordinator):
                await _leave(consumer._coordinator)
            await consumer.stop()
        finally:
            # During an outage, `stop` is cut short by the cancellation of its own tasks.
            await consumer._client.close()

    await close_briefly(close(), _PATIENCE_SECONDS)


async def _leave(group: GroupCoordinator) -> None:
    """`stop` would first finish a rebalance, which may be waiting for a worker that is dead."""
    group._coordination_task.cancel()
    await asyncio.wait([group._coordination_task])
    await group._stop_heartbeat_task()
    node, member = group.coordinator_id, group.member_id
    group.reset_generation()
    if node is not None and member:
        # Not on the coordinator's own connection, where it would queue behind an open join.
        with suppress(KafkaError):
            await group._client.send(node, LeaveGroupRequest(group.group_id, member))


async def abandon_producer(producer: AIOKafkaProducer) -> None:
    """`stop` would flush, and so could send an old record after its successor."""

    async def close() -> None:
        try:
            await producer._sender.close()
        finally:
            await producer.client.close()

    producer._closed = True
    await close_briefly(close(), _PATIENCE_SECONDS)
