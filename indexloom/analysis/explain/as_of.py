"""A level as clients had it at some time. Its stages are calculated again, in a copy."""

from datetime import date, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from indexloom.analysis.explain import explain
from indexloom.catalogue import Catalogue
from indexloom.engine.calendars import as_day
from indexloom.engine.hooks.explanation import Explanation
from indexloom.errors import IndexloomError
from indexloom.operations.home import Home
from indexloom.operations.planning import make_plan, store_plan
from indexloom.warehouse.levels import read_levels, stored_level
from indexloom.warehouse.past import copy_as_of
from indexloom.warehouse.published import basis_as_published
from indexloom.warehouse.writes import definition_on_record


def explain_as_of(
    home: Home, ticker: str, day: date, time: datetime, depth: int | None = None
) -> Explanation:
    """From the definitions and the loads that it rested on. `time` is in UTC."""
    warehouse, when = home.warehouse, f"{time:%Y-%m-%dT%H:%M:%SZ}"
    with TemporaryDirectory() as folder:
        then = Home(Path(folder))
        with warehouse.connect():
            levels = read_levels(warehouse, [ticker], day, day, time)["level"].tolist()
            if not levels or not (basis := basis_as_published(warehouse, ticker, day, time)):
                raise IndexloomError(f"clients had no level of {ticker} for {day} at {when}")
            version, lineage = basis
            written = {
                name: definition_on_record(warehouse, each) for name, each in lineage.items()
            }
            copy_as_of(warehouse, then.warehouse, version, time)
        then.catalogue, then.enabled = Catalogue.load([written], _folders(home), tolerant=True), []
        with then.warehouse.kept_open():
            plan = make_plan(
                then.catalogue, then.warehouse, then.catalogue.select([ticker]), as_day(day)
            )
            list(store_plan(then.catalogue, then.warehouse, plan))
            if (again := stored_level(then.warehouse, ticker, day)) != levels[0]:
                raise IndexloomError(
                    f"clients had {levels[0]} at {when}, but its definition and the loads up to "
                    f"{version} now give {again}. A calendar, `inputs` or indexloom "
                    "has changed since."
                )
            result = explain(then, ticker, day, depth)
    result.events.insert(0, f"as of {when}: calculated again from the loads up to {version}")
    return result


def _folders(home: Home) -> list[Path]:
    """For the calendars and the `inputs`, of which the record has no past."""
    return [home.indices] if home.indices.is_dir() else []
