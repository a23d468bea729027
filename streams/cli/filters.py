"""The options that choose alerts, for `tail` and `watch`."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace

from streams.alerts.event import CATEGORIES, LEVELS, SEVERITIES
from streams.alerts.filter import Filter


def _words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",")]


def _numbers(text: str) -> list[int]:
    try:
        return [int(word) for word in _words(text)]
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a JIS number, such as 13 for Tokyo") from None


def add_filter_arguments(parser: ArgumentParser, note: str, *, is_watch: bool = False) -> None:
    add = parser.add_argument_group("filters", note).add_argument
    add(
        "--place",
        action="append",
        required=is_watch,
        help="a municipality, ward, prefecture or coast: 輪島市, Wajima, 17204, 石川県; repeat it",
    )
    if not is_watch:
        summary = "JIS numbers, 1 to 47; repeat it or use commas"
        add("--prefecture", type=_numbers, action="append", metavar="N", help=summary)
    add("--category", type=_words, action="append", metavar="NAME", help=", ".join(CATEGORIES))
    add("--min-severity", type=str.upper, choices=SEVERITIES[1:])
    default = " (default: the highest that the receivers can give)" if is_watch else ""
    add("--min-level", type=str.upper, choices=LEVELS[1:], help=f"of verification{default}")


def filter_from(options: Namespace) -> Filter:
    return Filter(
        [number for numbers in getattr(options, "prefecture", None) or () for number in numbers],
        [name for names in options.category or () for name in names],
        options.min_severity,
        options.min_level,
        options.place or (),
    )
