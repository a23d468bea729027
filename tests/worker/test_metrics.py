from collections import Counter

from streams.clock import to_datetime
from streams.worker import metrics


def labels(metric):
    return [sample.labels for family in metric.collect() for sample in family.samples]


def test_10000_receivers_give_a_bounded_number_of_series():
    receivers = [
        {
            "receiver": f"r{n}",
            "last_heard_at": to_datetime(0),
            "signals": ["QZSS"],
            "frames": 10_000,
            "bad_frames": n,
            "disputed_frames": n % 2,
            "clock_skew_ms": -n,
        }
        for n in range(10_000)
    ]
    metrics.show_receivers(receivers, 0)
    worst = {f"r{n}" for n in range(9990, 10_000)}
    for gauge in (metrics.BAD_SHARE, metrics.CLOCK_SKEW):
        assert {each["receiver"] for each in labels(gauge)} == worst
    assert len(labels(metrics.DISPUTED_SHARE)) == 10


def test_invented_satellite_numbers_share_one_label():
    metrics.count_frames({"idle": Counter(range(1, 256))})
    idle = {each["satellite"] for each in labels(metrics.FRAMES) if each["outcome"] == "idle"}
    assert idle - {"none"} == {"other", *map(str, range(183, 203))}
