import pytest

from streams.cli.sites import read_sites
from streams.errors import UserError
from tests.support.command import replay, saiki


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_the_map_is_read_as_editors_and_spreadsheets_save_it(encoding, end, tmp_path):
    lines = ["# The town hall", "屋上 1, 市役所", "", ",", '"a,b",市役所', "屋上 1,市役所"]
    (path := tmp_path / "sites").write_bytes(end.join(lines).encode(encoding))
    assert read_sites(path) == {"屋上 1": "市役所", "a,b": "市役所"}


@pytest.mark.parametrize("delimiter", ",;\t")
def test_a_header_says_which_column_is_which(delimiter, tmp_path):
    (path := tmp_path / "sites").write_text(
        "Site,note,Receiver\nhome,,roof\n".replace(",", delimiter)
    )
    assert read_sites(path) == {"roof": "home"}


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"a,x\nb;x", "line 2: expected receiver,site"),
        (b"a,x\na,y", "line 2: a is already in the site x"),
        (b"a,", "line 1: a receiver's name"),
        (b'a,"x\nb,x', "line 1: unexpected end"),
        (b"receiver,site\n", "names no receiver"),
        ("屋上,市役所".encode("cp932"), "not UTF-8"),
    ],
)
def test_a_mistake_in_the_map_is_refused(content, reason, tmp_path):
    (path := tmp_path / "sites").write_bytes(content)
    with pytest.raises(UserError, match=reason):
        read_sites(path)


def test_replay_takes_the_map_and_the_share(tmp_path):
    noto = "C6ACA884E60001E8F67C320035A5FFCD547FF3555FFCD5E7FF35A0115F70CF0"
    logs = [tmp_path / name for name in ("roof.log", "shed.log")]
    for path in logs:
        path.write_text("".join(f"2024-01-01T07:13:00Z PRN{prn} {noto}\n" for prn in (184, 185)))
    (sites := tmp_path / "sites.csv").write_text("roof,home\nshed,home\n")

    def level(*flags):
        return replay(*logs, *flags)[0]["verification"]["level"]

    assert (level("--quorum-share", "1/2"), level("--sites", sites)) == (
        "CONFIRMED",
        "CORROBORATED",
    )
    assert "not a share" in saiki("replay", *logs, "--quorum-share", "33", status=2).stderr
