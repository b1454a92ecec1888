"""Which indices and days a run takes in."""

from collections.abc import Sequence

import pandas as pd

from indexloom.engine.calendars import today
from indexloom.operations.home import Home
from indexloom.operations.planning import Plan, make_plan
from indexloom.warehouse.published import released


def last_day_to_run(to: pd.Timestamp | None) -> pd.Timestamp:
    """The day asked for, but never one after today."""
    return min(to, today()) if to else today()


def plan_run(
    home: Home,
    tickers: Sequence[str],
    to: pd.Timestamp | None,
    cluster: str | None = None,
) -> Plan:
    """A correction takes in the published indices that read it, so that they change together."""
    last = last_day_to_run(to)
    while True:
        plan = make_plan(home.catalogue, home.warehouse, tickers, last, cluster)
        others = (
            set(home.dependents(plan.out_of_date)).intersection(home.enabled) - plan.stops.keys()
        )
        if not others or not (dependents := sorted(others & released(home.warehouse).keys())):
            return plan
        tickers = [*tickers, *dependents]
