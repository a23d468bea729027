"""`saiki feed`: send a device's or a file's frames, to Kafka or through a gateway."""

import logging
import os
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote, urlsplit

from streams.cli import values
from streams.cli.inputs import (
    Recording,
    add_input_arguments,
    in_order_of_time,
    progress,
    reader_from,
)
from streams.cli.kafka_options import add_kafka_arguments, connection_from, read_secret
from streams.cli.logs import add_log_arguments, start_logging
from streams.errors import UserError
from streams.network import is_loopback
from streams.receivers.live import ublox

if TYPE_CHECKING:
    from streams.feeder.sender import Sender
    from streams.receivers.live.sources import Source

log = logging.getLogger(__name__)


def _gateway_url(text: str) -> str:
    try:
        url = urlsplit(text)
        is_plain = not (url.username or url.password or url.query or url.fragment)
        if url.scheme in ("http", "https") and url.hostname and url.port != 0 and is_plain:
            url.hostname.encode("idna")
            return text
    except ValueError:
        pass
    raise ArgumentTypeError("expected https://HOST[:PORT], with no token in it")


def add_device_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("live sources").add_argument
    add("--baud", type=values.positive_integer, default=9600, metavar="N", help="default: 9600")
    add("--ublox", choices=ublox.SETUP, type=str.lower, help="switch on L1S and SFRBX output")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "source",
        metavar="SOURCE",
        help="a file, a serial port, tcp://HOST:PORT, udp://[HOST][:PORT], "
        "gpsd://[HOST][:PORT][/DEVICE], or - for standard input",
    )
    parser.add_argument(
        "--receiver", type=values.receiver_name, metavar="NAME", help="needed with --broker"
    )
    add_input_arguments(parser)
    add_device_arguments(parser)
    add = parser.add_argument_group("spool, for live sources").add_argument
    add("--spool", type=Path, metavar="DIR", help="default: under ~/.local/state/saiki")
    add("--spool-size", type=values.positive_integer, default=64, metavar="MIB", help="default: 64")
    add = parser.add_argument_group("gateway, in place of Kafka").add_argument
    add("--gateway", type=_gateway_url, metavar="URL", help="of `saiki serve`; --tls-ca applies")
    add("--token-file", type=Path, metavar="FILE", help="or set SAIKI_TOKEN")
    add_kafka_arguments(parser, required=False)
    add_log_arguments(parser)


def _gateway_sender(options: Namespace) -> tuple["Sender", str]:
    from hashlib import sha256

    from streams.feeder.http import GatewaySender

    token = (read_secret(options.token_file, "SAIKI_TOKEN") or "").strip()
    if not token:
        raise UserError("--gateway needs a token: use --token-file or SAIKI_TOKEN")
    if not (token.isascii() and token.isprintable()) or " " in token:
        raise UserError("that is not a token: expected the one word that `saiki token` printed")
    url = urlsplit(options.gateway)
    if url.scheme == "http" and not is_loopback(url.hostname or ""):
        log.warning("with http:// the token travels unencrypted; use https://")
    if options.receiver:
        log.warning("--receiver is ignored: at a gateway, the token decides the name")
    sender = GatewaySender(options.gateway, token, connection_from(options).tls)
    return sender, f"gateway-{sha256(token.encode()).hexdigest()[:12]}"


def _kafka_sender(options: Namespace) -> tuple["Sender", str]:
    from streams.feeder.kafka import KafkaSender

    if not options.receiver:
        raise UserError("--broker needs --receiver NAME")
    sender = KafkaSender(connection_from(options), options.receiver)
    return sender, f"{options.topic_prefix}/{quote(options.receiver, safe='')[:240]}.spool"


def _sender(options: Namespace) -> tuple["Sender", str]:
    """The sender, and the default name of its spool, which no other receiver shares."""
    if options.broker and options.gateway:
        # A flag outranks a variable.
        if options.broker == os.environ.get("SAIKI_BROKER"):
            options.broker = None
        if options.gateway == os.environ.get("SAIKI_GATEWAY"):
            options.gateway = None
    if bool(options.broker) == bool(options.gateway):
        raise UserError("give either --broker HOST:PORT or --gateway URL")
    return _gateway_sender(options) if options.gateway else _kafka_sender(options)


def _feed_file(options: Namespace) -> None:
    from streams.feeder.recording import send_recording

    sender, _ = _sender(options)
    recording = Recording(options.source, options)
    with progress([recording]):
        frames = (frame for _, frame in in_order_of_time([recording]))
        sent = send_recording(frames, lambda: recording.dated, sender)
    if recording.frames:
        skipped = recording.frames - sent
        others = f", leaving out {skipped:,} of other L1S services" if skipped else ""
        as_one = " as from one receiver" if len(recording.receivers) > 1 else ""
        print(f"{recording.summary()}; sent {sent:,}{as_one}{others}", file=sys.stderr)
    if problem := recording.problem():
        raise UserError(f"{recording.name}: {problem}")


def state_home(option: str) -> Path:
    try:
        return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state")
    except RuntimeError:
        raise UserError(f"this user has no home folder; give {option} DIR") from None


def _feed_live(source: "Source", options: Namespace) -> None:
    import asyncio

    from streams.feeder.live import feed_live
    from streams.feeder.spool import Spool

    sender, spool_name = _sender(options)
    directory = options.spool or state_home("--spool") / "saiki" / spool_name
    with closing(Spool(directory, options.spool_size * 1024 * 1024)) as spool:
        asyncio.run(feed_live(source, lambda: reader_from(options), sender, spool))


def run(options: Namespace) -> int:
    from streams.receivers.live.locate import live_source
    from streams.receivers.live.sources import Pipe, SerialPort, Tcp

    start_logging(options)
    # The feeder says once that the broker is away, where aiokafka would say so at every attempt.
    logging.getLogger("aiokafka").propagate = options.log_level == "debug"
    logging.getLogger("aiokafka").addHandler(logging.NullHandler())

    source = live_source(options.source, options.baud, ublox.SETUP.get(options.ublox))
    if options.ublox and not isinstance(source, SerialPort | Tcp):
        raise UserError("--ublox needs a serial port or tcp://, which reach the receiver itself")
    if source is None or (isinstance(source, Pipe) and options.time is not None):
        _feed_file(options)
    elif options.time is not None:
        raise UserError("--time is for recordings: live frames are stamped as they arrive")
    else:
        _feed_live(source, options)
    return 0
