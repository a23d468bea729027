"""`saiki replay`: the whole pipeline on recorded files, with no broker."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Sequence

from streams import clock
from streams.cli import values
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
from streams.errors import UserError, printable
from streams.exports.serialize import published
from streams.pipeline import Pipeline
from streams.pipeline.play import last_revisions, play
from streams.signals.frame import Frame

Heard = Iterator[tuple[str, Frame]]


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
    which.add_argument(
        "--intervals", action="store_true", help="print, as CSV, when each subject was in force"
    )
    parser.add_argument(
        "--at", type=values.moment, metavar="TIME", help="with --active: at this time instead"
    )
    add_output_arguments(parser)
    add_pipeline_arguments(parser)
    add_serve_arguments(parser)


def run(options: Namespace) -> int:
    if options.at is not None and (not options.active or options.serve):
        raise UserError("--at needs --active, and no --serve")
    if options.intervals and (options.format != "text" or options.out or options.serve):
        raise UserError("--intervals prints CSV, and takes no --format, --out or --serve")
    for name in options.files:
        if name.startswith(("/dev/tty", "/dev/serial/", "/dev/cu.")) or "://" in name:
            hint = f"saiki: replay is for recordings. For a receiver: saiki watch {name} --place …"
            print(printable(hint), file=sys.stderr)
    recordings = recordings_from(options.files, options)
    frames = in_order_of_time(recordings)
    if options.serve:
        return play_and_serve(frames, settings_from(options), options)

    pipeline = Pipeline(settings_from(options))
    with progress(recordings):
        if options.intervals:
            result = _print_intervals(pipeline, frames)
        elif options.active:
            result = _print_active(pipeline, frames, options)
        else:
            result = _print_events(pipeline, frames, options)
    return summarize(recordings, pipeline, result)


def _print_events(pipeline: Pipeline, frames: Heard, options: Namespace) -> str:
    now = printed = 0

    def keeping_time() -> Heard:
        nonlocal now
        for heard in frames:
            now = max(now, heard[1].heard_at or 0)
            yield heard

    events = play(pipeline, frames)
    if options.format == "json":
        events = (published(event, now) for event in play(pipeline, keeping_time()))
    with open_output(options) as write:
        for event in events if options.all_revisions else last_revisions(pipeline, events):
            write(event)
            printed += 1
    return f"{'events' if options.all_revisions else 'alerts'}: {printed:,}"


def _print_active(pipeline: Pipeline, frames: Heard, options: Namespace) -> str:
    from streams.consume.sources.local import recorded

    now = 0
    revised_at: dict[str, int] = {}
    for update in recorded(pipeline, frames, 1, options.at):
        now = update.now
        revised_at.update((event["alert_id"], now) for event in update.events)
    if options.at is not None and now and (now < options.at or not pipeline.outcomes):
        edge = f"ends at {_iso(now)}" if pipeline.outcomes else "begins later"
        raise UserError(
            f"the recording {edge}, so it cannot say what was in force at {_iso(options.at)}"
        )
    in_force = pipeline.active()
    with open_output(options) as write:
        for event in in_force:
            is_json = options.format == "json"
            write(published(event, revised_at[event["alert_id"]]) if is_json else event)
    if now and options.at is None:
        print(f"as at the last frame, {_iso(now)}; --at asks of another time", file=sys.stderr)
    return f"in force: {len(in_force):,}"


def _print_intervals(pipeline: Pipeline, frames: Heard) -> str:
    from streams.consume.sources.local import recorded
    from streams.exports.intervals import to_csv

    lines = 0
    moments = ((update.now, pipeline.active()) for update in recorded(pipeline, frames, 1))
    for piece in to_csv(moments):
        sys.stdout.write(piece)
        lines += piece.count("\n")
    return f"intervals: {lines - 1:,}"


def _iso(milliseconds: int) -> str:
    return clock.iso(clock.to_datetime(milliseconds))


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
