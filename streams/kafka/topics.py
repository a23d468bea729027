"""Every topic's key, schema, partitions and retention, written once."""

import asyncio
import logging
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.errors import (
    InvalidReplicationFactorError,
    KafkaError,
    TopicAlreadyExistsError,
    for_code,
)

from streams.clock import DAY, HOUR, MINUTE, WEEK
from streams.errors import UserError
from streams.kafka.connection import BrokerUnreachable, Connection

TIMESTAMPS, CLEANUP = "message.timestamp.type", "cleanup.policy"
MAX_CHECKPOINT_BYTES = 16 * 1024 * 1024
"""The most that the worker writes, where the state topic takes it."""

# Confluent Cloud accepts no smaller segment, and no larger record.
_SEGMENT_BYTES = 50 * 1024 * 1024
_RECORD_BYTES = 8 * 1024 * 1024
_SAFE_COPIES = 3

log = logging.getLogger("streams.broker.topics")


class Topic(NamedTuple):
    suffix: str
    summary: str
    key: str
    schema: str
    partitions: int
    config: dict[str, str]
    public: bool = True

    def name(self, prefix: str) -> str:
        return f"{prefix}.{self.suffix}"


def _kept(milliseconds: int) -> dict[str, str]:
    return {CLEANUP: "delete", "retention.ms": str(milliseconds)}


# The pipeline's clock is the broker's, so that no sender can set it.
_BROKER_TIME = {TIMESTAMPS: "LogAppendTime"}
# Kafka never compacts the open segment, and a reader has to get through all of it.
_COMPACTED = {CLEANUP: "compact", "segment.ms": str(HOUR), "segment.bytes": str(_SEGMENT_BYTES)}

FRAMES = Topic(
    "frames",
    "A batch of one receiver's frames, or plain text with $QZQSM lines.",
    "receiver",
    "frame_batch",
    12,
    _kept(3 * DAY) | _BROKER_TIME,
)
# One partition: the load does not grow with the fleet, and alerts of different signals refer
# to each other.
SIGHTINGS = Topic(
    "sightings",
    "What each partition of the frames topic has heard, and the ticks of the clock.",
    "signal",
    "sightings",
    1,
    _kept(WEEK) | _BROKER_TIME,
    public=False,
)
STATE = Topic(
    "state",
    "The changelog of the Faust table that holds the checkpoint.",
    "checkpoint",
    "checkpoint",
    1,
    _COMPACTED | {"segment.ms": str(10 * MINUTE), "max.message.bytes": str(_RECORD_BYTES)},
    public=False,
)
ALERTS = Topic(
    "alerts",
    "Events of real alerts, and nothing else.",
    "alert_id",
    "alert_event",
    1,
    _kept(30 * DAY),
)
DRILLS = Topic("drills", "Events of drills and tests.", "alert_id", "alert_event", 1, _kept(WEEK))
ACTIVE = Topic(
    "active",
    "The real alert in force for each subject, and a tombstone when it ends or expires.",
    "subject",
    "alert_event",
    1,
    _COMPACTED,
)
REJECTS = Topic(
    "rejects", "Input that was set aside, with the reason.", "receiver", "reject", 1, _kept(WEEK)
)
HEARTBEAT = Topic(
    "heartbeat",
    "Every few seconds: when a frame was last heard, live receivers and satellites.",
    "signal",
    "heartbeat",
    1,
    _kept(DAY),
)
RECEIVERS = Topic(
    "receivers",
    "Each receiver's health, about once a minute, and a tombstone after a day of silence.",
    "receiver",
    "receiver_health",
    1,
    _COMPACTED | {"segment.ms": str(10 * MINUTE), CLEANUP: "compact,delete"},
)

TOPICS = (FRAMES, SIGHTINGS, STATE, ALERTS, DRILLS, ACTIVE, REJECTS, HEARTBEAT, RECEIVERS)
IN_ORDER = (SIGHTINGS, ALERTS, DRILLS, ACTIVE)
"""Their order matters, so only the first partition is written, however many someone has made."""


class Layout(NamedTuple):
    """What an operator chooses about the topics that have to be created."""

    frame_partitions: int = FRAMES.partitions
    replication: int | None = None
    """Three by default, or the number of brokers that are up if that is less."""
    config: Sequence[tuple[str, str, str]] = ()
    """A topic's suffix, one of Kafka's settings, and its value."""

    def new_topic(self, topic: Topic, prefix: str, copies: int) -> NewTopic:
        config = topic.config | {"min.insync.replicas": str(max(1, copies - 1))}
        config |= {key: value for suffix, key, value in self.config if suffix == topic.suffix}
        partitions = self.frame_partitions if topic is FRAMES else topic.partitions
        return NewTopic(topic.name(prefix), partitions, copies, topic_configs=config)


async def create_missing(
    connection: Connection,
    topics: Iterable[Topic] = TOPICS,
    layout: Layout = Layout(),  # noqa: B008
) -> None:
    """Create those of `topics` that do not exist. Existing topics are left as they are."""
    admin = await connection.admin()
    try:
        existing = set(await admin.list_topics())
        missing = [topic for topic in topics if topic.name(connection.prefix) not in existing]
        if not missing:
            return
        brokers = len((await admin.describe_cluster())["brokers"])
        copies = layout.replication or min(_SAFE_COPIES, brokers)
        new = [layout.new_topic(topic, connection.prefix, copies) for topic in missing]
        outcomes = {name: rest for name, *rest in (await admin.create_topics(new)).topic_errors}
        _tell_of([each for each in new if not outcomes[each.name][0]], layout)
        for name, (code, *detail) in outcomes.items():
            _raise_refusal(name, code, detail)
        await _wait_until_listed(admin, list(outcomes))
    except (KafkaError, TimeoutError) as error:
        raise BrokerUnreachable(f"cannot create the topics: {error!r}") from error
    finally:
        await admin.close()


def _tell_of(created: list[NewTopic], layout: Layout) -> None:
    for each in created:
        settings = ", ".join(f"{key}={value}" for key, value in each.topic_configs.items())
        shape = each.name, each.num_partitions, each.replication_factor, settings
        log.info("created topic %s: partitions=%d, replicas=%d, %s", *shape)
    if created and not layout.replication and created[0].replication_factor < _SAFE_COPIES:
        log.warning(
            "%s got replicas=%d and min.insync.replicas=%s, as no more brokers are up. Losing one "
            "broker can then lose records. If the cluster has more brokers, raise both. If not, "
            "start the worker with --replication %d to say that you mean it",
            ", ".join(each.name for each in created),
            created[0].replication_factor,
            created[0].topic_configs["min.insync.replicas"],
            created[0].replication_factor,
        )


def _raise_refusal(name: str, code: int, detail: list[Any]) -> None:
    if code and code != TopicAlreadyExistsError.errno:
        # Too few brokers may be up only for now.
        kind = BrokerUnreachable if code == InvalidReplicationFactorError.errno else UserError
        raise kind(f"cannot create topic {name}: {for_code(code).__name__} {detail}")


async def _wait_until_listed(admin: AIOKafkaAdminClient, names: list[str]) -> None:
    """Brokers learn of a topic a moment after it is made, and till then a group gets none of it."""
    for _ in range(100):
        if all(each["partitions"] for each in await admin.describe_topics(names)):
            return
        await asyncio.sleep(0.05)
