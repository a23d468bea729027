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
    # Reports of one Kafka batch have the same time.
    now = clock.now()
    earlier, later = (now, 7), (now, 8)

    async def succeed():
        producer = Producer(connection, print)
        await producer.deliver([Outgoing(topics.ACTIVE, "a", b"1", ActiveTopic.stamp(later))])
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
        assert not topic.accepts((now - 1, 9)) and topic.accepts((now + 1, 0))
        following.cancel()
        await asyncio.wait([following])

    _run(freeze())
