"""Read files as `saiki replay` does, without the cost of a process for each."""

import argparse
import csv
from datetime import datetime
from functools import cache
from typing import NamedTuple

from streams.cli import inputs
from streams.pipeline import Pipeline
from streams.pipeline.play import last_revisions, play
from tests.receivers.samples import sentence
from tests.support.shared import capture


class Row(NamedTuple):
    """A frame of the Noto capture, with the time at which it was received, in JST."""

    time: datetime
    hex: str

    @property
    def data(self):
        return bytes.fromhex(self.hex + "0")

    @property
    def sentence(self):
        return sentence(f"QZQSM,57,{self.hex}".encode()).decode().strip()

    @property
    def iso(self):
        return self.time.isoformat()

    @property
    def at(self):
        return round(self.time.timestamp() * 1000)


@cache
def noto(count=8):
    with capture("noto_20240101.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))[:count]
    return [Row(datetime.fromisoformat(row["timestamp"]), row["message"]) for row in rows]


class Run:
    def __init__(self, *arguments):
        parser = argparse.ArgumentParser(exit_on_error=False)
        parser.add_argument("files", nargs="+")
        inputs.add_input_arguments(parser)
        inputs.add_receiver_arguments(parser)
        options = parser.parse_args(list(map(str, arguments)))
        recordings = inputs.recordings_from(options.files, options)
        self.heard = list(inputs.in_order_of_time(recordings))
        self.frames = [frame for _, frame in self.heard]
        self.times = [frame.heard_at for frame in self.frames]
        self.receivers = {receiver for receiver, _ in self.heard}
        self.satellites = {frame.satellite for frame in self.frames}
        self.summary = "\n".join(each.summary() for each in recordings)
        self.problem = "\n".join(filter(None, (each.problem() for each in recordings)))
        self.is_clean = not self.problem and not any(each.damage for each in recordings)

    def alerts(self):
        pipeline = Pipeline()
        return list(last_revisions(pipeline, play(pipeline, self.heard)))

    def has(self, rows):
        """Whether it read exactly these frames, each at its time, and found nothing wrong."""
        found = [(frame.data, frame.heard_at) for frame in self.frames]
        return self.is_clean and found == [(row.data, row.at) for row in rows]


def run_on(folder, content, *arguments, name="roof.log"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return Run(path, *arguments)
