"""Freeze today's schemas, with samples of what Saiki stores: python -m tests.released.freeze N

Each topic's file has one record on a line, in hex. All frames are hand-made or simulated.
"""

import argparse
import json
import shutil

from streams import Frame, Pipeline, Settings, clock
from streams.avro import codec
from streams.kafka import topics
from streams.kafka.batches import encode_batch
from streams.pipeline.gate import Gate
from streams.pipeline.sift.sifter import Sifter
from streams.pipeline.tracker import Tracker
from streams.signals import ews
from streams.simulate import Fleet, load_scenario, simulate
from streams.worker import checkpoint
from streams.worker.rejects import reject
from streams.worker.report_codec import encode_report
from tests.support import air
from tests.support.shared import ROOT
from tests.support.terrestrial import ac_data

TEXT = "M8の地震が発生しました。" + "今後の情報に注意してください。" * 2
FLEET = air.fleet(6)
WITHHELD_PAGES = 2


class Run:
    """Two sifters and a tracker, with all that they would have put on the topics."""

    def __init__(self):
        self.now = air.T0
        self.sifters = [Sifter(number, Settings()) for number in (0, 1)]
        self.tracker = Tracker(Settings())
        self.gate = Gate(self.tracker)
        self.reports, self.events, self.frames = [], [], []

    def hear(self, messages, receivers=FLEET, satellites=air.FOUR, signal="QZSS"):
        frames = [Frame(signal, data, prn, self.now) for data in messages for prn in satellites]
        self.frames += frames
        for number, name in enumerate(receivers):
            sifter = self.sifters[number % 2]
            sifter.take(sifter.receiver(name, self.now), frames, self.now)
        for sifter in self.sifters[: len(receivers)]:
            report = sifter.report(self.now)._replace(receptions=sifter.receptions(self.now))
            self.reports.append(report)
            output = self.gate.step(report, self.now)
            assert not output.failures
            self.events += output.events

    def wait(self, seconds):
        for _ in range(seconds // 2):
            self.now += 2 * clock.SECOND
            self.hear([air.NULL])


def _ews(signal):
    return ews.encode(ews.Announcement(signal, 0x6A6, ews.Hour.of(air.START.astimezone(clock.JST))))


def _play(carousel):
    run = Run()
    run.wait(4)
    run.hear(carousel)
    run.hear([air.tsunami(100)], FLEET[:1])  # A forged part, which the others dispute.
    run.hear([_ews("start2")], ["radio"], [None], "EWS")
    run.hear([ac_data("areas"), ac_data("hypocenter")], ["tuner"], [None], "ISDBT")
    run.wait(20)
    run.hear([_ews("end")], ["radio"], [None], "EWS")
    damaged = bytearray(air.tsunami(350))
    damaged[10] ^= 1
    run.hear([bytes(damaged)], FLEET[:1], [184])
    # More pages at once than one receiver's budget allows, so that some are left waiting.
    run.hear(air.nankai("訓練。" * 90, minute=-1, drill=True), FLEET[:1], [184])
    return run


def _first_of_each_kind(frames):
    """Frames with the event that each gives by itself."""
    kinds = {}
    for frame in {frame.data: frame for frame in frames}.values():
        for event in Pipeline().feed("r00", frame):
            kind = tuple(event[name] for name in ("system", "category", "status", "action"))
            kinds.setdefault(kind, (frame, event))
    return list(kinds.values())


def _simulated_frames():
    for name in ("dcr-drill", "dcx-test"):
        for _, _, frame in simulate(load_scenario(name), Fleet(receivers=1)):
            yield frame


def samples():
    """The records of each topic by its suffix, and what a later release must make of them."""
    pages = air.nankai(TEXT)
    carousel = [air.tsunami(340, 360), air.intensity({17: 7}), air.l_alert(), air.j_alert(1, 2)]
    carousel += pages[:-WITHHELD_PAGES]
    run = _play(carousel)
    kinds = _first_of_each_kind([*run.frames, *_simulated_frames()])
    latest = {event["alert_id"]: event for event in run.events}
    events = ({event["alert_id"]: event for _, event in kinds} | latest).values()
    position = checkpoint.Position(len(run.reports) - 1, run.now, 1500)
    refused = reject("bad_crc", "the CRC does not match", b"\x9a\xad", "r00", ("frames", 3, 7))

    def encoded(topic, records):
        return topic.suffix, [codec(topic.schema).encode(record) for record in records]

    records = dict(
        [
            encoded(topics.ALERTS, [each for each in events if each["status"] == "ACTUAL"]),
            encoded(topics.DRILLS, [each for each in events if each["status"] == "DRILL"]),
            encoded(topics.ACTIVE, run.tracker.active.values()),
            encoded(topics.REJECTS, [refused | {"rejected_at": air.START}]),
            encoded(topics.HEARTBEAT, run.tracker.heartbeats(run.now)),
            encoded(topics.RECEIVERS, run.sifters[0].health()),
        ],
        frames=[
            encode_batch([frame for frame, _ in kinds], sent_at=run.now),
            encode_batch([Frame("QZSS", air.NULL, None, None)], recording=True, last=True),
        ],
        sightings=[
            value
            for report in run.reports
            if report.sightings or report.damaged
            for value in encode_report(report)
        ],
        state=[checkpoint.pack(run.tracker.state, position)],
    )
    facts = {
        "position": position,
        "revisions": {alert_id: event["revision"] for alert_id, event in latest.items()},
        "active": {subject: event["event_id"] for subject, event in run.tracker.active.items()},
        "fleet": FLEET,
        "carousel": [data.hex() for data in carousel],
        "missing_pages": [data.hex() for data in pages[-WITHHELD_PAGES:]],
        "text": TEXT,
        "alert_ids": [
            frame._asdict() | {"data": frame.data.hex(), "alert_id": event["alert_id"]}
            for frame, event in kinds
        ],
    }
    return records, facts


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("version", type=int)
    parser.add_argument("--replace", action="store_true", help="only if it was never released")
    options = parser.parse_args()
    schemas = ROOT / "schemas/released" / str(options.version)
    stored = ROOT / "tests/released" / str(options.version)
    if schemas.exists() and not options.replace:
        parser.error(f"version {options.version} is frozen already")
    records, facts = samples()
    for folder in schemas, stored:
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
    for path in ROOT.glob("schemas/*.avsc"):
        shutil.copy(path, schemas)
    shutil.copytree(ROOT / "schemas/appendix", schemas / "appendix")
    for suffix, values in records.items():
        (stored / f"{suffix}.hex").write_text("".join(f"{value.hex()}\n" for value in values))
    (stored / "facts.json").write_text(json.dumps(facts, indent=1) + "\n")


if __name__ == "__main__":
    main()
