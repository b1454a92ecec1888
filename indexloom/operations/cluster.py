"""Spreading work over a Dask cluster that the user runs."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from math import ceil
from typing import TYPE_CHECKING, Any, TypeVar
from uuid import uuid4

import pandas as pd

from indexloom.catalogue import Catalogue
from indexloom.engine.digests import code_digest
from indexloom.engine.graph import LEVELS, Result, StageKey
from indexloom.engine.market import Market
from indexloom.engine.walk import Node, calculate_nodes
from indexloom.errors import IndexloomError

if TYPE_CHECKING:
    from distributed import Client

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Done = TypeVar("Done")
CONNECT_SECONDS = 10
# How long a cluster may be without a worker, at the start or after losing them all.
WORKER_WAIT_SECONDS = 60
# Several each, so that a lost or slow worker holds up little.
PARTS_A_THREAD = 4
MOST_IN_A_PART = 1000


def spread(
    address: str,
    function: Callable[[Shared, Any], Done],
    shared: Shared,
    items: Sequence[Item],
    prepare: Callable[[Sequence[Item]], Any] = list,
) -> Iterator[Done]:
    """`function(shared, prepare(part))` for successive parts of `items`, in their order."""
    with _client(address) as client:
        threads = max(sum(client.nthreads().values()), 1)
        size = min(ceil(len(items) / (PARTS_A_THREAD * threads)), MOST_IN_A_PART) or 1
        run, release = f"indexloom-{uuid4().hex}", _release()
        with warnings.catch_warnings():
            # As a task it survives the loss of a worker, which scattered data would not.
            warnings.filterwarnings("ignore", "Sending large graph")
            held = client.submit(_Whole.open, _Whole(shared), key=f"{run}-shared")
            futures = [
                client.submit(
                    _work,
                    *(release, function, held, _Whole(prepare(items[start : start + size]))),
                    key=f"{run}-{start}",
                    priority=-start,
                )
                for start in range(0, len(items), size)
            ]
        while futures:
            yield _result(client, futures.pop(0))


def calculate_on(
    address: str, catalogue: Catalogue, tickers: Sequence[str], market: Market, to: pd.Timestamp
) -> dict[StageKey, Result]:
    """Like `calculate_nodes` for these indices, with rows for their levels only."""
    nodes = catalogue.nodes_for(tickers)
    shared = market.only({key for node in nodes for key in node.market_keys}), to
    results: dict[StageKey, Result] = {}
    for part in spread(address, _levels, shared, tickers, catalogue.nodes_for):
        results |= part
    return {node.key: results[node.key] for node in nodes}


def _levels(shared: tuple[Market, pd.Timestamp], nodes: list[Node]) -> dict[StageKey, Result]:
    return {
        key: Result(
            result.rows if key.stage == LEVELS else pd.DataFrame(), result.stop, result.flags
        )
        for key, result in calculate_nodes(nodes, *shared).items()
    }


class _Whole:
    """Keeps Dask from looking into a value for tasks."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def open(self) -> Any:
        return self.value


def _release() -> dict[str, str]:
    return {"indexloom": code_digest(), **{name: version(name) for name in ("numpy", "pandas")}}


def _work(release: dict[str, str], function: Callable[..., Any], shared: Any, part: _Whole) -> Any:
    for name, own in _release().items():
        if own != release[name]:
            raise IndexloomError(f"a worker has another release of {name}; install the same one")
    return function(shared, part.open())


@contextmanager
def _client(address: str) -> Iterator["Client"]:
    try:
        from distributed import Client
    except ImportError:
        raise IndexloomError("a cluster needs Dask: install indexloom's `cluster` extra") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise IndexloomError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        _wait_for_a_worker(client)
        yield client


def _wait_for_a_worker(client: "Client") -> None:
    try:
        client.wait_for_workers(1, WORKER_WAIT_SECONDS)
    except TimeoutError:
        raise IndexloomError(f"the cluster has had no worker for {WORKER_WAIT_SECONDS} s") from None


def _result(client: "Client", future: Any) -> Any:
    try:
        while True:
            try:
                return future.result(CONNECT_SECONDS)
            except TimeoutError:
                _wait_for_a_worker(client)
    except IndexloomError:
        raise
    except Exception as error:
        # A lost scheduler, a worker without indexloom, or a part that kills every worker.
        raise IndexloomError(f"the cluster failed: {type(error).__name__}: {error}") from None
