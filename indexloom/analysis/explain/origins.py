"""Finding the file and line that each market value came from."""

from indexloom.analysis.explain.stored_day import StoredDay
from indexloom.engine.hooks.explanation import Input, Origin
from indexloom.engine.tables import TABLES
from indexloom.warehouse.market_rows import closing_versions


def trace(day: StoredDay) -> None:
    """Give each input the last row, as of the level's write, that has its value."""
    for name in sorted({item.table for item in day.result.inputs} & TABLES.keys()):
        inputs = [item for item in day.result.inputs if item.table == name]
        names, dates = [item.name for item in inputs], [item.date for item in inputs]
        then, now = (
            closing_versions(day.warehouse, TABLES[name], names, dates, version)
            for version in (day.market_version, None)
        )
        for item in inputs:
            row = next(
                (row for row in _of(item, then) if item.value in (None, row[item.column])), None
            )
            if row is None:
                continue
            item.value, time = row[item.column], f"{row['loaded_at']:%Y-%m-%dT%H:%M:%SZ}"
            item.origin = Origin(row["file"], row["line"], row["part"], row["load_id"], time)
            if [row[item.column] for row in _of(item, now)[:1]] != [item.value]:
                day.event(f"out of date: {item.name} of {item.date} has changed since the last run")


def _of(item: Input, rows: list[dict]) -> list[dict]:
    same = [row for row in rows if (row["subject"], row["date"]) == (item.name, item.date)]
    if item.table == "actions":
        return [row for row in same if row["action"] == item.role]
    return [row for row in same if row[item.column] is not None]
