"""The value of a record of the frames topic, in each form that a producer may give it."""

import re

from streams import limits
from streams.avro import MARKER, BadRecord
from streams.kafka.batch_schemas import BatchSchemas
from streams.kafka.batches import Batch, decode_batch
from streams.kafka.registry import split_framing
from streams.receivers import Damage, Reader
from streams.receivers.logged import time_in_doubt
from streams.receivers.text import read_record
from streams.signals.frame import Frame

Text = list[Frame | Damage]

_ONLY_FRAMES = re.compile(rb"(?:(?:\$QZQSM,\d+,)?[0-9A-Fa-f]{63,64}(?:\*\w\w)?(?:[\r\n]++|\Z))++")


def read_value(value: bytes, schemas: BatchSchemas) -> Batch | Text:
    """Raises BadRecord."""
    if value.startswith(MARKER):
        return decode_batch(value)
    if not (framed := split_framing(value)):
        return _read_text(value)
    schema_id, body = framed
    try:
        return schemas.decode(schema_id, body)
    except BadRecord:
        # Confluent frames JSON in the same way, and text in UTF-16 also begins with a zero.
        text = _read_text(body if body.startswith((b"{", b"[")) else value)
        if not _frames(text):
            raise
        return text


def _read_text(value: bytes) -> Text:
    """Each frame has the satellite and the time that the same text would give it in a file."""
    lines = read_record(value)
    if _ONLY_FRAMES.fullmatch(value) or not _frames(lines):
        return lines
    reader = Reader(max_unpacked=limits.MAX_RECORD_BYTES)
    as_file = reader.feed(value) + reader.close()
    frames = _frames(as_file)
    if [frame.data for frame in frames] != [frame.data for frame in _frames(lines)]:
        return lines
    # Nobody is here to confirm a guessed time, and a wrong one makes a new warning look over.
    frames = [
        Frame(*each[:3], None if reader.guesses or time_in_doubt(each) else each.heard_at)
        for each in frames
    ]
    # A table's header and the other lines of a JSON document hold no frame, and are no damage.
    judged = as_file if reader.format in ("csv", "json") else lines
    return [*frames, *(item for item in judged if isinstance(item, Damage))]


def _frames(items: Text) -> list[Frame]:
    return [item for item in items if isinstance(item, Frame)]
