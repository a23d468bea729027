from streams.avro import codec
from streams.worker.headers import headers
from tests.support.examples import EXAMPLES

WARNING = EXAMPLES["early-warning-unconfirmed"]


def test_headers():
    assert dict(headers(WARNING)) == {
        "content-type": b"application/avro",
        "ce_specversion": b"1.0",
        "ce_type": b"saiki.alert",
        "ce_source": b"/saiki/QZSS_DCR",
        "ce_id": WARNING["event_id"].encode(),
        "ce_subject": WARNING["alert_id"].encode(),
        "ce_time": b"2024-01-01T07:06:00Z",
        "category": b"earthquake_early_warning",
        "severity": b"SEVERE",
        "verification": b"UNCONFIRMED",
        "status": b"ACTUAL",
    }
    drill = dict(headers(EXAMPLES["drill-all-clear"]))
    assert (drill["ce_type"], drill["status"]) == (b"saiki.drill", b"DRILL")


def test_an_active_records_id_is_the_same_however_it_is_framed():
    for confluent_framing in None, b"\x00\x00\x00\x00\x07":
        value = codec("alert_event").encode(WARNING, confluent_framing)
        assert headers(WARNING, "a", value) == headers(WARNING, "a")


def test_cloudevents_ids_differ_wherever_the_records_do():
    records = [(WARNING, None), (WARNING, "a"), (WARNING, "b"), (WARNING | {"areas": []}, "a")]
    assert len({dict(headers(*record))["ce_id"] for record in records}) == len(records)
