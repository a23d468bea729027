"""A rig whose network and disks can fail too, as far as this machine allows."""

from contextlib import ExitStack, contextmanager

from tests.faults import disks, network
from tests.faults.namespaces import Unavailable, isolate
from tests.faults.rig import BROKER_PROPERTIES, running_rig
from tests.support.kafka import fresh_connection, running_cluster

FAULTS = network.FAULTS | disks.FAULTS


@contextmanager
def rig_and_missing_faults(brokers):
    missing = {"lose_leader", "full_leader_disk"} if brokers == 1 else set()

    def leave_out(names, error):
        print(f"Left out: {', '.join(names)}: {error}", flush=True)
        missing.update(names)

    with ExitStack() as stack:
        try:
            isolate()
            mounted = [stack.enter_context(disks.new_disk()) for _ in range(brokers)]
            cluster = disks.ClusterOnDisks(mounted, properties=BROKER_PROPERTIES)
        except Unavailable as error:
            leave_out(FAULTS, error)
            cluster = running_cluster(brokers, properties=BROKER_PROPERTIES)
        cluster = stack.enter_context(cluster)
        rig = stack.enter_context(running_rig(cluster, fresh_connection(cluster)))
        if isinstance(cluster, disks.ClusterOnDisks):
            try:
                rig.network = network.Network(cluster)
                network.check_delay()
            except Unavailable as error:
                leave_out(["delay"] if rig.network else [*network.FAULTS, "full_spool_disk"], error)
        yield rig, missing
