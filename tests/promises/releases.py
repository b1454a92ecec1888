"""Each earlier release's own code, taken from the history."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

# By the format version of their warehouses.
COMMITS = {
    1: "2611af1f0c5079bb9901418e0d43118e022d97ca",
    2: "5f5b1319dca0551a272132cee55e726c7df48215",
}
CHECKOUT = Path(__file__).parents[2]


def unpack(version, folder):
    if not (CHECKOUT / ".git").exists():
        pytest.skip("the earlier releases are in the git history, which this copy lacks")
    archive = subprocess.run(
        ["git", "archive", COMMITS[version]], cwd=CHECKOUT, capture_output=True
    )
    assert archive.returncode == 0, f"is the clone shallow? {archive.stderr}"
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    imported = python(folder, "-c", "import indexloom; print(indexloom.__file__)")
    assert imported.startswith(str(folder))
    return folder


def python(release, *arguments, status=0):
    """What Python prints with that release ahead of the installed one."""
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=release,
        env=os.environ | {"PYTHONPATH": str(release), "DAGSTER_DISABLE_TELEMETRY": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == status, done.stderr
    return done.stdout
