import pytest

from streams.kafka import on_air


def test_a_flood_cannot_push_out_the_alerts_that_have_long_been_silent():
    times = {f"flood-{n}": 1_800_000_000_000 for n in range(2000)} | {"volcano": 1_700_000_000_000}
    header = on_air.to_header(times)
    assert len(header[1]) < 32 * 1024
    assert on_air.from_headers([("other", b"x"), header])["volcano"] == times["volcano"]


@pytest.mark.parametrize("value", [None, b"\xff", b"[]", b'{"a":"1"}', b'{"a":1e99}', b"[" * 9999])
def test_a_header_that_cannot_be_read_says_nothing(value):
    assert on_air.from_headers([(on_air.HEADER, value)]) == {}
