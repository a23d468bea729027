from streams import Frame, Settings
from streams.pipeline.sift.sifter import Sifter
from streams.signals.qzss import l1s
from streams.worker.report_queue import SLICE, ReportQueue
from tests.support import floods
from tests.support.air import NULL, T0, fleet, tsunami


def test_news_behind_a_flood_is_in_the_first_slice_and_the_flood_follows_whole():
    sifter, queue = Sifter(0, Settings()), ReportQueue(0)
    sifter.take(sifter.receiver("liar", T0), floods.hypocentres(4 * SLICE, T0), T0)
    sifter.take(sifter.receiver("honest", T0), [Frame("QZSS", tsunami(360))], T0)
    whole = sifter.report(T0)
    slices = [queue.shorten(whole).sightings]
    while queue:
        slices.append(queue.next_slice().sightings)
    assert ["honest"] in [each.receivers for each in slices[0]]
    assert max(map(len, slices)) == SLICE
    assert sorted(each for one in slices for each in one) == sorted(whole.sightings)


def test_a_few_damaged_copies_go_on_each_second():
    sifter, queue = Sifter(0, Settings()), ReportQueue(0)
    frames = [Frame("QZSS", l1s.to_bytes(l1s.to_word(NULL) ^ 1 << bit)) for bit in range(5)]
    for now in (T0, T0 + 1000):
        for name in fleet(40):
            sifter.take(sifter.receiver(name, now), frames, now)
        names = [each.receiver for each in queue.shorten(sifter.report(now)).damaged]
        assert names == sorted(fleet(16) * 2)
