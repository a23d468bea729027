"""The last release, taken from this repository's history."""

import subprocess
import tarfile
from io import BytesIO

import pytest

from tests.support.shared import ROOT

RELEASED = "4445344"


def unpack_release(folder):
    """Return the variables with which `saiki` runs that release's code."""
    archive = subprocess.run(["git", "archive", RELEASED], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"this checkout's history lacks commit {RELEASED}: git fetch --unshallow")
    with tarfile.open(fileobj=BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return {"PYTHONPATH": str(folder), "PYTHONSAFEPATH": "1"}
