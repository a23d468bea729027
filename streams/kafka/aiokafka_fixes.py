"""Where aiokafka 0.14 creates topics unasked, or stops for good at one bad batch.

The corrections act only on clients with Saiki's client id, Faust's included. A program that
imports Saiki keeps its own aiokafka clients as they were.
"""

import mmap
from collections import OrderedDict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import cramjam
from aiokafka import ConsumerRecord, TopicPartition
from aiokafka.conn import AIOKafkaConnection
from aiokafka.consumer.fetcher import Fetcher, FetchResult
from aiokafka.protocol.metadata import MetadataRequest
from aiokafka.record import default_records

from streams.errors import printable

CLIENT_ID = "saiki"
MAX_UNPACKED_BATCH_BYTES = 32 * 1024 * 1024


@dataclass
class UnreadableBatch(ConsumerRecord):  # type: ignore[misc]
    """Stands in for records that cannot be unpacked. It has no key, and an empty value."""

    cause: str


def _records_of(fetched: Any, highwater: int) -> Iterator[ConsumerRecord]:
    """In place of aiokafka's own loop, which raises at a bad batch and then fetches it again.

    It leaves out aborted transactions no more than `read_uncommitted` does.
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
            setattr(module, f"{codec}_decode", unpack)


def _unpack(into: Callable[[Any, Any], int], packed: bytes) -> bytes:
    # A mapping takes memory only as far as it is written to.
    with mmap.mmap(-1, MAX_UNPACKED_BATCH_BYTES, mmap.MAP_PRIVATE) as room:
        try:
            return room[: into(packed, room)]
        except cramjam.DecompressionError as error:
            raise ValueError(f"damaged, or over {len(room)} bytes unpacked ({error})") from None
