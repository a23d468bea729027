"""Full disks: each is a tmpfs of its own, filled until the kernel says ENOSPC."""

import errno
import shutil
import socket
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from deploy.kafka.local_kafka import Cluster
from streams import clock
from streams.kafka import topics
from tests.faults.catalogue import wait_for_replicas
from tests.faults.namespaces import run
from tests.support.feeding import Feeder, frames_on, numbers_of, sentences
from tests.support.kafka import fresh_connection, kafka_flags, wait_until

_ROOMY = "size=4g"


@contextmanager
def new_disk():
    with tempfile.TemporaryDirectory(prefix="saiki-disk-") as folder:
        run("mount", "-t", "tmpfs", "-o", _ROOMY, "tmpfs", folder)
        try:
            yield Path(folder)
        finally:
            run("umount", "--lazy", folder)


def fill(disk):
    assert disk.is_mount()
    run("mount", "-o", f"remount,size={shutil.disk_usage(disk).used + (32 << 20)}", disk)
    try:
        with (disk / "filler").open("ab", buffering=0) as filler:
            while True:
                filler.write(bytes(1 << 20))
    except OSError as error:
        if error.errno != errno.ENOSPC:
            raise


@contextmanager
def full(disk):
    fill(disk)
    try:
        yield
    finally:
        (disk / "filler").unlink()
        run("mount", "-o", f"remount,{_ROOMY}", disk)


class ClusterOnDisks(Cluster):
    def __init__(self, disks, **options):
        super().__init__(len(disks), **options)
        self.disks = disks

    def _settings(self, number, data):
        return super()._settings(number, self.disks[number] / "data")


def _fill_until_kafka_halts(rig, nodes, meanwhile):
    def listening():
        for node in nodes:
            host, port = rig.cluster.address.split(",")[node].split(":")
            with socket.socket() as probe:
                yield probe.connect_ex((host, int(port))) == 0

    with ExitStack() as stack:
        for node in nodes:
            stack.enter_context(full(rig.cluster.disks[node]))
        struck_at = clock.now()
        wait_until(lambda: not all(listening()))
        meanwhile()
    with ThreadPoolExecutor() as threads:
        list(threads.map(rig.cluster.restart, nodes))
    wait_for_replicas(rig)
    return struck_at


def full_leader_disk(rig, random):
    """Alerts must flow again while that broker is still down."""
    leader = rig.partition(random.choice([topics.SIGHTINGS, topics.ALERTS]))["leader"]
    return _fill_until_kafka_halts(rig, [leader], lambda: rig.wait_for_alert(clock.now()))


def full_broker_disks(rig, random):
    """Every broker has a copy of everything, so in practice they all fill up together."""
    return _fill_until_kafka_halts(rig, range(rig.nodes), lambda: time.sleep(5))


def full_spool_disk(rig, random):
    """A real `saiki feed` gets numbered frames for a topic of its own, and all must arrive."""
    connection, host, heard = fresh_connection(rig.cluster), rig.network.new_host(), []

    def hear(feeder, frames):
        numbers = range(len(heard), len(heard) + frames)
        feeder.process.stdin.write(sentences(numbers))
        heard.extend(numbers)

    def wait_for_all():
        def missing():
            return set(heard) - set(numbers_of(frames_on(connection)))

        with suppress(AssertionError):
            wait_until(lambda: not missing())
        assert not missing(), f"{len(missing())} of {len(heard)} frames have not arrived"

    with new_disk() as disk, ExitStack() as stack:

        def start():
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            (folder / "spool").symlink_to(disk)
            flags = "-", *kafka_flags(connection), "--receiver", "roof"
            return stack.enter_context(Feeder(folder, *flags, host=host))

        feeder, struck_at = start(), clock.now()
        hear(feeder, 4)
        wait_for_all()
        with rig.network.dropping([host]):
            # Frames are left to the spool after a minute. Some have found room by then, some not.
            for second in range(100):
                if second == 20:
                    stack.enter_context(full(disk))
                hear(feeder, 20)
                time.sleep(1)
        feeder.wait_for_log("disk is full")
        wait_for_all()
        feeder.stop()
        fill(disk)  # SQLite has just deleted its log.
        feeder = start()
        hear(feeder, 4)
        wait_for_all()
        feeder.stop()
    return struck_at


FAULTS = {each.__name__: each for each in (full_leader_disk, full_broker_disks, full_spool_disk)}
