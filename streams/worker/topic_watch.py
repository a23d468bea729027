"""Keep the topics in existence, and tell of each setting that only an operator can mend."""

import asyncio
import logging
from contextlib import suppress

from prometheus_client import Gauge

from streams.errors import UserError
from streams.kafka import topics
from streams.kafka.connection import Connection
from streams.kafka.topic_check import EXISTS, PARTITIONS, Fault, TopicCheck
from streams.kafka.topics import Layout
from streams.worker import metrics

_LOOK_SECONDS = 3

log = logging.getLogger("streams.broker.topics")


class TopicWatch:
    def __init__(self, connection: Connection, layout: Layout) -> None:
        self.faults: list[Fault] = []
        self._connection = connection
        self._layout = layout
        self._check = TopicCheck(connection)

    async def _create_missing(self) -> None:
        await topics.create_missing(self._connection, layout=self._layout)

    async def prepare(self) -> None:
        """Raises UserError if the worker cannot start on these topics."""
        await self._create_missing()
        async with self._check:
            faults = await self._check.faults()
        if split := [each for each in faults if each.setting == PARTITIONS]:
            raise UserError(str(split[0]))
        # A broker may not yet know of a topic that was made a moment ago.
        self._show([each for each in faults if each.setting != EXISTS])

    async def run(self) -> None:
        async with self._check:
            while True:
                await asyncio.sleep(_LOOK_SECONDS)
                faults = await self._check.faults()
                if any(each.setting == EXISTS for each in faults):
                    with suppress(UserError):
                        await self._create_missing()
                        faults = await self._check.faults()
                self._show(faults)

    def _show(self, faults: list[Fault]) -> None:
        for fault in self.faults:
            if fault not in faults:
                log.info("topic %s no longer has %s=%s", *fault[:3])
                self._gauge(fault).set(0)
        for fault in faults:
            if fault not in self.faults:
                log.error("%s", fault)
            self._gauge(fault).set(1)
        self.faults = faults

    def _gauge(self, fault: Fault) -> Gauge:
        suffix = fault.topic.removeprefix(f"{self._connection.prefix}.")
        return metrics.TOPIC_FAULTS.labels(suffix, fault.setting)
