"""The inputs of shared/cases/meaning, and other timed frames, through the whole pipeline."""

import re
from datetime import datetime
from functools import cache
from typing import NamedTuple

from streams import Frame, Pipeline, clock, read_frames
from streams.signals.qzss import l1s
from tests.support.shared import capture, shared


class Played(NamedTuple):
    alerts: list
    """Each at its last revision."""
    active: dict
    """By subject, at the end."""


def play(frames, until=None):
    """One receiver hears the frames, or those up to a time at which the clock then stands."""
    pipeline, events = Pipeline(), []
    end = until and clock.to_milliseconds(datetime.fromisoformat(until))
    for frame in frames:
        if not end or frame.heard_at <= end:
            events += pipeline.feed("roof", frame)
    events += pipeline.advance(end) if end else []
    events += pipeline.finish()
    active = {subject: event for event in pipeline.active() for subject in event["subjects"]}
    return Played(list({event["alert_id"]: event for event in events}.values()), active)


@cache
def case(name, until=None):
    return play(read_frames(shared(f"cases/meaning/{name}.csv")), until)


@cache
def noto(until=None):
    return play(read_frames(capture("noto_20240101.csv")), until)


def timed(lines):
    return [
        Frame("QZSS", l1s.from_hex(digits), 184, clock.to_milliseconds(datetime.fromisoformat(at)))
        for at, digits in re.findall(r"(\S+) ([0-9A-F]{63})", lines)
    ]


def words(event, language="ja"):
    return " ".join(event[field][language] for field in ("headline", "description", "instruction"))
