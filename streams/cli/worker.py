"""`saiki worker`: the service."""

import asyncio
import gc
import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace

from streams.cli import values
from streams.cli.kafka_options import add_kafka_arguments, connection_from
from streams.cli.logs import add_log_arguments, start_logging
from streams.cli.pipeline_options import add_pipeline_arguments, settings_from
from streams.kafka.topics import FRAMES, TOPICS, Layout


def _topic_setting(text: str) -> tuple[str, str, str]:
    suffixes = [topic.suffix for topic in TOPICS]
    match = re.fullmatch(r"(\w+):([\w.]+)=(.+)", text.strip(), re.ASCII)
    if not match or match[1] not in suffixes:
        raise ArgumentTypeError(f"expected TOPIC:SETTING=VALUE, for one of {', '.join(suffixes)}")
    return match[1], match[2], match[3]


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--metrics-port",
        type=values.port,
        default=9464,
        metavar="N",
        help="serves /metrics, /healthz and /readyz (default: 9464)",
    )
    add(
        "--listen",
        type=values.listen_address,
        default="127.0.0.1",
        metavar="ADDRESS",
        help="for those (default: 127.0.0.1)",
    )
    add(
        "--frame-partitions",
        type=values.positive_integer,
        default=FRAMES.partitions,
        metavar="N",
        help=f"of the frames topic, if it has to be created (default: {FRAMES.partitions})",
    )
    add(
        "--replication",
        type=values.positive_integer,
        metavar="N",
        help="of topics that have to be created (default: 3, or the number of brokers if less)",
    )
    add(
        "--topic-config",
        type=_topic_setting,
        action="append",
        metavar="TOPIC:SETTING=VALUE",
        help="of a topic that has to be created, such as state:segment.bytes=104857600; repeatable",
    )
    add(
        "--new-message-limit",
        type=values.positive_integer,
        default=2000,
        metavar="N",
        help="distinct messages that one receiver may introduce in a day (default: 2000)",
    )
    add(
        "--stuck-after",
        type=values.seconds,
        default=60_000,
        metavar="SECONDS",
        help="time without progress, while Kafka answers, that fails /healthz (default: 60)",
    )
    add(
        "--clock",
        choices=("broker", "recording"),
        default="broker",
        help="with `recording`, time follows the frames, so that an old recording comes into "
        "force as it did on the day; for rehearsals under their own --topic-prefix only",
    )
    add(
        "--wait-for-kafka",
        action="store_true",
        help="if Kafka is down at the start, wait for it rather than exit",
    )
    add_kafka_arguments(parser)
    add_pipeline_arguments(parser)
    add_log_arguments(parser)


def run(options: Namespace) -> int:
    from streams.alerts import systems
    from streams.worker.worker import WorkerOptions, run_worker

    systems.load_all()
    # A full collection would go through all that was imported, and hold an alert up for 30 ms.
    gc.freeze()
    # At the default of 700, every fetch of records starts a collection that finds nothing.
    # Ten rounds' survivors at once would take 100 ms to go through, so each round's go singly.
    gc.set_threshold(10_000, 0, 200)
    start_logging(options)
    worker_options = WorkerOptions(
        settings=settings_from(options)._replace(new_message_limit=options.new_message_limit),
        recording_clock=options.clock == "recording",
        listen=options.listen,
        metrics_port=options.metrics_port,
        layout=Layout(options.frame_partitions, options.replication, options.topic_config or ()),
        wait_for_kafka=options.wait_for_kafka,
        stuck_after_ms=options.stuck_after,
    )
    asyncio.run(run_worker(connection_from(options), worker_options))
    return 0
