import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.processes import free_port


@pytest.fixture
def postgres():
    """The URL of a server of our own on loopback."""
    pytest.importorskip("dagster_postgres")
    found = shutil.which("initdb") or max(
        Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None
    )
    if found is None:
        pytest.skip("PostgreSQL's server is not installed")
    # The server refuses to run as root.
    user, port = "postgres" if os.geteuid() == 0 else None, free_port()
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)

        def tool(name, *arguments):
            command = [Path(found).with_name(name), "-D", f"{folder}/data", *arguments]
            subprocess.run(command, check=True, user=user, cwd=folder, stdout=subprocess.DEVNULL)

        tool("initdb", "-U", "indexloom", "-A", "trust", "-E", "UTF8")
        tool("pg_ctl", "-w", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -k {folder}", "start")
        try:
            yield f"postgresql://indexloom@127.0.0.1:{port}/postgres"
        finally:
            tool("pg_ctl", "-m", "immediate", "stop")
