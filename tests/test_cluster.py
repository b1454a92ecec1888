"""A real Dask scheduler with two worker processes, on loopback."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pandas as pd
import pytest

from indexloom import IndexloomError, cluster, sweep
from tests.processes import eventually, free_port
from tests.strategies import market
from tests.support import auctions, crude, crude_family, write_csv, write_yaml
from tests.test_sweeps import TARGET

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow


@pytest.fixture
def dask(tmp_path):
    """The scheduler's address, a client, and the workers' processes by name."""
    port, quiet = free_port(), {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    address = f"tcp://127.0.0.1:{port}"
    with ExitStack() as stack:

        def start(*arguments):
            local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
            command = [sys.executable, "-m", "dask", *map(str, arguments), *local]
            process = stack.enter_context(subprocess.Popen(command, **quiet))
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", port)
        options = "--nthreads", 1, "--no-nanny", "--local-directory", tmp_path
        workers = {name: start("worker", address, "--name", name, *options) for name in "ab"}
        client = stack.enter_context(distributed.Client(address, timeout=60, set_as_default=False))
        client.wait_for_workers(2, 60)
        yield address, client, workers


def test_a_sweep_is_the_same_though_a_worker_is_killed(dask):
    address, client, workers = dask
    # Parts of arrays, and with `decimals` parts that take long enough to be interrupted.
    for vary, kill in ({"determination_lag": "0:2:1"}, False), ({"decimals": "2:9:1"}, True):
        arguments = "X", {"target": "0.01:0.5:0.01", **vary}, market(3), {"X": TARGET}
        with ThreadPoolExecutor() as threads:
            running = threads.submit(sweep, *arguments, levels=True, cluster=address)
            if kill:

                def has_a_part_under_way():
                    return client.run(
                        lambda dask_worker: (
                            dask_worker.name == "a"
                            and any(t.key[-1].isdigit() for t in dask_worker.state.executing)
                        )
                    ).values()

                eventually(lambda: any(has_a_part_under_way()))
                workers["a"].kill()
                assert not running.done()
            there = running.result(240)
        here = sweep(*arguments, levels=True)
        for name in ("variants", "levels", "warnings"):
            pd.testing.assert_frame_equal(vars(there)[name], vars(here)[name], check_exact=True)
    assert len(client.nthreads()) == 1


def test_calc_prints_the_same_and_another_release_is_refused(dask, cli, tmp_path, monkeypatch):
    for name, rows in (("crude", crude()), ("bills", auctions()), ("funds", market(3)[0])):
        write_csv(tmp_path / f"data/{name}.csv", rows)
    indices = crude_family() | {"X": TARGET, "EARLY": TARGET | {"base_date": "2020-01-02"}}
    arguments = "--data", "data", "--indices", write_yaml(tmp_path / "i.yaml", indices)
    here = cli("calc", *arguments, status=1)
    there = cli("calc", *arguments, "--cluster", dask[0], status=1)
    assert (there.stdout, there.stderr) == (here.stdout, here.stderr)
    assert ",TR," in there.stdout

    monkeypatch.setattr(cluster, "code_digest", lambda: "another")
    refused = cli("calc", *arguments, "--cluster", dask[0], status=1)
    assert (refused.stdout, "another release of indexloom" in refused.stderr) == ("", True)


def test_an_absent_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1)
    address = f"tcp://127.0.0.1:{free_port()}"
    with pytest.raises(IndexloomError, match=f"no Dask scheduler answers at {address}"):
        sweep("X", {"target": 0.1}, market(3), {"X": TARGET}, cluster=address)
