"""Wait for a Kafka that is down when a command starts."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from typing import TypeVar

from streams.kafka.connection import BrokerRefused, BrokerUnreachable

_Result = TypeVar("_Result")
_RETRY_SECONDS = 1

log = logging.getLogger("streams.broker.outage")


async def when_reachable(start: Callable[[], Awaitable[_Result]]) -> _Result:
    """Call `start` until Kafka answers. A wrong password or certificate is raised all the same."""
    reported = None
    while True:
        try:
            return await start()
        except BrokerRefused:
            raise
        except BrokerUnreachable as error:
            if str(error) != reported:
                log.warning("waiting for Kafka: %s", error)
            reported = str(error)
        await asyncio.sleep(_RETRY_SECONDS)
