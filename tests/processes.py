"""The product as real processes."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import requests

COMMAND = [sys.executable, "-m", "pipelines"]


def start(*arguments, **options):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.Popen(
        command, text=True, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **options
    )


def finish(process, status=0):
    out, err = process.communicate(timeout=300)
    assert "Traceback" not in err, err
    assert status is None or process.returncode == status, err
    return out, err


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def eventually(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"{condition.__name__} never held"
        time.sleep(0.5)
    return result


def graphql(address, query, **variables):
    reply = requests.post(
        f"{address}/graphql", json={"query": query, "variables": variables}, timeout=120
    )
    assert "errors" not in reply.json(), reply.text
    return reply.json()["data"]


@contextmanager
def running_ui(home):
    """`indexloom ui` with its daemon, on loopback. Gives its address."""
    port = free_port()
    address = f"http://127.0.0.1:{port}"
    with (home.path / "ui.log").open("w") as log:
        command = [*COMMAND, "ui", "--home", str(home.path), "--port", str(port)]
        server = subprocess.Popen(command, stdout=log, stderr=log, start_new_session=True)

    def serves_assets():
        assert server.poll() is None, (home.path / "ui.log").read_text()
        with suppress(requests.ConnectionError):
            return graphql(address, "{assetNodes {id}}")["assetNodes"]
        return False

    try:
        eventually(serves_assets)
        yield address
    finally:
        server.send_signal(signal.SIGTERM)
        with suppress(subprocess.TimeoutExpired):
            server.wait(30)
        with suppress(ProcessLookupError):
            os.killpg(server.pid, signal.SIGKILL)
