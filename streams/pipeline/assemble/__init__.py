"""Assemble: put the messages that were issued together into one alert.

A bulletin too long for one frame is split, into entries with no numbers or into numbered pages.

In:     sightings, and the cross-check's level for each message.
Out:    for each alert, the facts that an event is made from: which parts count, whether more may
        come, and how well they are verified.
Keeps:  the alerts, each with the evidence for its parts and the facts last published of it.

    alerts.py         which alert a message belongs to
    alert.py          one alert, as it is remembered
    parts.py          which of its parts count: the most trusted, and the later where two disagree
    completeness.py   whether more parts may come
    bulletin.py       all of that for one alert at one moment, and what becomes of weaker parts
"""
