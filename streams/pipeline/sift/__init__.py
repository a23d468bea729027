"""Sift: check the frames of one partition, count the copies, and know who is listening.

In:     frames, each with its receiver.
Out:    reports (`pipeline/reports.py`): a sighting for each message whose count has changed, the
        sites that are listening, and damaged frames that a vote may mend. Bad frames come back as
        refusals.
Keeps:  the copies of what is on the air, and the receivers of the last day. None of it is saved,
        because later frames rebuild it.

Nothing is decoded here. This is the only stage whose work grows with the size of the fleet.

    sifter.py      the way of a frame
    copies.py      who has heard one message
    receivers.py   each receiver's health, and its daily limit of new messages
    problems.py    when a receiver is silent or suspect
    listeners.py   which sites are listening, and how many of them each frame reaches
"""
