from streams.pipeline.reports import Listeners, Report, Sighting
from streams.worker.rejects import piece_by_piece


def test_a_bug_costs_only_the_sighting_that_runs_into_it():
    first, bad, last = (
        Sighting("QZSS", message, message, 1, ["a"], [184], 0, False, 0, 0)
        for message in (b"first", b"bad", b"last")
    )

    def use(report):
        if bad in report.sightings:
            raise KeyError("bug")
        return report

    listeners = Listeners({}, True)
    used, failures = piece_by_piece(use, Report(3, [first, bad, last], listeners=listeners))
    assert used == [Report(3, listeners=listeners), Report(3, [first]), Report(3, [last])]
    assert [failure.message for failure in failures] == [b"bad"]
