"""Every topic's key, schema, partitions and retention, written once."""

from collections.abc import Iterable
from typing import NamedTuple

from aiokafka.admin import NewTopic
from aiokafka.errors import KafkaError, TopicAlreadyExistsError, for_code

from streams.clock import DAY, HOUR, MINUTE, WEEK
from streams.errors import UserError
from streams.kafka.connection import Connection

MAX_CHECKPOINT_BYTES = 16 * 1024 * 1024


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
    return {"cleanup.policy": "delete", "retention.ms": str(milliseconds)}


# The pipeline's clock is the broker's, so that no sender can set it.
_BROKER_TIME = {"message.timestamp.type": "LogAppendTime"}
# Kafka never compacts the open segment, and a reader has to get through all of it.
_COMPACTED = {"cleanup.policy": "compact", "segment.ms": str(HOUR), "segment.bytes": str(1 << 25)}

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
    _COMPACTED | {"segment.ms": str(10 * MINUTE), "max.message.bytes": str(MAX_CHECKPOINT_BYTES)},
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
    _COMPACTED | {"segment.ms": str(10 * MINUTE), "cleanup.policy": "compact,delete"},
)

TOPICS = (FRAMES, SIGHTINGS, STATE, ALERTS, DRILLS, ACTIVE, REJECTS, HEARTBEAT, RECEIVERS)


async def refuse_split(connection: Connection) -> None:
    """The tracker reads and compares these topics as one ordered log each."""
    names = [topic.name(connection.prefix) for topic in (SIGHTINGS, STATE, ACTIVE)]
    admin = await connection.admin()
    try:
        described = await admin.describe_topics(names)
    except KafkaError as error:
        raise UserError(f"cannot look at the topics: {error!r}") from error
    finally:
        await admin.close()
    for topic in described:
        if (count := len(topic["partitions"])) > 1:
            raise UserError(
                f"topic {topic['topic']} has {count} partitions, and must have exactly one. "
                "Delete it, and the worker creates it as it should be"
            )


async def create_missing(
    connection: Connection,
    topics: Iterable[Topic] = TOPICS,
    *,
    frame_partitions: int = FRAMES.partitions,
    replication: int | None = None,
) -> None:
    """Create those of `topics` that do not exist. Existing topics are left as they are.

    `replication` defaults to three, or to the number of brokers if that is less.
    """
    admin = await connection.admin()
    try:
        existing = set(await admin.list_topics())
        missing = [topic for topic in topics if topic.name(connection.prefix) not in existing]
        if not missing:
            return
        copies = replication or min(3, len((await admin.describe_cluster())["brokers"]))
        response = await admin.create_topics(
            [
                NewTopic(
                    topic.name(connection.prefix),
                    frame_partitions if topic is FRAMES else topic.partitions,
                    copies,
                    topic_configs=topic.config | {"min.insync.replicas": str(max(1, copies - 1))},
                )
                for topic in missing
            ]
        )
    except KafkaError as error:
        raise UserError(f"cannot create the topics: {error!r}") from error
    finally:
        await admin.close()
    for name, code, *detail in response.topic_errors:
        if code and code != TopicAlreadyExistsError.errno:
            raise UserError(f"cannot create topic {name}: {for_code(code).__name__} {detail}")
