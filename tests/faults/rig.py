"""Workers that can be sabotaged, on a cluster that can be broken."""

import asyncio
import signal
import sys
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

from aiokafka import TopicPartition
from aiokafka.errors import KafkaError

from streams.avro import codec
from streams.clock import DAY, to_milliseconds
from streams.kafka import topics
from streams.kafka.aiokafka_fixes import close_consumer
from streams.kafka.connection import BrokerUnreachable
from tests.support.kafka import _run, ask_admin, configure, create_topics, wait_until
from tests.support.shared import ROOT
from tests.support.worker import Worker

BROKER_PROPERTIES = {
    # Delays are measured to the moment at which the broker has the alert.
    "log.message.timestamp.type": "LogAppendTime",
    "log.cleaner.backoff.ms": "500",
}


def tolerant(predicate):
    """False while a cluster that is healing cannot answer."""

    def attempt():
        with suppress(KafkaError, BrokerUnreachable, TimeoutError):
            return predicate()

    return attempt


class Victim(Worker):
    def __init__(self, connection, *flags, armed=(), host=()):
        self.host = host
        self._folder = tempfile.TemporaryDirectory()
        for fault in armed:
            self.arm(fault)
        super().__init__(
            connection,
            *flags,
            command=[*host, sys.executable, "-m", "tests.faults.sabotage"],
            env={"SABOTAGE": self._folder.name, "PYTHONPATH": str(ROOT)},
        )

    def arm(self, fault):
        """See tests.faults.sabotage for the names."""
        Path(self._folder.name, fault).touch()

    def disarm(self, fault):
        Path(self._folder.name, fault).unlink()

    def is_armed(self, fault):
        return Path(self._folder.name, fault).exists()

    def crash_at(self, step):
        self.arm(step)
        assert self.process.wait(60) == -signal.SIGKILL and not self.is_armed(step), self.log

    def discard(self):
        self.stop(signal.SIGKILL)
        self._folder.cleanup()


class Rig:
    def __init__(self, cluster, connection):
        self.cluster = cluster
        self.connection = connection
        self.workers = []
        self.retired = []
        self.common_flags = ()
        self.network = None
        self._watched = 0

    def add_worker(self, *flags, **options):
        if self.network:
            options["host"] = self.network.new_host()
        self.workers.append(Victim(self.connection, *self.common_flags, *flags, **options))
        return self.workers[-1]

    def retire(self, worker, how=signal.SIGKILL):
        """Any other way of ending counts as a failure of the worker."""
        self.workers.remove(worker)
        self.retired.append(worker)
        return worker.stop(how)

    def heal(self, size=2):
        while len(self.workers) < size:
            self.add_worker()
        for worker in self.workers:
            worker.wait_ready()
        return self.tracker()

    def tracker(self):
        """The one worker that runs the tracker."""

        def only_one():
            running = [each for each in self.workers if each.metric("saiki_tracker_running")]
            return len(running) == 1 and running[0]

        return wait_until(only_one)

    def standby(self):
        """A worker that could take over at once."""
        return wait_until(
            lambda: next(
                (each for each in self.workers if each.metric("saiki_standby_ready")), None
            )
        )

    def wait_for_alert(self, heard_after, timeout=120):
        """Until an alert is out whose first frame was sent after that moment."""

        async def watch():
            consumer = await self.connection.consumer(
                fetch_max_wait_ms=100, request_timeout_ms=3000, auto_offset_reset="earliest"
            )
            try:
                partition = TopicPartition(self.name(topics.ALERTS), 0)
                consumer.assign([partition])
                consumer.seek(partition, self._watched)
                while True:
                    record = await asyncio.wait_for(consumer.getone(), 3)
                    self._watched = record.offset
                    event = codec("alert_event").decode(record.value)
                    if to_milliseconds(event["first_heard_at"]) > heard_after:
                        return True
            finally:
                await close_consumer(consumer)

        wait_until(tolerant(lambda: _run(watch())), timeout)

    def name(self, topic):
        return topic.name(self.connection.prefix)

    def admin(self, request):
        return ask_admin(self.connection, request)

    def configure(self, topic, changes):
        """Give a topic its usual settings but for `changes`."""
        config = topic.config | {"min.insync.replicas": str(self.nodes // 2 + 1)} | changes
        configure(self.connection, topic, config)

    @property
    def nodes(self):
        return len(self.cluster.address.split(","))

    def partition(self, topic):
        (described,) = self.admin(lambda admin: admin.describe_topics([self.name(topic)]))
        return described["partitions"][0]

    def logs(self):
        workers = enumerate([*self.retired, *self.workers])
        return "\n".join(f"--- worker {number}\n{worker.log}" for number, worker in workers)


@contextmanager
def running_rig(cluster, connection):
    create_topics(connection)
    rig = Rig(cluster, connection)
    # The checks read the active topic's whole history.
    rig.configure(topics.ACTIVE, {"min.compaction.lag.ms": str(DAY)})
    try:
        yield rig
    except BaseException:
        print(rig.logs(), file=sys.stderr)
        raise
    finally:
        for worker in rig.workers + rig.retired:
            worker.discard()
