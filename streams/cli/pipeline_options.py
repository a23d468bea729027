"""The options that tune the pipeline, the same with and without a broker."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

from streams.cli.sites import read_sites
from streams.cli.values import positive_integer, seconds
from streams.pipeline import Settings
from streams.pipeline.reports import satellite_bit

_DEFAULTS = Settings()


def _prns(text: str) -> tuple[int, ...]:
    numbers = [each.strip() for each in text.split(",")]
    if not all(each.isdecimal() and satellite_bit(int(each)) for each in numbers):
        raise ArgumentTypeError("expected PRNs from 183 to 202, with commas between")
    return tuple(map(int, numbers))


def _share(text: str) -> float:
    # Fraction would work out every digit of 1e999999999.
    with suppress(ValueError, ArithmeticError):
        if 0 <= (share := float(Fraction(text) if "/" in text else text)) < 1:
            return share
    raise ArgumentTypeError(f"{text!r} is not a share from 0 to under 1, such as 1/2 or 0.4")


def add_pipeline_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("cross-check and assembly").add_argument
    for flag, default, meaning in (
        ("--quorum-receivers", _DEFAULTS.quorum_receivers, "the fewest sites that confirm"),
        ("--quorum-satellites", _DEFAULTS.quorum_satellites, "satellites that DC Report needs too"),
    ):
        summary = f"{meaning} (default: {default})"
        add(flag, type=positive_integer, default=default, metavar="N", help=summary)
    add(
        "--quorum-share",
        type=_share,
        default=_DEFAULTS.quorum_share,
        metavar="SHARE",
        help="a satellite message needs more than this of the listening sites (default: 1/3)",
    )
    add("--sites", type=Path, metavar="FILE", help="CSV lines of receiver,site: a site counts once")
    for flag, default, meaning in (
        ("--grace", _DEFAULTS.grace_ms, "time before a message can be disputed"),
        ("--quiet-time", _DEFAULTS.quiet_ms, "time without a new part that settles a bulletin"),
        ("--page-wait", _DEFAULTS.page_wait_ms, "time without a new page that gives up a text"),
    ):
        summary = f"{meaning} (default: {default // 1000})"
        add(flag, type=seconds, default=default, metavar="SECONDS", help=summary)
    add(
        "--publish-level",
        type=str.upper,
        choices=("UNCONFIRMED", "CORROBORATED", "CONFIRMED"),
        default=_DEFAULTS.min_level,
        help="the lowest level that is published (default: UNCONFIRMED, which is at once)",
    )
    add(
        "--live-satellites",
        type=_prns,
        default=_DEFAULTS.live_satellites,
        metavar="PRN,...",
        help="satellites that count towards the quorum "
        f"(default: {','.join(map(str, _DEFAULTS.live_satellites))})",
    )


def settings_from(options: Namespace) -> Settings:
    return Settings(
        quorum_receivers=options.quorum_receivers,
        quorum_satellites=options.quorum_satellites,
        grace_ms=options.grace,
        min_level=options.publish_level,
        quiet_ms=options.quiet_time,
        page_wait_ms=options.page_wait,
        live_satellites=options.live_satellites,
        quorum_share=options.quorum_share,
        sites=read_sites(options.sites) if options.sites else None,
    )
