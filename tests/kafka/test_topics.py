import logging

from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from streams.kafka import topics
from tests.support.kafka import ask_admin, create_topics, wait_until


def settings_of(connection, topic):
    resource = ConfigResource(ConfigResourceType.TOPIC, topic.name(connection.prefix))
    (response,) = ask_admin(connection, lambda admin: admin.describe_configs([resource]))
    return {key: value for key, value, *_ in response.resources[0][4]}


def test_topics_are_within_confluent_clouds_limits_unless_told_otherwise(connection):
    create_topics(connection, config=[("active", "segment.bytes", "2000000")])
    for topic in topics.TOPICS:
        settings = wait_until(lambda topic=topic: settings_of(connection, topic))
        assert int(settings["max.message.bytes"]) <= 8_388_608
        if topic is topics.ACTIVE:
            assert (settings["segment.bytes"], settings["cleanup.policy"]) == ("2000000", "compact")
        else:
            assert int(settings["segment.bytes"]) >= 52_428_800


def test_what_is_created_is_told_and_too_few_replicas_are_warned_of(connection, caplog):
    caplog.set_level(logging.INFO, "streams")
    create_topics(connection, topics.FRAMES, replication=1)
    create_topics(connection, topics.FRAMES, topics.ALERTS)
    chosen, created, warning = [(each.levelname, each.getMessage()) for each in caplog.records]
    assert f"created topic {connection.prefix}.frames: partitions=12, replicas=1" in chosen[1]
    assert created[0] == "INFO" and "min.insync.replicas=1" in created[1]
    assert warning[0] == "WARNING"
    assert warning[1].startswith(f"{connection.prefix}.alerts got replicas=1")
