"""Lifecycle: what is in force, and which alert replaced which.

No broadcast names its predecessor, and old and new reports are repeated side by side. So each
alert makes claims on subjects (this typhoon, that river, one coast). The claims on a subject are
put in order of report time, never of arrival, and the rules are applied from first to last.

In:     assembled alerts, and the time.
Out:    for each alert, those that it supersedes or is related to; and the active set, which has
        the real alert in force for each subject.
Keeps:  the claims on each subject. None of it is saved, because the alerts give it again.

    rules.py          the table: what a claim does to its subject
    claims.py         the claims that an alert makes
    subjects.py       the claims on each subject, in order
    active.py         the alert in force for each subject, as an event
    reassurances.py   no "no tsunami" beside a tsunami warning
    related.py        links between satellite and terrestrial warnings of one hazard
    retention.py      how long an alert is remembered

What a category claims, and for how long, is part of its meaning: see `streams/alerts`.
"""
