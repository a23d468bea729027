"""The body of a request to the gateway, as records of the frames topic."""

import asyncio
import multiprocessing
import os
import signal
import threading
from collections import Counter
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from typing import NamedTuple

from streams import avro, limits
from streams.errors import UserError
from streams.feeder.batching import in_batches, worth_sending
from streams.kafka.batches import encode_batch
from streams.receivers import Damage, Reader
from streams.signals.frame import Frame

_LIGHT_BYTES = 8 * 1024
_CHUNK_BYTES = 32 * 1024
_GZIP = b"\x1f\x8b\x08"
_UBX = b"\xb5\x62"


class Upload(NamedTuple):
    records: list[bytes]
    accepted: int
    ignored: int
    """Intact frames of other L1S services."""
    damaged: dict[str, int]


class Unusable(NamedTuple):
    status: int
    reason: str


_TOO_MANY = Unusable(413, f"a request may hold {limits.MAX_REQUEST_FRAMES:,} frames")


def parse(body: bytes) -> Upload | Unusable:
    if not body.startswith(avro.MARKER):
        return _parse_stream(body)
    try:
        return _parse_batch(body)
    except avro.BadRecord as error:
        # A binary log that is cut in the middle of a record may begin with any two bytes.
        upload = _parse_stream(body) if error.reason == "unknown_schema" else None
        return upload if isinstance(upload, Upload) else Unusable(400, str(error))


def _parse_batch(body: bytes) -> Upload | Unusable:
    batch = avro.codec("frame_batch").decode(body)
    frames = [Frame(**frame) for frame in batch["frames"]]
    if len(frames) > limits.MAX_REQUEST_FRAMES:
        return _TOO_MANY
    if any(len(frame.data) > limits.MAX_FRAME_BYTES for frame in frames):
        return Unusable(413, f"a frame may have {limits.MAX_FRAME_BYTES} bytes")
    try:
        return _upload(frames, {}, batch["sent_at"], batch["recording"], batch["last"])
    except (ValueError, TypeError, OverflowError):
        return Unusable(400, "a number in the batch is too large for its Avro type")


def _parse_stream(body: bytes) -> Upload | Unusable:
    reader = Reader(max_unpacked=limits.MAX_UNPACKED_BYTES)
    frames: list[Frame] = []
    damaged: Counter[str] = Counter()
    for start in range(0, len(body) + _CHUNK_BYTES, _CHUNK_BYTES):
        chunk = body[start : start + _CHUNK_BYTES]
        try:
            items = reader.feed(chunk) if chunk else reader.close()
        except UserError as error:
            return Unusable(400, str(error))
        frames += [item for item in items if isinstance(item, Frame)]
        damaged.update(item.reason for item in items if isinstance(item, Damage))
        if damaged["too_large"]:
            return Unusable(413, reader.failure or "the body is too large")
        if len(frames) > limits.MAX_REQUEST_FRAMES:
            return _TOO_MANY
    if not frames:
        return Unusable(400, f"no frames: {reader.diagnosis()}")
    return _upload(frames, dict(damaged))


def _upload(
    frames: list[Frame],
    damaged: dict[str, int],
    sent_at: int | None = None,
    recording: bool = False,
    last: bool = False,
) -> Upload:
    wanted = list(filter(worth_sending, frames))
    # An empty batch matters only as the end of a recording.
    batches = list(in_batches(wanted)) or ([([], True)] if last else [])
    records = [
        encode_batch(batch, sent_at=sent_at, recording=recording, last=last and final)
        for batch, final in batches
    ]
    return Upload(records, len(wanted), len(frames) - len(wanted), damaged)


def _is_light(body: bytes) -> bool:
    """A few bytes of gzip or of compressed sound can be a great deal of work."""
    return len(body) <= _LIGHT_BYTES and (
        body.isascii()
        or body.startswith(avro.codec("frame_batch").header)
        or (body.startswith(_UBX) and _GZIP not in body)
    )


def _serve_parent() -> None:
    """Leave Ctrl-C to the server, yield the CPU to it, and never outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.nice(5)

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(0)

    threading.Thread(target=end_with_parent, daemon=True).start()


class Parser:
    """Parses what a live receiver sends on the spot, and anything heavier in another process.

    A thread would not do: it would hold the interpreter's lock against every other request.
    """

    def __init__(self) -> None:
        self._pool: ProcessPoolExecutor | None = None

    async def parse(self, body: bytes, turn: asyncio.Lock) -> Upload | Unusable:
        """`turn` is the receiver's own, so that it has one place in the queue at most."""
        if _is_light(body):
            return parse(body)
        async with turn:
            pool = self._pool = self._pool or ProcessPoolExecutor(
                2, multiprocessing.get_context("spawn"), _serve_parent
            )
            try:
                return await asyncio.get_running_loop().run_in_executor(pool, parse, body)
            except BrokenExecutor:
                if pool is self._pool:
                    self.close()
                return Unusable(503, "the parser has stopped; try again")

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(wait=False, cancel_futures=True)
            self._pool = None
