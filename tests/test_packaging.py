"""What pip installs must work outside the checkout."""

import subprocess
import sys
import zipfile

import pytest

from tests.support.shared import ROOT, unavailable


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, encoding="utf-8", **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.mark.timeout(600)
@pytest.mark.long
def test_an_install_from_a_git_url_runs_the_demo(tmp_path):
    if not (ROOT / ".git").exists():
        unavailable("this is not a git checkout")
    pip = (sys.executable, "-m", "pip", "--quiet")
    run(*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, f"git+{ROOT.as_uri()}")
    (wheel,) = tmp_path.glob("saiki-*.whl")
    assert {name.split("/")[0] for name in zipfile.ZipFile(wheel).namelist()} == {
        "streams",
        f"saiki-{wheel.name.split('-')[1]}.dist-info",
    }

    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv")
    python, saiki = (tmp_path / "venv/bin" / name for name in ("python", "saiki"))
    run(*pip, "--python", python, "install", "--no-compile", wheel)
    assert "南海トラフ沿いのプレート境界" in run(saiki, "demo", cwd=tmp_path)
    # These need the schemas, and the worker's dependencies.
    run(saiki, "demo", "--format", "avro", "--out", tmp_path / "out", cwd=tmp_path)
    run(python, "-c", "import streams.worker.worker, streams.web.app", cwd=tmp_path)
