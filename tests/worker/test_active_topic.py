import asyncio
import time
from concurrent.futures import ThreadPoolExecutor

from streams import clock
from streams.kafka import topics
from streams.kafka.producer import Outgoing, Producer
from streams.worker.active_topic import ActiveTopic
from tests.support.kafka import _run, create_topics


def test_a_worker_that_stood_still_writes_nothing_older_than_its_successor(connection):
    create_topics(connection)
    earlier, later = clock.now(), clock.now() + 1

    async def succeed():
        producer = Producer(connection, print)
        await producer.deliver([Outgoing(topics.ACTIVE, "a", b"1", [ActiveTopic.stamp(later)])])
        await producer.close()

    async def until_accepted(topic, as_of):
        while not topic.accepts(as_of):  # noqa: ASYNC110
            await asyncio.sleep(0.02)

    async def freeze():
        topic = ActiveTopic(connection)
        following = asyncio.create_task(topic.follow())
        await until_accepted(topic, earlier)
        # Both block this event loop.
        ThreadPoolExecutor().submit(_run, succeed()).result()
        time.sleep(0.5)  # noqa: ASYNC251
        assert not topic.accepts(earlier)
        await until_accepted(topic, later)
        assert not topic.accepts(earlier)
        following.cancel()
        await asyncio.wait([following])

    _run(freeze())
