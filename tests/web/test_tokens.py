import hashlib
import json

import pytest

from streams.cli import main
from streams.web import tokens
from streams.web.tokens import Tokens


def receiver_of(watched, token):
    entry = watched.entry_of(token)
    return entry and entry.receiver


def test_a_token_is_issued_listed_and_revoked(tmp_path, capsys):
    path = tmp_path / "tokens"

    def token(*arguments, status=0):
        assert main(["token", *arguments, "--tokens", str(path)]) == status
        return capsys.readouterr().out

    roof, shed = token("issue", "屋上 1").strip(), token("issue", "shed").strip()
    assert roof not in path.read_text()
    stored = json.loads(path.read_text().splitlines()[0])
    assert stored["sha256"] == hashlib.sha256(roof.encode()).hexdigest()
    assert token("issue", "shed", status=1) == ""
    assert [line.split("\t")[0] for line in token("list").splitlines()] == ["屋上 1", "shed"]

    watched = Tokens(path)
    assert receiver_of(watched, roof) == "屋上 1"
    token("revoke", "屋上 1")
    token("revoke", "屋上 1", status=1)
    renewed = token("issue", "屋上 1").strip()
    assert [receiver_of(watched, each) for each in (roof, shed, renewed)] == [
        None,
        "shed",
        "屋上 1",
    ]
    assert receiver_of(watched, stored["sha256"]) is None


def test_a_secret_is_followed_as_kubernetes_swaps_it(tmp_path):
    def publish(version):
        (tmp_path / version).mkdir()
        token = tokens.issue(tmp_path / version / "tokens", "roof")
        (tmp_path / "..data_tmp").symlink_to(version)
        (tmp_path / "..data_tmp").replace(tmp_path / "..data")
        return token

    (tmp_path / "tokens").symlink_to("..data/tokens")
    watched = Tokens(tmp_path / "tokens")
    assert not watched.are_configured()
    old = publish("..1")
    assert receiver_of(watched, old) == "roof"
    new = publish("..2")
    assert (receiver_of(watched, old), receiver_of(watched, new)) == (None, "roof")
    (tmp_path / "..data").unlink()
    assert receiver_of(watched, new) is None


@pytest.mark.parametrize("damage", [b"\xff\xfe{", b"[]", b'{"receiver": "a", "sha256": ""}'])
def test_a_damaged_line_costs_that_line_alone(damage, tmp_path, caplog):
    (path := tmp_path / "tokens").write_bytes(damage)
    token = tokens.issue(path, "roof")
    assert receiver_of(Tokens(path), token) == "roof"
    assert "line 1 is not" in caplog.text
