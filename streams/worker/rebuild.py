"""New alerts, while the tracker goes through days of reports because it had no recent checkpoint.

A second tracker starts shortly before the end of the log, which is enough to learn the fleet. It
knows nothing of earlier alerts, so its events name none that they replace, and it leaves the active
topic alone. The real tracker publishes those events again, in full, when it gets there.
"""

import logging
from contextlib import aclosing

from streams.kafka import topics
from streams.kafka.connection import Connection
from streams.worker import sightings_log
from streams.worker.cursor import Cursor
from streams.worker.log_tracker import LogTracker
from streams.worker.publisher import Publisher

_LEARNED_REPORTS = 1500
"""Over a minute of the log, in which every partition lists its listeners."""
_RECENT_REPORTS = 500
"""Their alerts are published too, in case the last worker did not get to them."""

log = logging.getLogger("streams.broker.tracking")


async def publish_news_meanwhile(
    connection: Connection, publisher: Publisher, cursor: Cursor
) -> None:
    log.warning("rebuilding the state from %d reports; new alerts go ahead of them", cursor.lag)
    tracker, recent = LogTracker(cursor.tracker.options), cursor.newest.offset - _RECENT_REPORTS
    began_at, new_alerts = 0, set()
    async with aclosing(sightings_log.follow(connection, recent - _LEARNED_REPORTS)) as reports:
        async for records in reports:
            if not cursor.rebuilding.is_set():
                break
            began_at, batch = began_at or records[0].timestamp, await tracker.step(records)
            # Of a message that came earlier, a report need not list every site.
            new_alerts |= {
                event["alert_id"]
                for event, offset, arrived_at, _ in batch.alerts
                if "NEW" in event["changes"] and offset >= recent and (arrived_at or 0) >= began_at
            }
            news = [each for each in batch.alerts if each.event["alert_id"] in new_alerts]
            await publisher.publish(topics.ALERTS, news)
    log.info("the state has been rebuilt")
