"""`saiki replay`: the whole pipeline on recorded files, with no broker."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Iterator, Sequence

from streams.alerts.event import AlertEvent
from streams.cli.inputs import (
    Recording,
    add_input_arguments,
    add_receiver_arguments,
    in_order_of_time,
    progress,
    recordings_from,
)
from streams.cli.output import add_output_arguments, open_output
from streams.cli.pipeline_options import add_pipeline_arguments, settings_from
from streams.cli.serving import add_serve_arguments, play_and_serve
from streams.errors import printable
from streams.pipeline import Pipeline
from streams.pipeline.play import last_revisions, play


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="logs or archives of logs; - is standard input"
    )
    add_input_arguments(parser)
    add_receiver_arguments(parser)
    which = parser.add_mutually_exclusive_group()
    which.add_argument(
        "--all-revisions", action="store_true", help="print every event as it happens"
    )
    which.add_argument(
        "--active", action="store_true", help="print what is in force at the last frame"
    )
    add_output_arguments(parser)
    add_pipeline_arguments(parser)
    add_serve_arguments(parser)


def run(options: Namespace) -> int:
    recordings = recordings_from(options.files, options)
    frames = in_order_of_time(recordings)
    if options.serve:
        return play_and_serve(frames, settings_from(options), options)

    pipeline = Pipeline(settings_from(options))
    with open_output(options) as write, progress(recordings):
        printed = 0
        for event in _chosen(pipeline, play(pipeline, frames), options):
            write(event)
            printed += 1

    noun = "events" if options.all_revisions else "in force" if options.active else "alerts"
    return summarize(recordings, pipeline, f"{noun}: {printed:,}")


def summarize(recordings: Sequence[Recording], pipeline: Pipeline, result: str) -> int:
    """Say on standard error what was read, and return the exit status."""
    failed = False
    for recording in recordings:
        if recording.frames:
            print(recording.summary(), file=sys.stderr)
        if problem := recording.problem():
            print(printable(f"saiki: {recording.name}: {problem}"), file=sys.stderr)
            failed = True
    outcomes = pipeline.outcomes
    if outcomes:
        counts = ", ".join(f"{count:,} {outcome}" for outcome, count in outcomes.items())
        print(f"frames: {counts}; {result}", file=sys.stderr)
        if not outcomes.keys() & {"new", "copy", "idle"}:
            print("saiki: no valid frame: every one was damaged", file=sys.stderr)
            failed = True
    return int(failed or "internal_error" in outcomes)


def _chosen(
    pipeline: Pipeline, events: Iterator[AlertEvent], options: Namespace
) -> Iterable[AlertEvent]:
    if options.all_revisions:
        return events
    if not options.active:
        return last_revisions(pipeline, events)
    for _ in events:
        pass
    return pipeline.active()
