"""`ui`."""

import os
import signal
import socket
import sys
from pathlib import Path
from typing import Annotated

import typer

from indexloom import IndexloomError
from pipelines.cli.common import OPERATE, HomeOption, app, open_home
from pipelines.cli.output import say

LOOPBACK = "127.0.0.1"


@app.command(rich_help_panel=OPERATE)
def ui(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = LOOPBACK,
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")] = 3000,
    home: HomeOption = None,
) -> None:
    """Start Dagster's web UI with its daemon, which runs nightly and watches the inbox."""
    from indexloom.home import HOME_VARIABLE
    from pipelines.instance import configuration_file, fail_dead_runs, open_instance

    opened = open_home(home)
    # A fault in these is clearer here than in the log of a server.
    _ = opened.catalogue, opened.warehouse.value("SELECT 1")
    _check_free(host, port)
    with opened.run_lock(), open_instance(opened) as instance:
        fail_dead_runs(instance)
    if host not in (LOOPBACK, "localhost", "::1"):
        say(f"Warning: the UI has no login, and anyone who reaches {host} can use it.", "yellow")
    say(f"The UI for {opened.path} is starting at http://{host}:{port}. Ctrl-C stops it.", "bold")

    environment = {
        **os.environ,
        HOME_VARIABLE: str(opened.path),
        "DAGSTER_HOME": str(opened.dagster),
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")]),
    }
    workspace = str(configuration_file("workspace.yaml"))
    command = [
        sys.executable,
        "-W",
        "ignore:Function `dev_command`",
        "-m",
        "dagster",
        "dev",
        "--workspace",
        workspace,
    ]
    os.chdir(opened.dagster)
    # Dagster stops on SIGTERM as on SIGINT, which a shell's `&` would leave ignored.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # Dagster takes this process over, and so gets its signals.
    os.execve(sys.executable, [*command, "--host", host, "--port", str(port)], environment)


def _check_free(host: str, port: int) -> None:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        raise IndexloomError(
            f"cannot listen on {host}:{port} ({error.strerror}). Choose another with --port."
        ) from None
