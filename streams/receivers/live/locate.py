"""What the SOURCE of `saiki feed` names."""

import os
import stat
from pathlib import Path
from urllib.parse import urlsplit

from streams.errors import UserError
from streams.receivers.live.sources import Gpsd, Pipe, SerialPort, Source, Tcp, Udp
from streams.receivers.live.ublox import Setup

_DEFAULT_PORTS = {"tcp": None, "udp": 2112, "gpsd": 2947}
_FORMS = "tcp://HOST:PORT, udp://[HOST][:PORT], gpsd://[HOST][:PORT][/DEVICE] or serial://PATH"


def live_source(text: str, baud: int, setup: Setup | None) -> Source | None:
    """None for a file, be it named or redirected. `setup` is written to the receiver."""
    if text.startswith("serial://") and (path := text.removeprefix("serial://")):
        return SerialPort(path, baud, setup)
    if "://" in text:
        return _network_source(text, setup)
    try:
        mode = (os.fstat(0) if text == "-" else Path(text).stat()).st_mode
    except OSError:
        # A receiver may be plugged in later.
        return SerialPort(text, baud, setup) if text.startswith("/dev/") else None
    if stat.S_ISFIFO(mode) or (text == "-" and (stat.S_ISSOCK(mode) or os.isatty(0))):
        return Pipe(text)
    if stat.S_ISCHR(mode) and text not in ("-", os.devnull):
        return SerialPort(text, baud, setup)
    return None


def _network_source(text: str, setup: Setup | None) -> Source:
    try:
        url = urlsplit(text)
        default_port = _DEFAULT_PORTS[url.scheme]
        port = default_port if url.port is None else url.port
        host = url.hostname or "127.0.0.1"
        host.encode("idna")
        path = url.path.rstrip("/")
        if not port or url.query or (path and url.scheme != "gpsd"):
            raise ValueError
    except (KeyError, ValueError):
        raise UserError(f"{text} is not of the form {_FORMS}") from None
    if url.scheme == "tcp":
        return Tcp(host, port, setup)
    return Udp(host, port) if url.scheme == "udp" else Gpsd(host, port, path)
