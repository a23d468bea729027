"""From what is in force to one notice for each change in a place. Plain code that is told the time.

`watcher.py` holds the rule. It asks `concerns.py` what an alert says of a place, `endings.py`
why a subject left force, and `belief.py` whether to believe either.
"""
