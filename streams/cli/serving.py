"""The options of the web server, and `--serve` for the commands that need no broker."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Iterable
from typing import TYPE_CHECKING

from streams.cli import values
from streams.signals.frame import Frame

if TYPE_CHECKING:
    from streams.pipeline import Settings


def _speed(text: str) -> float:
    try:
        if 0.01 <= float(text) <= 1e6:
            return float(text)
    except ValueError:
        pass
    raise ArgumentTypeError(f"{text!r} is not a factor from 0.01 to 1000000")


def add_listen_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--listen",
        type=values.listen_address,
        default="127.0.0.1",
        metavar="ADDRESS",
        help="default: 127.0.0.1",
    )
    add("--port", type=values.port, default=8080, help="default: 8080; 0 takes a free one")


def add_serve_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--serve", action="store_true", help="play it on the map page instead")
    add_listen_arguments(parser)
    parser.add_argument(
        "--speed", type=_speed, default=10.0, metavar="FACTOR", help="of --serve; default: 10"
    )


def play_and_serve(
    frames: Iterable[tuple[str, Frame]], settings: "Settings", options: Namespace
) -> int:
    """Serve until stopped. `frames` are receivers' names and frames, in order of `heard_at`."""
    import asyncio
    import sys

    from streams.pipeline import Pipeline
    from streams.places.exact import read_outlines
    from streams.web.access import Access
    from streams.web.app import make_app, serve
    from streams.web.playback import Playback, add_controls
    from streams.web.scenes import scenes_of
    from streams.web.view import View

    view = View()
    playback = Playback(view, options.speed)

    def on_end() -> None:
        print("The playback has ended. The page stays at its last moment.", file=sys.stderr)

    async def work(url: str) -> None:
        print(f"Playing at {url} (speed {options.speed:g}). Ctrl-C stops.", file=sys.stderr)
        await playback.run(scenes_of(frames, Pipeline(settings)), on_end)

    app = make_app(
        view, Access(options.listen), options.cap_sender, read_outlines(options.outlines)
    )
    add_controls(app, playback)
    asyncio.run(serve(app, options.listen, options.port, work))
    return 0
