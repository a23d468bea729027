import asyncio

from aiokafka import ConsumerRebalanceListener
from aiokafka.admin import NewPartitions

from streams.kafka.aiokafka_fixes import close_consumer
from streams.kafka.group import Member
from streams.kafka.topics import FRAMES
from tests.support.kafka import ask_admin, create_topics, wait_until


class Shares(ConsumerRebalanceListener):
    def __init__(self, member):
        self.member, self.at_revoking, self.assigned = member, [], []

    def on_partitions_revoked(self, revoked):
        self.at_revoking.append(self.member.group_reads_all)

    def on_partitions_assigned(self, assigned):
        self.assigned.append((len(assigned), self.member.group_reads_all))


def test_a_member_knows_whether_its_group_reads_every_partition(connection):
    name = FRAMES.name(connection.prefix)

    def make_and_grow(shares):
        wait_until(lambda: shares.assigned == [(0, False)])
        create_topics(connection, FRAMES, frame_partitions=2)
        wait_until(lambda: shares.assigned[-1] == (2, True))
        ask_admin(connection, lambda admin: admin.create_partitions({name: NewPartitions(3)}))
        wait_until(lambda: shares.assigned[-1] == (3, True))
        assert not any(shares.at_revoking)

    async def follow():
        member = Member(name, on_lost=None)
        shares = Shares(member)
        await member.join(connection, connection.prefix, shares)
        try:
            await asyncio.to_thread(make_and_grow, shares)
        finally:
            await close_consumer(member.consumer)

    asyncio.run(follow())
