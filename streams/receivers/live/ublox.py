"""UBX commands that switch on L1S reception and RXM-SFRBX output.

They change the receiver's RAM alone, so they must be sent again after each reset.
"""

import struct
from typing import NamedTuple

_CFG = 0x06
_CFG_MSG, _CFG_GNSS, _CFG_VALSET = 0x01, 0x3E, 0x8A
_RAM = 1

_SFRBX_UART1, _SFRBX_UART2, _SFRBX_USB = 0x20910232, 0x20910233, 0x20910234
_QZSS, _QZSS_L1CA, _QZSS_L1S = 0x10310024, 0x10310012, 0x10310014
_UBX_OUT_ON_UART2 = 0x10760001


class Setup(NamedTuple):
    commands: bytes
    if_unanswered: bytes = b""


def _packet(group: int, number: int, payload: bytes) -> bytes:
    body = struct.pack("<BBH", group, number, len(payload)) + payload
    first = second = 0
    for byte in body:
        first = (first + byte) & 0xFF
        second = (second + first) & 0xFF
    return b"\xb5\x62" + body + bytes([first, second])


def _switch_on(*keys: int) -> bytes:
    values = b"".join(struct.pack("<IB", key, 1) for key in keys)
    return _packet(_CFG, _CFG_VALSET, bytes([0, _RAM, 0, 0]) + values)


_M8_SFRBX = _packet(_CFG, _CFG_MSG, bytes([0x02, 0x13, 1]))  # On the port that it arrives by.
# All channels in use, one block: QZSS (5), 0 to 3 channels, enabled, L1 C/A (1) and L1S (4).
_M8_L1S = _packet(_CFG, _CFG_GNSS, bytes([0, 0, 0xFF, 1, 5, 0, 3, 0, 1, 0, 1 | 4, 0]))
_L1S = _switch_on(_QZSS, _QZSS_L1CA, _QZSS_L1S)

# Signals come last, because a change to them restarts the receiver's GNSS part. An M10 has no USB
# and one UART, and one unknown key voids a whole command.
SETUP = {
    "m8": Setup(_M8_SFRBX + _M8_L1S),
    # A factory UART2 takes commands but sends no UBX, not even an answer. That is changed only
    # where we seem to be on it, because others have a slow radio for corrections there.
    "f9": Setup(
        _switch_on(_SFRBX_UART1, _SFRBX_UART2, _SFRBX_USB) + _L1S, _switch_on(_UBX_OUT_ON_UART2)
    ),
    "m10": Setup(_switch_on(_SFRBX_UART1) + _L1S),
}

ANSWER = b"\xb5\x62\x05"
"""How ACK-ACK and ACK-NAK begin."""

REFUSALS = [
    _packet(0x05, 0x00, bytes([_CFG, command])) for command in (_CFG_MSG, _CFG_GNSS, _CFG_VALSET)
]
"""The ACK-NAK packets with which a receiver turns those commands down."""
