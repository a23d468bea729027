"""Cross-check: the fleet's word on one message.

A valid CRC shows that a frame is undamaged, not that it is true: anyone with a radio can fake
every satellite for the receivers within reach. But a true message reaches nearly the whole fleet
at once, and a forged one reaches a few. So trust is a share of the fleet.

In:     the sightings, listeners, deliveries and damaged frames of all partitions.
Out:    for each message, its level, and which alerts it may overrule.
Keeps:  the evidence for each message, the sites that are listening, the deliveries of the last
        half hour, and the damaged frames of the last seconds.

    levels.py      the rules: what is CONFIRMED, what is DISPUTED, what may overrule what
    evidence.py    who has heard a message, over all partitions
    fleet.py       which sites are listening, over all partitions
    reach.py       how much of the fleet a true frame reached at a given time
    counting.py    when a message is measured against those two
    repair.py      a vote among damaged frames
"""
