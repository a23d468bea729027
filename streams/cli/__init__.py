"""The `saiki` command. Each subcommand is a module with `add_arguments` and `run`."""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from streams.cli.environment import apply_environment
from streams.errors import UserError, printable

COMMANDS = {
    "watch": "tell a town each change of what is in force, from Kafka, a receiver or files",
    "demo": "play a scenario through a simulated fleet, with no broker",
    "replay": "turn recorded files into alerts, with no broker",
    "worker": "run the service",
    "feed": "send a device's or a file's frames",
    "tail": "print alerts as they are published",
    "serve": "serve the query API, the live map and the frames gateway",
    "token": "issue, list and revoke receivers' tokens for the gateway",
    "simulate": "broadcast a scenario to a simulated fleet, into Kafka or log files",
    "ews-audio": "write an Emergency Warning Signal as a WAV file",
}


def _parse(arguments: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="saiki",
        description="Japan's broadcast disaster warnings as one stream of alerts.",
        epilog="Every option can also be a variable: --metrics-port is SAIKI_METRICS_PORT.",
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        # Only the chosen command is imported: some of the others load Faust.
        if arguments and arguments[0] == name:
            module = import_module(f"streams.cli.{name.replace('-', '_')}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
            apply_environment(command, arguments)
    options = parser.parse_args(arguments)
    if options.version:
        from importlib.metadata import version

        print(f"saiki {version('saiki')}")
        parser.exit()
    if not options.command:
        parser.print_help(sys.stderr)
        parser.exit(2)
    return options


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in sys.stdout, sys.stderr:
        # Japanese text must survive a locale that is not UTF-8.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        options = _parse(sys.argv[1:] if arguments is None else arguments)
        status: int = options.run(options)
        sys.stdout.flush()
        return status
    except UserError as error:
        print(f"saiki: {printable(str(error))}", file=sys.stderr)
        return 1
    except BrokenPipeError:
        # Python flushes standard output once more at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        return 130
