"""The sifter by itself: frames in, reports out."""

from streams import Frame, Settings, clock
from streams.pipeline.sift.sifter import Sifter
from streams.signals.qzss import l1s
from tests.support.air import NULL, T0, tsunami


def take(sifter, name, data, satellite=184, at=T0):
    return sifter.take(sifter.receiver(name, at), [Frame("QZSS", data, satellite)], at)


def test_copies_collapse_into_one_sighting_whatever_their_preamble():
    sifter, word = Sifter(3, Settings()), l1s.to_word(tsunami(360))
    for counter, (name, satellite) in enumerate([("b", 184), ("a", 185), ("a", 184)]):
        take(sifter, name, l1s.seal(word, counter=counter), satellite)
    report = sifter.report(T0)
    (sighting,) = report.sightings
    assert (report.partition, sighting.receivers, sighting.satellites) == (
        3,
        ["a", "b"],
        [184, 185],
    )
    assert sifter.report(T0).is_empty


def test_news_is_urgent_and_a_repeat_is_not():
    sifter = Sifter(0, Settings())
    take(sifter, "a", tsunami(360))
    assert sifter.urgent
    sifter.report(T0)
    take(sifter, "a", tsunami(360), at=T0 + 4000)
    assert not sifter.urgent
    assert sifter.report(T0 + 4000).sightings[0].repeated_at == T0 + 4000


def test_a_damaged_frame_is_refused_and_kept_for_repair():
    sifter, damaged = Sifter(0, Settings()), l1s.to_bytes(l1s.to_word(NULL) ^ 1 << 100)
    assert [each.reason for each in take(sifter, "a", damaged)] == ["bad_crc"]
    report = sifter.report(T0)
    assert ([each.data for each in report.damaged], report.sightings) == ([damaged], [])


def test_the_forms_of_a_message_are_forgotten_with_it():
    sifter = Sifter(0, Settings())
    for hour in range(48):
        now = T0 + hour * clock.HOUR
        word = l1s.to_word(tsunami(360, minute=60 * hour))
        forms = [Frame("QZSS", l1s.seal(word, counter=counter), 184) for counter in range(16)]
        assert not sifter.take(sifter.receiver("a", now), forms, now)
        sifter.expire(now)
    # Those of this hour and the two before it.
    assert len(sifter._checked["QZSS"]) == 3 * 16
