"""`saiki simulate`: a scenario as a fleet hears it, into log files or Kafka."""

import os
import sys
from argparse import Action, ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from streams import clock
from streams.cli import values
from streams.cli.kafka_options import add_kafka_arguments, connection_from
from streams.cli.logs import add_log_arguments, start_logging
from streams.errors import UserError, printable
from streams.simulate import Fleet, Scenario, load_scenario, shipped_scenarios, simulate
from streams.simulate.terrestrial import EwsSignal

_FROM_ENVIRONMENT = "from the environment"


def _number(lowest: float, highest: float, expected: str) -> Callable[[str], float]:
    def convert(text: str) -> float:
        try:
            if lowest <= float(text) <= highest:
                return float(text)
        except ValueError:
            pass
        raise ArgumentTypeError(f"{text!r} is not {expected}")

    return convert


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) > 1_000_000:
        raise ArgumentTypeError(f"{text!r} is not a whole number up to a million")
    return int(text)


def _start(text: str) -> int:
    from streams.receivers.gnss import YEARS

    if clock.to_datetime(start := values.moment(text)).year not in YEARS:
        raise ArgumentTypeError(f"{text!r} is not between the years {YEARS[0]} and {YEARS[-1]}")
    return start


class _Typed(Action):
    """A switch that only the command line sets to True. A variable yields `const` instead."""

    def __call__(self, parser: ArgumentParser, namespace: Namespace, *_: Any, **__: Any) -> None:
        setattr(namespace, self.dest, True)


def scenario_help() -> str:
    return f"{', '.join(shipped_scenarios())}, or a TOML file"


def add_fleet_arguments(parser: ArgumentParser, *, loss: float) -> Callable[..., Action]:
    """Return the function that adds another option to their group."""
    share = _number(0, 1, "a share from 0 to 1, such as 0.3")
    add = parser.add_argument_group("the fleet").add_argument
    add("--receivers", type=_count, default=Fleet.receivers, metavar="N", help="default: 5")
    add("--seed", type=int, default=0, metavar="N", help="the same seed gives the same frames")
    for flag, default, meaning in (
        ("--loss", loss, f"of frames missed (default: {loss:g})"),
        ("--bit-errors", 0, "of bits flipped, such as 0.001"),
        ("--outages", 0, "of the time that a receiver is silent"),
        ("--captured", 0, "of the receivers that a lying transmitter reaches"),
    ):
        add(flag, type=share, default=default, metavar="SHARE", help=meaning)
    add("--forgers", type=_count, default=0, metavar="N", help="more receivers, which lie as one")
    parser.add_argument(
        "--start", type=_start, metavar="TIME", help="default: the scenario's; into Kafka, now"
    )
    return add


def fleet_from(options: Namespace) -> Fleet:
    if not options.receivers + options.forgers:
        raise UserError("a fleet needs at least one receiver")
    return Fleet(
        receivers=options.receivers,
        seed=options.seed,
        loss=options.loss,
        bit_errors=options.bit_errors,
        outages=options.outages,
        forgers=options.forgers,
        captured=options.captured,
    )


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help=scenario_help())
    add = add_fleet_arguments(parser, loss=0)
    for flag, meaning in (
        ("--delay", "each receiver's frames reach Kafka up to this late"),
        ("--skew", "each receiver's clock is off by up to this, either way"),
    ):
        add(flag, type=values.seconds, default=0, metavar="SECONDS", help=meaning)
    add = parser.add_argument_group("into files").add_argument
    add("--out", type=Path, metavar="DIR", help="write one log for each receiver here, at once")
    add("--file-format", choices=("nmea", "ubx"), default="nmea", help="default: nmea")
    add = parser.add_argument_group("into Kafka, with --broker").add_argument
    speed = _number(0.01, 1e6, "a factor from 0.01 to 1000000")
    add("--speed", type=speed, default=1.0, metavar="FACTOR", help="default: 1, as on the air")
    add("--loop", action="store_true", help="play it again and again, with fresh dates")
    add(
        "--real",
        action=_Typed,
        nargs=0,
        const=_FROM_ENVIRONMENT,
        default=False,
        help="do not mark everything as a drill: this can raise real alerts. It has no variable",
    )
    add_kafka_arguments(parser, required=False)
    add_log_arguments(parser)


def run(options: Namespace) -> int:
    if options.real == _FROM_ENVIRONMENT:
        raise UserError("SAIKI_REAL is refused: to raise real alerts, type --real in the command")
    # A broker that is only the environment's default gives way to --out.
    if not (options.out or options.broker) or (
        options.out and options.broker and options.broker != os.environ.get("SAIKI_BROKER")
    ):
        raise UserError("give either --out DIR or --broker HOST:PORT")
    if options.loop and (options.out or options.start):
        raise UserError("--loop plays live into Kafka, so it takes neither --out nor --start")
    scenario = load_scenario(options.scenario)
    fleet = replace(fleet_from(options), delay=options.delay, skew=options.skew)
    if options.out:
        _into_files(scenario, fleet, options)
    else:
        _into_kafka(scenario, fleet, options)
    return 0


def _say(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def _into_files(scenario: Scenario, fleet: Fleet, options: Namespace) -> None:
    from streams.simulate.logs import write_logs

    folder, format = options.out, options.file_format
    paths = {name: folder / f"{name}.{format}" for name in fleet.names()}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        frames = write_logs(simulate(scenario, fleet, start=options.start), paths, format)
        others = set(folder.glob("sim-*")) - set(paths.values())
    except OSError as error:
        raise UserError(f"cannot write to {error.filename or folder}: {error.strerror}") from None
    _say(f"{scenario.name}: {frames:,} frames written to {folder}, a log for each receiver")
    if scenario.terrestrial:
        _say("EWS and ISDB-T are left out: a satellite receiver's log cannot hold them.")
    if others:
        _say(f"{folder} also holds logs of an earlier run, such as {min(others).name}.")


def _into_kafka(scenario: Scenario, fleet: Fleet, options: Namespace) -> None:
    import asyncio
    import signal

    from streams.cli.simulate_kafka import produce

    connection = connection_from(options)
    start_logging(options)
    if options.real:
        _say(f"{scenario.name}: NOT marked as a drill. Its real messages raise real alerts.")
    else:
        _say(f"{scenario.name}: every message is marked as a drill.")
        if any(isinstance(each, EwsSignal) for each in scenario.terrestrial):
            _say("EWS is left out, because it has no drill flag.")
    # A script's background job starts with SIGINT ignored, and a container's first process would
    # ignore SIGTERM.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
    asyncio.run(produce(connection, scenario, fleet, options, _say))
