"""Kinds of flood: `count` distinct valid frames that one receiver could send at the time `now`."""

from datetime import timedelta

from streams import Frame, clock
from streams.signals import ews, isdbt
from streams.signals.qzss import dcx
from tests.support import air
from tests.support.terrestrial import ac_data


def _qzss(messages):
    return [Frame("QZSS", data, 184) for data in messages]


def hypocentres(count, now):
    """Bulletins that all expire at one moment."""
    start = clock.to_datetime(now)
    origins = (start - timedelta(minutes=number) for number in range(count))
    return _qzss(
        air.report(2, start=start, origin_time=(at.day, at.hour, at.minute)) for at in origins
    )


def unfinished_texts(count, now):
    """The first page of one text after another, all on one subject."""
    start = clock.to_datetime(now)
    return _qzss(air.nankai("あ" * 12, minute=-number, start=start)[0] for number in range(count))


def nationwide(count, now):
    """J-Alerts for every prefecture: each bears on all the others, 47 times over."""
    fields = dcx.decode(air.j_alert(*range(1, 48), start=clock.to_datetime(now)))
    return _qzss(dcx.encode(fields | {"latitude": number}) for number in range(count))


def parts(count, now):
    """Ever more parts of one tsunami bulletin."""
    start = clock.to_datetime(now)
    return _qzss(
        air.tsunami(
            *range(number % 1000 + 1, number % 1000 + 6), warning=3 + number // 1000, start=start
        )
        for number in range(count)
    )


def radio(count, now):
    """EWS start signals, each for another area code."""
    hour = ews.Hour.of(clock.to_datetime(now))
    starts = (ews.Announcement("start2", area, hour) for area in range(1, count + 1))
    return [Frame("EWS", ews.encode(each), None) for each in starts]


def television(count, now):
    """ISDB-T hypocentre pages, of 500 earthquakes that are rewritten again and again."""
    kind, fields = isdbt.decode(isdbt.check(ac_data("hypocenter")).word)
    changes = ({"warning_id": number % 500, "depth": number // 500} for number in range(count))
    return [Frame("ISDBT", isdbt.encode(kind, fields | each), None) for each in changes]


FLOODS = (hypocentres, unfinished_texts, nationwide, parts, radio, television)
