"""Limits on what a receiver may send, shared by the feeder, the gateway and the worker."""

MAX_NAME_LENGTH = 64
MAX_RECORD_BYTES = 256 * 1024
"""One record of the frames topic: about 5,000 frames as Avro, or 3,300 lines."""
MAX_FRAME_BYTES = 256
"""The data of one frame in a batch. A QZSS frame has 32 bytes."""

MAX_REQUEST_BYTES = 1024 * 1024
MAX_UNPACKED_BYTES = 4 * 1024 * 1024
MAX_REQUEST_FRAMES = 5000
MAX_REQUEST_SECONDS = 30
"""For the body to arrive."""
MAX_OPEN_REQUESTS = 8
"""Of one receiver."""

FRAMES_PER_SECOND = 200
"""Of one receiver at the gateway. Four satellites send two."""
FRAME_BURST = 10_000
BYTES_PER_FRAME = 128
"""A request counts as at least one frame for this many bytes."""

HOLD = 6000
"""Milliseconds for which a feeder may keep back repeats and null messages. The fleet's frames from
just after a message must have arrived within the grace time, to show who was listening."""

NAME_RULE = f"a receiver's name has 1 to {MAX_NAME_LENGTH} printable characters"


def is_receiver_name(name: str) -> bool:
    return 0 < len(name) <= MAX_NAME_LENGTH and name.isprintable()
