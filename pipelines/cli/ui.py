"""`ui`."""

import socket
from typing import Annotated

import typer

from indexloom import IndexloomError
from pipelines.cli.common import HomeOption, app, make_home
from pipelines.cli.output import say

LOOPBACK = "127.0.0.1"


@app.command()
def ui(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = LOOPBACK,
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")] = 3000,
    home: HomeOption = None,
) -> None:
    """Start Dagster's web UI with its daemon, which runs nightly and watches the inbox."""
    from indexloom.operations.publication import read_holds
    from pipelines.event_log_sync import record_run
    from pipelines.services import serve

    opened = make_home(home)
    # A fault in these is clearer here than in the log of a server.
    _ = opened.catalogue, opened.warehouse.first_format_version()
    for fault in opened.faults:
        say(f"Warning: {fault}", "yellow")
    _check_free(host, port)
    with opened.run_lock():
        record_run(opened, read_holds(opened))
    if host not in (LOOPBACK, "localhost", "::1"):
        say(f"Warning: the UI has no login, and anyone who reaches {host} can use it.", "yellow")
    say(f"The UI for {opened.path} is starting at http://{host}:{port}. Ctrl-C stops it.", "bold")
    serve(opened, host, port)


def _check_free(host: str, port: int) -> None:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        raise IndexloomError(
            f"cannot listen on {host}:{port} ({error.strerror}). Choose another with --port."
        ) from None
