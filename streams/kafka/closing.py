"""Closing aiokafka's clients, whose own `stop` can take as long as the broker stays away."""

import asyncio
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka.consumer.group_coordinator import GroupCoordinator
from aiokafka.errors import KafkaError
from aiokafka.protocol.group import LeaveGroupRequest

_PATIENCE_SECONDS = 2

_unfinished: set[asyncio.Task[Any]] = set()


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
