"""`run --dry-run`: a run on a copy of the warehouse, without Dagster, files or alerts."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from indexloom.operations.backup import copy_warehouse
from indexloom.operations.home import Home
from indexloom.operations.inbox import load_inbox_into_copy
from indexloom.operations.planning import store_plan
from indexloom.operations.publication import release
from indexloom.operations.run_report import RunReport
from indexloom.operations.scope import plan_run
from indexloom.warehouse.journal import read_restatements
from indexloom.warehouse.published import last_release


def run_on_copy(home: Home, tickers: Sequence[str], to: pd.Timestamp | None) -> RunReport:
    selected, report = home.select(tickers), RunReport(dry_run=True, faults=home.faults)
    with TemporaryDirectory() as folder:
        copy = Home(Path(folder))
        copy.settings, copy.catalogue = home.settings, home.catalogue
        if home.warehouse_file.exists():
            copy_warehouse(home, copy.path)
        with copy.warehouse.kept_open():
            before = last_release(copy.warehouse)
            report.inbox = load_inbox_into_copy(home, copy)
            plan = plan_run(copy, selected, to)
            report.stops = {ticker: stop for ticker, stop in plan.stops.items() if stop}
            for outputs in store_plan(home.catalogue, copy.warehouse, plan):
                report.flags += [(out.node.ticker, n) for out in outputs for n in out.flags]
            report.publication = release(copy)
            restated = read_restatements(copy.warehouse, after=before, unwritten=True)
            report.publication.restatements = restated
    return report
