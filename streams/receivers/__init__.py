"""From the bytes of a device or a file to frames.

Each step knows nothing of the tool that wrote its input:

    unpack              archives, workbook, unpack, within an allowance
    decode the text     utf16, text
    split into records  scanner for packets; lines, json_* and dumps for text
    find the frame      finder, with text and spellings
    and what is known   surroundings, with columns, timestamps and satellites
    settle its time     dating, then ordering

`Reader` is the steps that never wait, for live input too. `LogFile` is all of them, for a file.
"""

from streams.receivers.damage import Damage
from streams.receivers.reader import FORMATS, Reader

__all__ = ["FORMATS", "Damage", "Reader"]
