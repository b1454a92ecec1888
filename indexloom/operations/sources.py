"""Holding a home's loads to the `sources` that its definitions declare."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from indexloom.engine.tables import PRICE_COLUMNS, STOCKS, TABLES
from indexloom.errors import DataError, suggest
from indexloom.operations.home import Home
from indexloom.warehouse.loads import Delivery
from indexloom.warehouse.sources import declare_sources, declared_sources


def follow_definitions(home: Home) -> None:
    """Tell the warehouse of each input whose first source has changed."""
    inputs, stored = home.catalogue.inputs, declared_sources(home.warehouse)
    firsts: dict[str, str | None] = {
        n: each.sources[0] for n, each in inputs.items() if each.sources
    }
    # An entry that a typo has made unreadable is not one that was taken out.
    if not home.catalogue.faults.messages:
        firsts = dict.fromkeys(stored) | firsts
    if changed := {name: first for name, first in firsts.items() if first != stored.get(name)}:
        declare_sources(home.warehouse, changed)


def require_listed(home: Home, name: str, source: str, place: str = "") -> None:
    listed = home.catalogue.inputs[name].sources
    if source not in listed:
        raise DataError(
            f"{place}{source!r} is not among the sources of {name}, which are "
            f"{', '.join(listed)}.{suggest(source, listed)}"
        )


def require_source(
    home: Home, path: Path, tables: Mapping[str, pd.DataFrame], delivery: Delivery
) -> None:
    """Refuse prices of a source that is not listed, and those of the inbox that name none."""
    listed = {name for name, each in home.catalogue.inputs.items() if each.sources}
    with_sources = listed | declared_sources(home.warehouse).keys()
    for table, rows in tables.items() if with_sources else ():
        if table == STOCKS.name and (named := with_sources.intersection(rows["security"].unique())):
            raise DataError(f"{path}: list the sources under `stocks`, not under {min(named)}")
        for name in sorted(with_sources & _inputs_in(table, rows)):
            if delivery.source and name in listed:
                require_listed(home, name, delivery.source, f"{path}: ")
            elif not delivery.source and delivery.inbox is not None:
                raise DataError(
                    f"{path}: {name} has sources, and no pattern under `files:` in the settings "
                    "names that of this file. Add one, or use `indexloom load --source`."
                )


def unused_source(
    home: Home, path: Path, tables: Mapping[str, pd.DataFrame], source: str | None
) -> list[str]:
    """A warning if a file names its source to no effect, as after a typo under `inputs:`."""
    if source is None:
        return []
    names = {name for table in tables for name in _inputs_in(table, tables[table])}
    if not names or names & declared_sources(home.warehouse).keys():
        return []
    return [f"{path.name} is from {source}, but none of its inputs has `sources` under `inputs:`"]


def _inputs_in(table: str, rows: pd.DataFrame) -> set[str]:
    if table == STOCKS.name:
        return {table}
    return set(TABLES[table].instruments(rows).unique()) if table in PRICE_COLUMNS else set()
