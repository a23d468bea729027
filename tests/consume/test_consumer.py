import asyncio
import functools
import logging
import subprocess
import sys
from contextlib import aclosing

import pytest
from aiokafka import TopicPartition

from streams import subscribe
from streams.avro import codec
from streams.clock import DAY, now
from streams.errors import UserError
from streams.kafka import reader
from streams.kafka.topics import ALERTS, create_missing
from tests.support.kafka import (
    create_topics,
    fresh_connection,
    produce,
    running_cluster,
    wait_until,
)
from tests.support.publish import publish, send
from tests.web.events import event

NEWER_SCHEMA = b"\xc3\x01" + bytes(range(40))


def in_a_loop(test):
    @functools.wraps(test)
    def run(**fixtures):
        asyncio.run(asyncio.wait_for(test(**fixtures), 200))

    return run


@pytest.fixture
def logged(caplog):
    caplog.set_level(logging.INFO, "streams")

    async def wait(words, times=1):
        await asyncio.to_thread(wait_until, lambda: caplog.text.count(words) >= times)

    return wait


async def take(events, count=1):
    taken = [await asyncio.wait_for(anext(events), 90) for _ in range(count)]
    return [" ".join([each["event_id"], *each["changes"]]) for each in taken]


def recount(alert_id, revision, level):
    return event(alert_id, revision=revision, level=level, changes=["VERIFICATION"])


def test_a_bad_filter_is_refused_before_anything_connects():
    with pytest.raises(UserError, match="not a severity"):
        subscribe("127.0.0.1:1", min_severity="severe")


@in_a_loop
async def test_what_is_no_real_alert_is_skipped(connection, caplog):
    await create_missing(connection, [ALERTS])
    name = ALERTS.name(connection.prefix)
    drill = codec("alert_event").encode(event("drill", status="DRILL"))
    strays = [None, b"", b"text", drill[:50], NEWER_SCHEMA, bytes(9), drill]
    produce(connection, name, [("stray", value) for value in strays])
    await send(connection, event())
    async with aclosing(subscribe(connection, from_start=True)) as events:
        assert await take(events) == ["a-1 NEW"]
    assert all(f"skipped offset {offset} of {name}" in caplog.text for offset in range(6))


@in_a_loop
async def test_an_alert_of_a_newer_saiki_stops_the_group_at_that_alert(connection):
    await create_missing(connection, [ALERTS])
    await send(connection, event())
    await send(connection, event("b"), value=NEWER_SCHEMA)
    await send(connection, event("c"))
    stop = r"offset 1 .*ACTUAL SEVERE tsunami.*upgrade"
    events = subscribe(connection, from_start=True, group=connection.prefix)
    assert await take(events) == ["a-1 NEW"]
    with pytest.raises(UserError, match=stop):
        await take(events)
    with pytest.raises(UserError, match=stop):
        await take(subscribe(connection, group=connection.prefix))


@in_a_loop
async def test_a_group_resumes_with_the_event_in_hand_and_remembers_what_it_was_given(
    connection, logged
):
    def member():
        return aclosing(subscribe(connection, min_level="CONFIRMED", group=connection.prefix))

    await create_missing(connection, [ALERTS])
    await send(connection, event("before"))
    async with member() as events:
        waiting = asyncio.create_task(take(events))
        await logged("reading")
        waiting.cancel()
        await asyncio.wait([waiting])

    await send(connection, event("done"), event("in-hand"))
    async with member() as events:
        assert await take(events, 2) == ["done-1 NEW", "in-hand-1 NEW"]

    await send(connection, event("done"), recount("done", 2, "DISPUTED"))
    await send(connection, recount("before", 2, "CONFIRMED"))
    async with member() as events:
        assert await take(events, 3) == ["in-hand-1 NEW", "done-2 VERIFICATION", "before-2 NEW"]


@in_a_loop
async def test_nothing_is_committed_before_a_slow_rebalance_has_ended(connection, monkeypatch):
    await create_missing(connection, [ALERTS])
    await send(connection, event("done"), event("in-hand"))
    async with aclosing(subscribe(connection, from_start=True, group=connection.prefix)) as events:
        await take(events, 2)

    # aiokafka assigns the partitions, may wait for metadata, and only then tells the listener.
    async def late(self, assigned, tell=reader._Rebalances.on_partitions_assigned):
        await asyncio.sleep(1)
        tell(self, assigned)

    monkeypatch.setattr(reader._Rebalances, "on_partitions_assigned", late)
    await send(connection, recount("done", 2, "CONFIRMED"))
    async with aclosing(subscribe(connection, group=connection.prefix)) as events:
        assert await take(events, 2) == ["in-hand-1 NEW", "done-2 VERIFICATION"]


def test_a_program_can_end_without_closing_its_subscription(connection):
    create_topics(connection, ALERTS)
    publish(connection, event())
    program = f"""if True:
        import asyncio, streams
        kafka = streams.Connection({connection.brokers!r}, {connection.prefix!r})
        events = streams.subscribe(kafka, from_start=True)
        async def main():
            print((await anext(events))["event_id"])
        asyncio.run(main())"""
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (result.stdout, result.stderr) == ("a-1\n", "")


@in_a_loop
async def test_a_second_member_stands_by_and_takes_over(connection, logged):
    await create_missing(connection, [ALERTS])
    members = [subscribe(connection, from_start=True, group=connection.prefix) for _ in range(2)]
    tasks = {asyncio.create_task(take(each, 2)): each for each in members}
    await logged("standing by")
    await send(connection, event("done"), event("in-hand"))
    (active,), (standby,) = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    assert active.result() == ["done-1 NEW", "in-hand-1 NEW"]
    await tasks[active].aclose()
    await send(connection, event("done"), event("next"))
    assert await standby == ["in-hand-1 NEW", "next-1 NEW"]
    await tasks[standby].aclose()


@in_a_loop
async def test_a_group_whose_offset_lies_past_the_end_gets_the_news_and_nothing_old(connection):
    await create_missing(connection, [ALERTS])
    name = ALERTS.name(connection.prefix)
    producer = await connection.producer()
    old = codec("alert_event").encode(event("old"))
    await producer.send_and_wait(name, old, timestamp_ms=now() - DAY)
    await producer.stop()
    # As the group would have left it, had the broker then lost the tail of its log.
    consumer = await connection.consumer(group_id=connection.prefix)
    consumer.assign([TopicPartition(name, 0)])
    await consumer.commit({TopicPartition(name, 0): (50, f"0 {now()}")})
    await consumer.stop()
    await send(connection, event("news"))
    async with aclosing(subscribe(connection, group=connection.prefix)) as events:
        assert await take(events) == ["news-1 NEW"]


@in_a_loop
async def test_a_topic_that_is_made_anew_is_read_from_its_start(connection):
    await create_missing(connection, [ALERTS])
    await send(connection, event("a"), event("b"), event("c"))
    async with aclosing(subscribe(connection, from_start=True)) as events:
        await take(events, 3)
        admin = await connection.admin()
        await admin.delete_topics([ALERTS.name(connection.prefix)])
        while ALERTS.name(connection.prefix) in await admin.list_topics():  # noqa: ASYNC110
            await asyncio.sleep(0.05)
        await admin.close()
        await create_missing(connection, [ALERTS])
        await send(connection, event("c"), event("d"))
        assert await take(events) == ["d-1 NEW"]


@in_a_loop
@pytest.mark.long
async def test_a_broker_outage_loses_and_repeats_nothing(logged, monkeypatch):
    monkeypatch.setattr(reader, "_PROBE_SECONDS", 0.5)
    with running_cluster() as cluster:
        connection = fresh_connection(cluster)
        await create_missing(connection, [ALERTS])
        await send(connection, event("before"))
        both = [subscribe(connection, from_start=True, group=group) for group in (None, "sirens")]
        for events in both:
            assert await take(events) == ["before-1 NEW"]
        cluster.kill()
        waiting = asyncio.gather(*map(take, both))
        await logged("lost Kafka", times=2)
        await asyncio.to_thread(cluster.restart)
        await send(connection, event("before"), event("after"))
        assert await waiting == [["after-1 NEW"]] * 2
        for events in both:
            await events.aclose()
