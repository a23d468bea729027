"""Cross-check: the fleet's word on one message.

A valid CRC shows that a frame is undamaged, not that it is true: anyone with a radio can fake
every satellite for one receiver. Only other receivers can vouch for a message.

In:     the sightings, listeners and damaged frames of all partitions.
Out:    for each message, its level, and which alerts it may overrule.
Keeps:  the evidence for each message, the listeners of the last half hour, and the damaged
        frames of the last seconds.

    levels.py      the rules: what is CONFIRMED, what is DISPUTED, what may overrule what
    evidence.py    who has heard a message, over all partitions
    fleet.py       who was listening, over all partitions
    witnesses.py   sets the one against the other: how many could have heard each message
    repair.py      a vote among damaged frames
"""
