"""Cheap per-day bookkeeping. This is the only package that uses Dagster's private API.

Dagster records a backfill as two events for each asset and day, and builds, logs and commits
each on its own. Here a range's events are written in bulk from one serialised template, and
`tests/assets/test_differential.py` holds the result to what the stock storage answers.

Every home's `dagster.yaml` names `assets.bookkeeping.Instance`. On a release of Dagster that this
package was not tested with, that name gives an instance with Dagster's own storage.
"""

import logging
from functools import cache
from typing import Any


def __getattr__(name: str) -> Any:
    """Dagster is imported on first use, since a run with nothing to do needs only `seal`."""
    if name == "Instance":
        return _instance_class()
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


@cache
def _instance_class() -> type:
    from assets.bookkeeping.private_names import why_not_in_bulk

    if reason := why_not_in_bulk():
        from assets.bookkeeping.stock_instance import StockInstance

        logging.getLogger(__name__).warning(
            "Warning: %s. Days are recorded through Dagster's public API instead, which is slower, "
            "and of a new asset only the latest. Levels are not affected.",
            reason,
        )
        return StockInstance
    from assets.bookkeeping import partition_caches
    from assets.bookkeeping.instance import Instance

    partition_caches.install()
    return Instance
