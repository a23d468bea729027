import asyncio

from streams import Frame, Settings, clock
from streams.kafka import topics
from streams.kafka.batches import encode_batch
from streams.kafka.wire import Wire
from streams.worker.publisher import Publisher
from streams.worker.sift_loop import SiftLoop
from tests.support import air
from tests.support.kafka import create_topics, produce


def test_a_commit_that_outlasts_a_rebalance_does_not_end_the_worker(connection):
    create_topics(connection)
    frames = encode_batch([Frame("QZSS", air.tsunami(100), 184, clock.now())])
    produce(connection, topics.FRAMES.name(connection.prefix), [("roof", frames)])

    async def run():
        publisher = Publisher(connection, Wire(connection))
        sift_loop = SiftLoop(connection, publisher, Settings(), recording_clock=False)
        offer, overtaken = publisher.offer_by_receiver, asyncio.Event()

        async def rebalance_before_the_offsets_go(*arguments):
            if sift_loop._read_to and not overtaken.is_set():
                partitions = set(sift_loop.intakes)
                await sift_loop.on_partitions_revoked(partitions)
                await sift_loop.on_partitions_assigned(partitions)
                overtaken.set()
            return await offer(*arguments)

        publisher.offer_by_receiver = rebalance_before_the_offsets_go
        async with asyncio.timeout(60), asyncio.TaskGroup() as tasks:
            running = tasks.create_task(sift_loop.run())
            await overtaken.wait()
            await sift_loop.commit()
            assert not running.done()
            running.cancel()
        await publisher.close()

    asyncio.run(run())
