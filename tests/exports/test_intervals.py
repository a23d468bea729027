import csv

from streams.exports.intervals import to_csv
from tests.support.air import Air, report, tsunami


def test_each_subject_has_its_own_area_and_severity():
    heavy_rain, tornado, ishikawa, toyama = 2, 22, 170000, 160000
    warnings = (heavy_rain, ishikawa), (tornado, ishikawa), (tornado, toyama)
    air = Air(["roof"])
    air.send(report(10, state=1, entries=[{"warning": w, "area": area} for w, area in warnings]))
    air.send(tsunami(360, 361))
    rows = list(csv.DictReader("".join(to_csv([(1000, air.pipeline.active())])).splitlines()))
    assert len({row["subject"] for row in rows}) == 5
    assert sorted((row["area_code"], row["severity"]) for row in rows) == [
        ("160000", "MODERATE"),
        ("170000", "EXTREME"),
        ("170000", "MODERATE"),
        ("360", "SEVERE"),
        ("361", "SEVERE"),
    ]
