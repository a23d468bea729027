"""`saiki token`: issue, list and revoke receivers' tokens for the gateway."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from streams.cli import values
from streams.errors import UserError, printable
from streams.web import tokens


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("action", choices=("issue", "list", "revoke"))
    parser.add_argument(
        "name", nargs="?", type=values.receiver_name, metavar="NAME", help="the receiver's name"
    )
    parser.add_argument(
        "--site", type=values.receiver_name, help="with issue: receivers of one site count as one"
    )
    parser.add_argument(
        "--tokens", type=Path, required=True, metavar="FILE", help="as given to `saiki serve`"
    )


def run(options: Namespace) -> int:
    if options.action == "list":
        for entry in tokens.issued(options.tokens):
            if options.name in (None, entry.receiver):
                site = f"\t{entry.site}" if entry.site else ""
                print(f"{entry.receiver}\t{printable(entry.issued_at)}{site}")
    elif options.name is None:
        raise UserError(f"name the receiver: saiki token {options.action} NAME --tokens FILE")
    elif options.action == "issue":
        print(tokens.issue(options.tokens, options.name, options.site))
        print(f"Give this to {options.name}. It cannot be shown again.", file=sys.stderr)
    else:
        tokens.revoke(options.tokens, options.name)
        print(f"The token of {options.name} is revoked.", file=sys.stderr)
    return 0
