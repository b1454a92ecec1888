"""Cheap per-day bookkeeping. This is the only package that uses Dagster's private API.

Dagster records a backfill as two events for each asset and day, and builds, logs and commits
each on its own. Here a range's events are written in bulk from one serialised template, and
`tests/assets/test_differential.py` holds the result to what the stock storage answers.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from assets.bookkeeping.event_log import EventLog
    from assets.bookkeeping.instance import OWN_STEP_TAG, PROCESS_TAG, Instance
    from assets.bookkeeping.recorder import Recorder

__all__ = ["OWN_STEP_TAG", "PROCESS_TAG", "EventLog", "Instance", "Recorder"]


def __getattr__(name: str) -> Any:
    """Dagster is imported on first use, since a run with nothing to do needs only `seal`."""
    if name in __all__:
        return getattr(import_module(f"{__name__}.dagster_classes"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
