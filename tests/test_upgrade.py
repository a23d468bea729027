"""The steps of docs/upgrading.md, on a real Kafka that grants only the last release's rights."""

import json
import os
import subprocess
from contextlib import ExitStack
from dataclasses import replace

from streams import clock
from streams.signals.qzss import l1s
from tests.support import air
from tests.support.acls import documented, grant
from tests.support.certificates import make_certificates
from tests.support.command import SAIKI, saiki
from tests.support.feeding import Feeder
from tests.support.kafka import create_topics, fresh_connection, running_cluster, wait_until
from tests.support.release import unpack_release
from tests.support.worker import read_active, read_topic, running_worker

ROLES = ("feeder", "worker", "consumer")


def test_from_the_last_release_side_by_side_and_back(tmp_path):
    old, files = unpack_release(tmp_path / "old"), make_certificates(tmp_path)
    assert "watch" not in saiki("--help", env=old).stdout
    now = clock.to_datetime(clock.now())

    with ExitStack() as stack:
        security = files.security(dict.fromkeys(ROLES, "secret"), authorizer=True)
        cluster = stack.enter_context(running_cluster(security=security))
        admin = fresh_connection(cluster)
        secured = replace(admin, brokers=cluster.address_of("SASL_SSL"))
        for role in ROLES:
            grant(admin, role, documented(role, tmp_path / "old"))
        create_topics(admin, frame_partitions=4)

        def login(role):
            return {
                "SAIKI_BROKER": secured.brokers,
                "SAIKI_TOPIC_PREFIX": admin.prefix,
                "SAIKI_TLS_CA": str(files.ca),
                "SAIKI_SASL_MECHANISM": "PLAIN",
                "SAIKI_SASL_USERNAME": role,
                "SAIKI_SASL_PASSWORD": "secret",
            }

        def worker(release):
            return stack.enter_context(running_worker(secured, env=login("worker") | release))

        def feeder(name, release):
            (folder := tmp_path / name).mkdir()
            env = login("feeder") | release
            return stack.enter_context(Feeder(folder, "-", "--receiver", name, env=env))

        def broadcast(data, in_force):
            """Repeat it, as the satellites do, until all three receivers count for it."""
            frame = l1s.to_hex(l1s.check(data).identity)

            def is_through():
                for each in feeders:
                    lines = (f"PRN{prn} {l1s.to_hex(data)}\n" for prn in (184, 185))
                    each.process.stdin.write("".join(lines).encode())
                heard = [e for e in read_topic(admin, "alerts") if frame in e["frames"]]
                counts = [(air.level(e), e["verification"]["receiver_count"]) for e in heard]
                return ("CONFIRMED", 3) in counts and sorted(read_active(admin)) == in_force

            wait_until(is_through, 90)

        with (printed := tmp_path / "printed").open("wb") as output:
            line = [*SAIKI, "tail", "--from-start", "--format", "json"]
            tail = subprocess.Popen(line, stdout=output, env=os.environ | login("consumer") | old)
        stack.callback(tail.wait)
        stack.callback(tail.kill)
        feeders = [feeder("old-1", old), feeder("old-2", old), feeder("new", {})]

        first = worker(old)
        broadcast(air.tsunami(360, minute=-4, start=now), ["tsunami/360"])
        second = worker({})
        broadcast(air.tsunami(340, minute=-3, start=now), ["tsunami/340", "tsunami/360"])
        assert first.stop() == 0
        broadcast(air.lifted(360, minute=-2, start=now), ["tsunami/340"])
        assert second.stop() == 0
        third = worker(old)
        broadcast(air.lifted(340, minute=-1, start=now), [])

        def announced():
            assert tail.poll() is None
            events = map(json.loads, printed.read_text().splitlines())
            return [each["action"] for each in events if each["changes"] == ["NEW"]]

        wait_until(lambda: len(announced()) >= 4)
        assert announced() == ["ISSUE", "ISSUE", "ALL_CLEAR", "ALL_CLEAR"]
        assert not read_topic(admin, "rejects", "reject")
        assert not [each.log for each in (first, second, third) if "Traceback" in each.log]
