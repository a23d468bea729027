"""Which describer reads which message, and how a message finds its alert."""

from datetime import datetime
from functools import cache
from importlib import import_module
from typing import cast

from streams.alerts.event import System
from streams.alerts.joining import Join
from streams.alerts.meaning import Describer, Part
from streams.signals.frame import Signal
from streams.signals.qzss import l1s

_PACKAGES: dict[System, str] = {
    "QZSS_DCR": "dcr",
    "QZSS_DCX": "dcx",
    "EWS": "ews",
    "ISDBT_AC": "isdbt",
}
_TERRESTRIAL: dict[Signal, System] = {"EWS": "EWS", "ISDBT": "ISDBT_AC"}


@cache
def describer(system: System) -> Describer:
    # Imported on first use, to keep the start of a command short.
    return cast(Describer, import_module(f"streams.alerts.{_PACKAGES[system]}"))


@cache
def joining(system: System) -> Join | None:
    """None where every message names its own bulletin, as those of QZSS do."""
    if system not in _TERRESTRIAL.values():
        return None
    return cast(Join, import_module(f"streams.alerts.{_PACKAGES[system]}.joining").join)


def load_all() -> None:
    """For a service, whose first warning would otherwise wait for its describer."""
    for system in _PACKAGES:
        describer(system)


def read(signal: Signal, word: bytes, heard_at: datetime) -> Part:
    """Decode the `word` of a checked message."""
    if signal != "QZSS":
        return describer(_TERRESTRIAL[signal]).read(word, heard_at)
    system: System = "QZSS_DCR" if l1s.message_type(word) == l1s.DC_REPORT else "QZSS_DCX"
    return describer(system).read(word, heard_at)
