"""Sending a file: in order, with no spool, and saying how far it got."""

import asyncio
import time
from collections.abc import Callable, Iterable

from streams import clock
from streams.errors import UserError
from streams.feeder.batching import in_batches, worth_sending
from streams.feeder.sender import NotSent, Sender, SlowDown
from streams.kafka.batches import encode_batch
from streams.signals.frame import Frame

_PATIENCE_SECONDS = 60


def send_recording(frames: Iterable[Frame], is_dated: Callable[[], bool], sender: Sender) -> int:
    """Return the number of frames sent, once Kafka has them all.

    `is_dated` says whether the frames so far have true times. If not, the broker's clock is used.
    """
    sent = 0
    # The loop runs only to send, because reading may block.
    with asyncio.Runner() as runner:
        try:
            for batch, last in in_batches(filter(worth_sending, frames)):
                # A wrong address is reported at once; a link that has worked gets time to return.
                patience = _PATIENCE_SECONDS if sent else 0
                runner.run(_send(sender, batch, is_dated(), last, patience))
                sent += len(batch)
        except NotSent as error:
            if not sent:
                raise
            raise UserError(
                f"{error}. The first {sent:,} frames were sent; sending them again does no harm"
            ) from error
        finally:
            runner.run(sender.close())
    return sent


async def _send(
    sender: Sender, frames: list[Frame], dated: bool, last: bool, patience: int
) -> None:
    if not dated:
        frames = [frame._replace(heard_at=None) for frame in frames]
    deadline = time.monotonic() + patience
    while True:
        try:
            await sender.connect()
            await sender.send(encode_batch(frames, sent_at=clock.now(), recording=dated, last=last))
            return
        except SlowDown as request:
            await asyncio.sleep(request.seconds)
            deadline += request.seconds
        except NotSent:
            if time.monotonic() >= deadline:
                raise
            await asyncio.sleep(1)
