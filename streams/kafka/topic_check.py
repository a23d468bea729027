"""Find the settings of a topic that would make Saiki wrong, whoever created it.

Reading a topic's settings takes the right DescribeConfigs, which Saiki does not require. Without
it they are inferred from what the topic does: who stamped its last record, and whether it deletes.
"""

import json
from collections.abc import Iterable, Sequence
from time import monotonic
from typing import Any, NamedTuple, Self

from aiokafka import TopicPartition
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import TopicAuthorizationFailedError, UnknownTopicOrPartitionError

from streams.errors import printable
from streams.kafka.aiokafka_fixes import close_consumer
from streams.kafka.connection import Connection
from streams.kafka.topics import (
    ACTIVE,
    CLEANUP,
    FRAMES,
    SIGHTINGS,
    STATE,
    TIMESTAMPS,
    TOPICS,
    Topic,
)

PARTITIONS, EXISTS = "partitions", "exists"
NEEDS = {
    FRAMES.suffix: (TIMESTAMPS, CLEANUP),
    SIGHTINGS.suffix: (TIMESTAMPS, CLEANUP, PARTITIONS),
    STATE.suffix: (PARTITIONS,),
    ACTIVE.suffix: (CLEANUP, PARTITIONS),
}
"""What must be as in `topics.py`. All else is the operator's choice."""

_HEADER = "saiki_topic_faults"
_SERVER = "--bootstrap-server HOST:PORT"
_TIMESTAMP_TYPES = ("CreateTime", "LogAppendTime")
_DELETION_REMEMBERED_SECONDS = 3600


class Fault(NamedTuple):
    topic: str
    setting: str
    found: str
    wanted: str
    mend: str
    """A command."""

    def __str__(self) -> str:
        if self.setting == EXISTS:
            what = "is missing"
        elif self.setting == PARTITIONS:
            what = f"has {self.found} partitions, and must have exactly one"
        else:
            what = f"has {self.setting}={self.found}, and must have {self.wanted}"
        return f"topic {self.topic} {what}. To mend it: {self.mend}"


def to_headers(faults: Sequence[Fault]) -> list[tuple[str, bytes]]:
    """For the heartbeat, which is how `saiki serve` learns of topics that it may not see."""
    return [(_HEADER, json.dumps(each._asdict()).encode()) for each in faults]


def from_headers(headers: Iterable[tuple[str, bytes | None]]) -> list[Fault]:
    return [_parse(value or b"") for name, value in headers if name == _HEADER]


def _parse(header: bytes) -> Fault:
    try:
        fields = json.loads(header)
        return Fault(*(printable(fields[name]) for name in Fault._fields))
    except (ValueError, KeyError, TypeError, AttributeError):
        return Fault(*["unknown"] * len(Fault._fields))


class TopicCheck:
    """A context manager, which holds its connections between one look and the next."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._topics = {topic.name(connection.prefix): topic for topic in TOPICS}
        self._hidden: set[str] = set()
        """Topics whose settings we may not read. Asking again would fill the broker's audit log."""
        self._ends: dict[TopicPartition, int] = {}
        self._stamped_by: dict[str, str] = {}
        self._starts: dict[str, int] = {}
        self._deleted_at: dict[str, float] = {}

    async def __aenter__(self) -> Self:
        self._admin = await self._connection.admin()
        self._consumer: Any = None
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._admin.close()
        if self._consumer:
            await close_consumer(self._consumer)

    async def faults(self) -> list[Fault]:
        described = await self._admin.describe_topics(list(self._topics))
        counts = {each["topic"]: len(each["partitions"]) for each in described}
        faults = [
            _missing(each["topic"], self._topics[each["topic"]])
            for each in described
            if each["error_code"] == UnknownTopicOrPartitionError.errno
        ]
        names = [name for name in self._topics if counts[name] and self._needs(name)]
        settings = await self._read_settings([name for name in names if name not in self._hidden])
        for name in names:
            found = await self._infer(name, counts[name]) if name in self._hidden else {}
            found |= settings.get(name, {}) | {PARTITIONS: str(counts[name])}
            wanted = self._topics[name].config | {PARTITIONS: "1"}
            faults += [
                Fault(name, each, found[each], wanted[each], _mend(name, each, wanted[each]))
                for each in self._needs(name)
                if found.get(each, wanted[each]) != wanted[each]
            ]
        return faults

    def _needs(self, name: str) -> tuple[str, ...]:
        return NEEDS.get(self._topics[name].suffix, ())

    async def _read_settings(self, names: list[str]) -> dict[str, dict[str, str]]:
        keys = dict.fromkeys([TIMESTAMPS, CLEANUP])
        asked = [ConfigResource(ConfigResourceType.TOPIC, name, keys) for name in names]
        settings = {}
        for response in await self._admin.describe_configs(asked):
            for code, _, _, name, entries in response.resources:
                if code == TopicAuthorizationFailedError.errno:
                    self._hidden.add(name)
                settings[name] = {key: value for key, value, *_ in entries}
        return settings

    async def _infer(self, name: str, count: int) -> dict[str, str]:
        self._consumer = self._consumer or await self._connection.consumer(
            auto_offset_reset="earliest", fetch_max_wait_ms=50, request_timeout_ms=5000
        )
        if TIMESTAMPS in self._needs(name):
            await self._note_last_record([TopicPartition(name, n) for n in range(count)])
            return {TIMESTAMPS: self._stamped_by.get(name, "LogAppendTime")}
        if CLEANUP in self._needs(name) and await self._deletes(TopicPartition(name, 0)):
            return {CLEANUP: "delete"}
        return {}

    async def _note_last_record(self, partitions: list[TopicPartition]) -> None:
        ends = await self._consumer.end_offsets(partitions)
        grown = [each for each in partitions if ends[each] != self._ends.get(each, 0)]
        self._ends |= ends
        if grown:
            self._consumer.assign(grown[:1])
            # The very last offset may be a transaction's marker.
            self._consumer.seek(grown[0], max(0, ends[grown[0]] - 2))
            for records in (await self._consumer.getmany(timeout_ms=500)).values():
                self._stamped_by[grown[0].topic] = _TIMESTAMP_TYPES[records[-1].timestamp_type]
            self._consumer.pause(grown[0])

    async def _deletes(self, partition: TopicPartition) -> bool:
        """Compaction never moves a topic's first offset, and retention does."""
        start = (await self._consumer.beginning_offsets([partition]))[partition]
        if start > self._starts.get(partition.topic, start):
            self._deleted_at[partition.topic] = monotonic()
        self._starts[partition.topic] = start
        deleted_at = self._deleted_at.get(partition.topic, float("-inf"))
        return monotonic() - deleted_at < _DELETION_REMEMBERED_SECONDS


def _mend(name: str, setting: str, wanted: str) -> str:
    if setting == PARTITIONS:
        # Partitions cannot be taken away. The worker then creates the topic, or says how to.
        return f"kafka-topics.sh {_SERVER} --delete --topic {name}"
    return f"kafka-configs.sh {_SERVER} --alter --topic {name} --add-config {setting}={wanted}"


def _missing(name: str, topic: Topic) -> Fault:
    settings = " ".join(f"--config {key}={value}" for key, value in topic.config.items())
    create = f"--create --topic {name} --partitions {topic.partitions} {settings}"
    return Fault(name, EXISTS, "false", "true", f"kafka-topics.sh {_SERVER} {create}")
