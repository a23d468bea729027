"""The short run of the fault suite. `make chaos` is the long one."""

import re
from functools import partial

import pytest

from tests.faults.catalogue import FAULTS, crash
from tests.faults.chaos import play
from tests.faults.rig import BROKER_PROPERTIES, running_rig
from tests.support.kafka import fresh_connection, running_cluster


@pytest.mark.timeout(600)
def test_nothing_is_lost_or_wrong():
    names = ["bugs", "crash_before_alert", "reader_skips", "clean_stop", "freeze", "refusal"]
    names += ["crash_before_table_write", "join_and_leave", "outage", "rebuild"]
    with (
        running_cluster(properties=BROKER_PROPERTIES) as cluster,
        running_rig(cluster, fresh_connection(cluster)) as rig,
    ):
        found, _ = play(rig, [(name, FAULTS[name]) for name in names], seed=1)
        assert (found.lost, found.wrong) == ([], [])
        assert found.alerts > 100 and found.duplicates


@pytest.mark.long
def test_the_suite_catches_a_table_written_before_the_ack(kafka, connection):
    with running_rig(kafka, connection) as rig:
        faults = [("reversed", partial(crash, "reversed_order"))]
        found, _ = play(rig, faults, seed=1, drained=lambda found: not found.wrong)
        # Later revisions follow, but nobody is woken by them.
        assert any(re.fullmatch(r"event \w+-1", each) for each in found.lost), found.lost
