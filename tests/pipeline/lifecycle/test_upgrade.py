"""A checkpoint holds messages and no meanings, so an upgrade corrects what is in force.

`released-checkpoint.hex` was written by the first release, after these reports:

    hour 0    Sakurajima at level 3, a megaquake warning, an emergency warning for Nara, a missile
    hour 3    level 5, and a new Nankai investigation
    hour 4    level 5 is cancelled, and the investigation closed
    hour 24   the Tone floods; a tsunami warning for Toyama and Noto, then lifted for Noto

That release then had the missile, the flood without Tokyo, and a tsunami headline that named Noto.
"""

from pathlib import Path

from streams import Settings
from streams.pipeline.reports import Report
from streams.pipeline.tracker import Tracker
from streams.worker import checkpoint


def test_an_upgraded_tracker_has_the_corrected_active_set_and_wakes_nobody():
    stored = bytes.fromhex(Path(__file__).with_name("released-checkpoint.hex").read_text())
    state, position = checkpoint.unpack(stored)
    tracker = Tracker(Settings(), state)
    events = tracker.step(Report(), position.logged_at).events
    assert {subject: event["severity"] for subject, event in tracker.active.items()} == {
        "volcano/506": "SEVERE",
        "nankai_trough/advisory": "EXTREME",
        "weather/2/290000": "EXTREME",
        "flood/830303000101": "EXTREME",
        "tsunami/350": "SEVERE",
    }
    assert 13 in tracker.active["flood/830303000101"]["prefectures"]
    assert "能登" not in tracker.active["tsunami/350"]["headline"]["ja"]
    assert not [each for each in events if {"NEW", "CONTENT"} & set(each["changes"])]
