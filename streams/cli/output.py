"""Where and in what form a command writes events."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO

from streams.alerts.event import AlertEvent
from streams.errors import UserError
from streams.exports.serialize import to_json, to_text

Write = Callable[[AlertEvent], None]

_SUFFIXES = {"text": "txt", "json": "jsonl", "avro": "avro", "geojson": "geojson"}
_CAP_HISTORY = 5000


def add_output_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--format", choices=("text", "json", "avro", "cap", "geojson"), default="text")
    add("--language", choices=("ja", "en", "both"), default="both", help="of the text format")
    add("--out", type=Path, metavar="DIR", help="write files here instead of to standard output")
    add_export_arguments(parser)


def add_export_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--cap-sender", default="saiki", metavar="NAME", help="names you in CAP messages"
    )
    parser.add_argument(
        "--outlines", type=Path, metavar="DIR", help="exact outlines for the map and GeoJSON"
    )


@contextmanager
def open_output(options: Namespace) -> Iterator[Write]:
    """Each event is flushed as it is written, so a pipe sees it at once."""
    with ExitStack() as stack:
        file = sys.stdout.buffer
        if options.out:
            with _explaining(options.out):
                options.out.mkdir(parents=True, exist_ok=True)
                if options.format != "cap":
                    path = options.out / f"alerts.{_SUFFIXES[options.format]}"
                    file = stack.enter_context(path.open("wb"))
        elif options.format == "cap":
            raise UserError("--format cap writes one file for each alert, so it needs --out DIR")
        elif options.format == "avro" and sys.stdout.isatty():
            raise UserError("--format avro is binary: redirect it, or give --out DIR")

        def emit(text: str) -> None:
            sys.stdout.flush()
            file.write(text.encode())
            file.flush()

        if options.format == "text":
            yield lambda event: emit(to_text(event, options.language) + "\n\n")
        elif options.format == "json":
            yield lambda event: emit(to_json(event) + "\n")
        elif options.format == "avro":
            yield _avro(file)
        elif options.format == "cap":
            yield _cap(options.out, options.cap_sender, getattr(options, "all_revisions", False))
        else:
            yield stack.enter_context(_geojson(emit, options.outlines))


@contextmanager
def _explaining(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise UserError(f"cannot write to {path}: {error.strerror}") from error


def _avro(file: BinaryIO) -> Write:
    from fastavro.write import Writer

    from streams.avro import codec

    writer = Writer(file, codec("alert_event").definition)
    writer.flush()

    def write(event: AlertEvent) -> None:
        writer.write(dict(event))
        writer.flush()

    return write


def _cap(folder: Path, sender: str, every_revision: bool) -> Write:
    from streams.exports import cap

    cap.check_sender(sender)
    history: dict[str, list[AlertEvent]] = {}

    def earlier(alert_id: str) -> list[AlertEvent]:
        return history.get(alert_id, [])

    def write(event: AlertEvent) -> None:
        history.setdefault(event["alert_id"], []).append(event)
        if len(history) > _CAP_HISTORY:
            del history[next(iter(history))]
        if every_revision and not cap.is_new_message(event, earlier):
            return
        # An id read from a topic is outside text, and must not name another folder.
        name = event["event_id"] if every_revision else event["alert_id"]
        path = folder / f"{''.join(c if c.isalnum() else '-' for c in name)}.xml"
        with _explaining(path):
            path.write_bytes(cap.to_cap(event, earlier, sender).encode())

    return write


@contextmanager
def _geojson(emit: Callable[[str], None], folder: Path | None) -> Iterator[Write]:
    from streams.exports.geojson import to_features
    from streams.places.exact import read_outlines

    outlines = read_outlines(folder)
    separator = "\n"

    def write(event: AlertEvent) -> None:
        nonlocal separator
        for feature in to_features(event, outlines):
            emit(separator + to_json(feature))
            separator = ",\n"

    emit('{"type":"FeatureCollection","features":[')
    try:
        yield write
    finally:
        emit("\n]}\n")
