"""Ask Kafka at the start what this user may do.

Otherwise a worker that may not write alerts looks healthy until the first warning, and a topic that
a reader may not see looks like one that does not exist yet.
"""

import asyncio
import logging
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from aiokafka import errors
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.coordination import FindCoordinatorRequest
from aiokafka.protocol.types import Array, Boolean, Int16, Int32, Schema, String

from streams.errors import UserError
from streams.kafka import topics
from streams.kafka.connection import BrokerUnreachable, Connection
from streams.kafka.topics import Topic

_BITS = {"Read": 1 << 3, "Write": 1 << 4}
_DESCRIBE = 1 << 8
_ANSWER_SECONDS = 10
_TEXT, _NODES = String("utf-8"), Array(Int32)


# aiokafka stops at version 5 of Metadata. Version 8 adds the operations that are allowed.
class _Answer(Response):  # type: ignore[misc]
    API_KEY, API_VERSION = 3, 8
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        ("brokers", Array(("id", Int32), ("host", _TEXT), ("port", Int32), ("rack", _TEXT))),
        ("cluster_id", _TEXT),
        ("controller_id", Int32),
        (
            "topics",
            Array(
                ("error_code", Int16),
                ("name", _TEXT),
                ("is_internal", Boolean),
                (
                    "partitions",
                    Array(
                        ("error_code", Int16),
                        *[(name, Int32) for name in ("partition", "leader", "leader_epoch")],
                        *[(name, _NODES) for name in ("replicas", "in_sync", "offline")],
                    ),
                ),
                ("operations", Int32),
            ),
        ),
        ("cluster_operations", Int32),
    )


class _QuestionV8(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION, RESPONSE_TYPE = 3, 8, _Answer
    SCHEMA = Schema(
        ("topics", Array(_TEXT)),
        ("create_topics", Boolean),
        ("cluster_operations", Boolean),
        ("topic_operations", Boolean),
    )


class _Question(Request[_QuestionV8]):  # type: ignore[misc]
    API_KEY = 3

    def __init__(self, names: list[str]) -> None:
        self._names = names

    def build(self, version: type[_QuestionV8]) -> _QuestionV8:
        return version(self._names, False, False, True)


async def require_for_worker(connection: Connection) -> None:
    await require(
        connection,
        read=(topics.FRAMES, topics.SIGHTINGS, topics.STATE, topics.ACTIVE, topics.HEARTBEAT),
        write=[topic for topic in topics.TOPICS if topic is not topics.FRAMES],
        groups=[f"{connection.prefix}.{name}" for name in ("sift", "track")],
    )


async def require(
    connection: Connection,
    *,
    read: Collection[Topic] = (),
    write: Collection[Topic] = (),
    groups: Collection[str] = (),
) -> None:
    """Raise UserError, naming every ACL that is missing. The topics need not exist."""
    wanted = [
        (operation, topic.name(connection.prefix))
        for operation, which in (("Read", read), ("Write", write))
        for topic in which
    ]
    admin = await connection.admin()
    try:
        with _no_complaints_of_brokers():
            node, allowed = await _ask_any_broker(admin, sorted({name for _, name in wanted}))
        missing = [
            f"{operation} on topic {name}"
            for operation, name in wanted
            if name in allowed and not allowed[name] & _BITS[operation]
        ]
        missing += [f"Read on group {each}" for each in groups if await _hides(admin, node, each)]
    finally:
        await admin.close()
    if missing:
        raise UserError(f"Kafka's ACLs do not allow this user: {', '.join(missing)}")


@contextmanager
def _no_complaints_of_brokers() -> Iterator[None]:
    """One broker that is down is no error, and if all are, ours is the only line."""

    def keep(record: logging.LogRecord) -> bool:
        return record.funcName != "_get_conn"

    logging.getLogger("aiokafka").addFilter(keep)
    try:
        yield
    finally:
        logging.getLogger("aiokafka").removeFilter(keep)


async def _ask_any_broker(
    admin: AIOKafkaAdminClient, names: list[str]
) -> tuple[int, dict[str, int]]:
    brokers = sorted(admin._client.cluster.brokers())
    for broker in brokers:
        try:
            async with asyncio.timeout(_ANSWER_SECONDS):
                answer = await admin._client.send(broker.nodeId, _Question(names))
        except NotImplementedError:
            return broker.nodeId, {}
        except (errors.KafkaError, OSError):
            continue
        return broker.nodeId, _operations(answer.topics)
    named = ", ".join(f"{broker.host}:{broker.port}" for broker in brokers) or "no broker"
    raise BrokerUnreachable(
        f"Kafka sends its clients to {named}, where nothing answers. Check advertised.listeners"
    )


def _operations(answers: list[Any]) -> dict[str, int]:
    """Leaves out a topic of which the broker gives no credible account, as not all brokers do."""
    allowed = {}
    for code, name, _, _, operations in answers:
        if code == errors.TopicAuthorizationFailedError.errno:
            allowed[name] = 0
        elif operations & _DESCRIBE:
            allowed[name] = operations
    return allowed


async def _hides(admin: AIOKafkaAdminClient, node: int, group: str) -> bool:
    with suppress(errors.KafkaError, OSError):
        async with asyncio.timeout(_ANSWER_SECONDS):
            answer = await admin._client.send(node, FindCoordinatorRequest(group, 0))
        return bool(answer.error_code == errors.GroupAuthorizationFailedError.errno)
    return False
