"""The product as real processes."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress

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


def eventually(condition, seconds=180, pause=0.5):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"{condition.__name__} never held"
        time.sleep(pause)
    return result


def graphql(address, query, **variables):
    reply = requests.post(
        f"{address}/graphql", json={"query": query, "variables": variables}, timeout=120
    )
    assert "errors" not in reply.json(), reply.text
    return reply.json()["data"]


@contextmanager
def dask_cluster(folder):
    """A scheduler on loopback: its address, a client, and two workers' processes by name."""
    from distributed import Client

    port, quiet = free_port(), {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    address = f"tcp://127.0.0.1:{port}"
    with ExitStack() as stack:

        def begin(*arguments):
            local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
            command = [sys.executable, "-m", "dask", *map(str, arguments), *local]
            process = stack.enter_context(subprocess.Popen(command, **quiet))
            stack.callback(process.kill)
            return process

        begin("scheduler", "--port", port)
        options = "--nthreads", 1, "--no-nanny", "--local-directory", folder
        workers = {name: begin("worker", address, "--name", name, *options) for name in "ab"}
        client = stack.enter_context(Client(address, timeout=60, set_as_default=False))
        client.wait_for_workers(2, 60)
        yield address, client, workers


def running_ui(home):
    """`indexloom ui` with its daemon, on loopback. Gives its address."""
    return serving([*COMMAND, "ui", "--home", home.path], home.path / "ui.log")


@contextmanager
def serving(command, log_file):
    """A command that serves Dagster's UI on the port that it is given. Gives its address."""
    port = free_port()
    address = f"http://127.0.0.1:{port}"
    with log_file.open("w") as log:
        command = list(map(str, [*command, "--port", port]))
        server = subprocess.Popen(command, stdout=log, stderr=log, start_new_session=True)

    def serves_assets():
        log = log_file.read_text()
        assert server.poll() is None and "Error loading repository" not in log, log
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
