"""From an event to a local webhook, and one watcher for every town through a heavy day."""

import json
import re
import resource
import tempfile
import time
from collections import Counter
from datetime import timedelta
from itertools import islice
from pathlib import Path
from statistics import median

from streams import clock, read_frames
from streams.avro import codec
from streams.kafka import topics
from streams.places import gazetteer
from tests.benchmarks import rig
from tests.benchmarks.live import spread
from tests.benchmarks.measure import peak_megabytes, show
from tests.benchmarks.traffic import early_warnings
from tests.support.air import NULL, tsunami
from tests.support.command import saiki
from tests.support.kafka import free_port, kafka_flags, produce, read_all
from tests.support.watching import Receiver, is_ready, running_hook, sentence, this_minute, watching
from tests.web.serving import Client

SECRET = {"SAIKI_WEBHOOK_SECRET": "whsec_" + "A" * 32}


def run(tiny):
    with tempfile.TemporaryDirectory() as folder:
        _latency(Path(folder, "latency"), 3 if tiny else 60)
        start = this_minute() - timedelta(hours=1)
        logs = Path(folder, "logs")
        fleet = "--receivers", 1 if tiny else 5, "--start", clock.iso(start), "--out", logs
        saiki("simulate", "heavy-day", "--real", *fleet)
        _every_town(Path(folder, "towns"), sorted(logs.iterdir()), 20 if tiny else None)
        _memory(Path(folder, "memory"), min(logs.iterdir()))


def _latency(state, warnings):
    with (
        rig.fresh_topics() as connection,
        rig.started_worker(connection) as worker,
        running_hook() as hook,
    ):
        worker.wait_ready()
        port = free_port()
        options = "--place", "輪島市", "--state", state, "--metrics-port", port
        with watching(
            *kafka_flags(connection), *options, "--webhook", hook.url, env=SECRET
        ) as watcher:
            produce(connection, rig.frames_topic(connection), [("roof", sentence(NULL))])
            watcher.until(lambda: is_ready(port))
            for number, frame in enumerate(islice(early_warnings(clock.now()), warnings), 1):
                produce(connection, rig.frames_topic(connection), [("roof", sentence(frame))])
                watcher.until(lambda number=number: len(hook.posts) >= number)
        published = {}
        for record in read_all(connection, topics.ALERTS.name(connection.prefix)):
            published.setdefault(codec("alert_event").decode(record.value)["alert_id"], record)
    waits = [
        1000 * at - published[json.loads(body)["alert_id"]].timestamp for at, _, body in hook.posts
    ]
    show(f"{len(waits)} notices, from the event", spread(waits), "p50 50 ms", median(waits) <= 50)


def _every_town(state, logs, limit):
    places = [f"--place={code}" for code in islice(gazetteer.municipalities(), limit)]
    with running_hook() as hook:
        before, started = resource.getrusage(resource.RUSAGE_CHILDREN), time.monotonic()
        options = "--state", state, "--webhook", hook.url, "--format", "json"
        printed = saiki("watch", *logs, *places, *options, env=SECRET, timeout=1800).stdout
        after, seconds = resource.getrusage(resource.RUSAGE_CHILDREN), time.monotonic() - started
    assert [json.loads(line) for line in printed.splitlines()] == hook.taken
    cpu = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    burst = max(Counter(each["at"] for each in hook.taken).values())
    figure = f"{len(hook.taken):,} notices in {cpu:.1f} s of CPU"
    show(f"{len(places):,} towns, an hour of heavy-day", figure, "keeps up", seconds < 3600)
    show(
        "the largest burst",
        f"{burst:,} notices, {burst * cpu / len(hook.taken):.1f} s at that rate",
    )


def _memory(state, log):
    options = "--place", "鹿児島市", "--place", "輪島市", "--state", state, "--serve", "--port", 0
    with Receiver(NULL) as receiver, watching(receiver.url, *options) as watcher:
        url = watcher.until(lambda: re.search(r"the map is at (\S+)", watcher.log))[1]
        watcher.until(lambda: receiver.connections)
        for path in "", "page/atlas.json":
            Client(url).text(f"/{path}")
        receiver.send(*(frame.data for frame in read_frames(log)))
        receiver.send(tsunami(360, start=this_minute()))
        watcher.until(lambda: any(each["category"] == "tsunami" for each in watcher.notices))
        Client(url).text("/v1/alerts")
        megabytes = peak_megabytes(watcher.process.pid)
    show("with --serve, after heavy-day", f"{megabytes:.0f} MB", "100 MB", megabytes <= 100)
