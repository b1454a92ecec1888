"""What each write and each comparison of the stages rested on."""

import json
from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import date
from typing import Any, NamedTuple

import pandas as pd

from indexloom.catalogue import Catalogue
from indexloom.engine.graph import LEVELS, StageKey, Stop
from indexloom.warehouse.connection import Warehouse, insert
from indexloom.warehouse.state import dump_stop, load_stop

# For an index and each one that it reads, the digest of its definition.
Lineage = dict[str, str]


class Verified(NamedTuple):
    """An index whose stored rows were found equal to a fresh calculation."""

    #: Of all that the calculation rested on.
    fingerprint: str
    stop: Stop | None


def last_write(warehouse: Warehouse) -> int:
    return int(warehouse.value("SELECT coalesce(max(write_id), 0) FROM record.writes"))


def first_days_written(warehouse: Warehouse, after_write: int) -> dict[StageKey, date]:
    """For each stage, the first day that a later write has stored."""
    sql = "SELECT ticker, stage, min(first_date) FROM record.writes WHERE write_id > ? GROUP BY ALL"
    rows = warehouse.records(sql, [after_write])
    return {StageKey(ticker, stage): first for ticker, stage, first in rows}


def basis_of_level(warehouse: Warehouse, ticker: str, day: date) -> tuple[int, Lineage]:
    """The last load and the definitions that a stored level was calculated with."""
    ((version, lineage),) = warehouse.records(
        """SELECT market_version, definitions FROM record.writes
           WHERE ticker = ? AND stage = ? AND ? BETWEEN first_date AND last_date
           ORDER BY write_id DESC LIMIT 1""",
        [ticker, LEVELS, day],
    )
    return version, json.loads(lineage)


def definition_on_record(warehouse: Warehouse, digest: str) -> dict[str, Any]:
    """With the keys of a definition file."""
    sql = "SELECT definition FROM record.definitions WHERE digest = ?"
    return dict(json.loads(warehouse.value(sql, [digest])))


def last_lineages(warehouse: Warehouse) -> dict[str, Lineage]:
    """For each index, that of its last write."""
    sql = "SELECT ticker, arg_max(definitions, write_id) FROM record.writes GROUP BY 1 ORDER BY 1"
    return {ticker: json.loads(lineage) for ticker, lineage in warehouse.records(sql)}


def last_bases(
    warehouse: Warehouse, tickers: Collection[str]
) -> Iterator[tuple[str, Lineage, dict[str, str]]]:
    """The ticker, lineage and `Catalogue.basis` of each index's last comparison and last write."""
    for ticker, lineage, basis in warehouse.records(
        """SELECT ticker, definitions, basis FROM record.verified UNION
           SELECT ticker, arg_max(definitions, write_id), arg_max(basis, write_id)
           FROM record.writes GROUP BY ticker"""
    ):
        if ticker in tickers:
            yield ticker, json.loads(lineage), json.loads(basis)


def read_verified(warehouse: Warehouse) -> dict[str, Verified]:
    """The indices of which nothing has been written since they were compared."""
    last_writes = _last_writes(warehouse)
    rows = warehouse.records("SELECT ticker, write_id, fingerprint, stop FROM record.verified")
    return {
        ticker: Verified(fingerprint, load_stop(json.loads(stop)))
        for ticker, write_id, fingerprint, stop in rows
        if write_id == last_writes.get(ticker, 0)
    }


def verified_through(warehouse: Warehouse, tickers: Iterable[str]) -> date | None:
    """The latest day up to which any of these indices was compared."""
    sql = "SELECT max(through) FROM record.verified WHERE list_contains(?, ticker)"
    return warehouse.value(sql, [list(tickers)])


def record_verified(
    warehouse: Warehouse,
    catalogue: Catalogue,
    verified: Mapping[str, Verified],
    through: pd.Timestamp,
    market_version: int,
) -> None:
    with warehouse.transaction() as connection:
        last_writes = _last_writes(warehouse)
        rows = pd.DataFrame(
            {
                "ticker": ticker,
                "fingerprint": fingerprint,
                "write_id": last_writes.get(ticker, 0),
                "stop": json.dumps(dump_stop(stop)),
                "through": through,
                "market_version": market_version,
                "definitions": json.dumps(catalogue.lineage_digests(ticker)),
                "basis": json.dumps(catalogue.basis(ticker)),
            }
            for ticker, (fingerprint, stop) in verified.items()
        )
        sql = "DELETE FROM record.verified WHERE ticker IN (SELECT unnest(?::VARCHAR[]))"
        connection.execute(sql, [list(verified)])
        insert(connection, "record.verified", rows)


def _last_writes(warehouse: Warehouse) -> dict[str, int]:
    sql = "SELECT ticker, max(write_id) FROM record.writes GROUP BY ticker"
    return dict(warehouse.records(sql))
