"""Single warnings, for tests that follow one at a time."""

from streams import clock
from streams.kafka import topics
from streams.kafka.batches import encode_batch
from streams.signals.frame import Frame
from streams.signals.qzss import dcx, l1s
from tests.support.kafka import produce, wait_until
from tests.support.worker import read_topic

ISSUE, TEST = 1, 0
_MINUTES_A_WEEK = clock.WEEK // clock.MINUTE
_MONDAY = 4 * clock.DAY


def warning_frame(municipality, alert_type=ISSUE):
    """An L-Alert that begins now and lasts a day. Each municipality is another subject."""
    onset = (clock.now() - _MONDAY) // clock.MINUTE % _MINUTES_A_WEEK + 1
    fields = {"alert_type": alert_type, "country": dcx.JAPAN, "provider": 1, "hazard": 68}
    fields |= {"severity": 3, "onset_minute": onset, "duration": 3, "library": 1, "version": 1}
    data = dcx.encode(fields | {"municipality": municipality}, l1s.PREAMBLES[0], 0)
    return Frame("QZSS", data, 184)


def send(connection, *frames, receiver="roof"):
    produce(connection, topics.FRAMES.name(connection.prefix), [(receiver, encode_batch(frames))])


def announced(connection):
    """The municipality of each event that wakes people, in order, duplicates included."""
    events = read_topic(connection, "alerts")
    return [int(event["areas"][0]["code"]) for event in events if "NEW" in event["changes"]]


def warn(connection, municipality):
    """Send a warning, and wait for its alert."""
    send(connection, warning_frame(municipality))
    wait_until(lambda: municipality in announced(connection))
