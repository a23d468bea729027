"""Assembly by itself: an alert's evidence in, its facts out."""

from streams import Frame, Settings
from streams.pipeline.assemble.alerts import Alerts
from streams.pipeline.assemble.bulletin import assemble
from streams.pipeline.sift.sifter import Sifter
from tests.support.air import T0, nankai, tsunami


def filed(*messages):
    alerts, sifter = Alerts(), Sifter(0, Settings())
    sifter.take(sifter.receiver("a", T0), [Frame("QZSS", each) for each in messages], T0)
    for sighting in sifter.report(T0).sightings:
        (destination,) = alerts.destinations(sighting)
        alert = alerts.file(destination, sighting, T0)
        alert.evidence[sighting.message].merge(0, sighting, 1, Settings())
    return list(alerts.by_id.values())


def test_messages_with_one_report_time_are_one_alert():
    alerts = filed(tsunami(360), tsunami(340, minute=1), tsunami(350))
    assert [len(each.evidence) for each in alerts] == [2, 1]


def test_a_missing_page_is_waited_for_and_then_named():
    first, _, third = nankai("あ" * 18)
    (alert,) = filed(third, first)
    waiting = assemble(alert, Settings(), T0)
    assert (waiting.facts.assembly["state"], max(waiting.deadlines)) == ("PARTIAL", T0 + 600_000)
    assembly = assemble(alert, Settings(), T0 + 600_000).facts.assembly
    assert (assembly["state"], assembly["missing_pages"]) == ("INCOMPLETE", [2])
