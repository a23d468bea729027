"""Every field of every captured frame, and of seeded random messages, against azarashi 0.17.1.

`DIFFERENTIAL_MESSAGES=100000 pytest tests/alerts/dcr/test_peer.py` is the long run. These
differences are intended:

    Case                                 azarashi                 Saiki
    Arrival 00:00 in a tsunami lifting   midnight                 null: it is only a filler
    Typhoon pressure 0                   0 hPa                    null
    Assumed hypocentre                   M1.0 at 10 km, flagged   null, flagged
    "Unknown", "none" and "no data"      a name                   null
    Long notices                         broken into lines        one line
    Northwest Pacific potential 7        its own English          our own English
    A report about six months away       the year by its month    the nearest year
"""

import os
from random import Random

import pytest

from streams.signals.qzss import dcr, l1s
from tests.alerts.dcr.bulletins import captured
from tests.support.shared import CAPTURES

pytest.register_assert_rewrite("tests.alerts.dcr.peer")
from tests.alerts.dcr import generate, peer  # noqa: E402

MESSAGES = int(os.environ.get("DIFFERENTIAL_MESSAGES", "1200"))
# The MT43 frames of each capture, as its README counts them.
FRAMES = {
    "four_sats_20230919.ubx": 36,
    "prn186_20230919.prn32": 9,
    "three_sats_20260531_journal.log": 28,
    "one_sat_0628_continuous.hex": 33,
    "typhoon_20261109.csv": 6,
    "noto_20240101.csv": 104,
    "mixed_20260924.nmea": 68,
    "drill_0307_nankai.nmea": 98,
    "singles_2019_2022.csv": 20,
    "singles_from_bug_reports.csv": 5,
}


@pytest.mark.parametrize("name", CAPTURES)
def test_every_captured_frame_reads_as_in_azarashi(name):
    assert len(captured(name)) == FRAMES.get(name, 0)
    for frame, heard_at in captured(name):
        peer.compare(frame, heard_at)


@pytest.mark.parametrize("name", FRAMES)
def test_the_encoder_reproduces_every_captured_frame(name):
    for frame, _ in captured(name):
        word = l1s.to_word(frame)
        again = dcr.encode(dcr.decode(frame), preamble=frame[0], counter=word >> 24 & 0x3F)
        assert l1s.to_word(again) == word


@pytest.mark.parametrize("category", dcr.LAYOUTS)
def test_random_valid_messages_read_as_in_azarashi(category):
    random = Random(category)
    for _ in range(-(-MESSAGES // len(dcr.LAYOUTS))):
        peer.compare(*generate.valid_message(random, category))
