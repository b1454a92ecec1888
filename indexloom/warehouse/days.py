"""What the warehouse holds of a stage or a market input, day by day."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from indexloom.engine.calendars import Calendar, as_day, today
from indexloom.engine.graph import LEVELS, MarketKey, Source, StageKey
from indexloom.engine.schema import Schema
from indexloom.engine.tables import PRICE_COLUMNS, TABLES
from indexloom.engine.walk import Node
from indexloom.warehouse.connection import Warehouse
from indexloom.warehouse.daily_files import written_rows
from indexloom.warehouse.layout import instrument_of, latest_rows, quoted
from indexloom.warehouse.state import EARLIEST, StageState

VERSION_DIGITS = 12
NO_ROWS = "0" * VERSION_DIGITS


class Day(NamedTuple):
    #: A digest of its rows.
    version: str
    facts: Mapping[str, float | int | str]
    #: When it was last calculated, in UTC as YYYY-MM-DD HH:MM:SS.ffffff, if that matters.
    written: str = ""


#: By YYYY-MM-DD, in order.
Days = dict[str, Day]


class Period(NamedTuple):
    first: pd.Timestamp
    last: pd.Timestamp


@dataclass(frozen=True)
class MarketInput:
    """A futures root, series or table, and the days on which its dependents expect it."""

    key: MarketKey
    calendar: Calendar
    first: pd.Timestamp

    @property
    def lists_events(self) -> bool:
        return self.key.table not in PRICE_COLUMNS


def market_inputs(nodes: Iterable[Node]) -> dict[MarketKey, MarketInput]:
    calendars: dict[MarketKey, set[Calendar]] = defaultdict(set)
    firsts: dict[MarketKey, pd.Timestamp] = {}
    for node in nodes:
        for read in node.stage.inputs:
            key, owner = (read.key, read) if isinstance(read, Source) else (read, node)
            if isinstance(key, MarketKey):
                calendars[key].add(owner.calendar)
                firsts[key] = min(firsts.get(key, node.base_date), node.base_date)
    inputs = {}
    for key, first in firsts.items():
        fullest = max(calendars[key], key=lambda calendar: (len(calendar.days), calendar.name))
        inputs[key] = MarketInput(key, fullest, fullest.on_or_after(first))
    return inputs


def priced_period(warehouse: Warehouse) -> Period | None:
    """From the first day with any price to the last, or to today."""
    first, last = warehouse.records(
        "SELECT min(first_date), max(last_date) FROM record.changes "
        "WHERE list_contains(?, market_table)",
        [list(PRICE_COLUMNS)],
    )[0]
    return Period(as_day(first), min(as_day(last), today())) if first else None


def stage_days(
    warehouse: Warehouse,
    since: Mapping[Node, pd.Timestamp],
    states: Mapping[StageKey, StageState],
    after_write: int = 0,
) -> dict[Node, Days]:
    """The calculated days of each stage from a day on. The first one has the warm-up's rows."""
    state = {node: states.get(node.key, StageState()).of(node) for node in since}
    rows = _stage_rows(warehouse, {node: day for node, day in since.items() if state[node].covered})
    writes = defaultdict(list)
    for ticker, stage, *write in warehouse.records(
        """SELECT ticker, stage, first_date::VARCHAR, last_date::VARCHAR,
                  strftime(written_at, '%Y-%m-%d %H:%M:%S.%f')
           FROM record.writes WHERE write_id > ? AND ticker IN (SELECT unnest(?::VARCHAR[]))
           ORDER BY write_id""",
        [after_write, list({node.ticker for node in since})],
    ):
        writes[StageKey(ticker, stage)].append(write)

    found = {}
    for node, first in since.items():
        names = np.array(
            [
                name
                for start, end in state[node].covered
                for name in _names(
                    node.calendar.between(
                        max(start, first, node.base_date), node.calendar.before(end)
                    )
                )
            ],
            str,
        )
        written = np.full(len(names), "", object)
        for start, last, time in writes[node.key]:
            written[names.searchsorted(start) : names.searchsorted(last, "right")] = time
        stored, empty = rows.get(node.key, {}), (NO_ROWS, {"rows": 0})
        found[node] = {
            name: Day(*stored.get(name, empty), time)
            for name, time in zip(names.tolist(), written, strict=True)
        }
    return found


def _stage_rows(
    warehouse: Warehouse, since: Mapping[Node, pd.Timestamp]
) -> dict[StageKey, dict[str, tuple[str, Mapping[str, float | int | str]]]]:
    alike = defaultdict(list)
    for node in since:
        alike[node.stage.name, _digest_sql(node.stage.schema)].append(node)
    found: dict[StageKey, dict[str, tuple[str, Mapping[str, float | int | str]]]] = {}
    for (stage, digest), nodes in alike.items():
        fact, value = ("level", "any_value(level)") if stage == LEVELS else ("rows", "count(*)")
        starts = [(since[n] if since[n] > n.base_date else EARLIEST).date() for n in nodes]
        for ticker, names, versions, values in warehouse.records(
            f"""SELECT ticker, list(_day::VARCHAR), list(_version), list(_value) FROM (
                    SELECT ticker, greatest(date, _base) AS _day, {value} AS _value,
                           printf('%0{VERSION_DIGITS}x', bit_xor({digest})) AS _version
                    FROM {quoted(stage)} JOIN (
                        SELECT unnest(?) AS ticker, unnest(?) AS _start, unnest(?) AS _base
                    ) USING (ticker)
                    WHERE date >= _start AND date >= ? GROUP BY ticker, _day
                ) GROUP BY ticker""",
            [[n.ticker for n in nodes], starts, [n.base_date.date() for n in nodes], min(starts)],
        ):
            found[StageKey(ticker, stage)] = {
                name: (version, {fact: value})
                for name, version, value in zip(names, versions, values, strict=True)
            }
    return found


def market_rows(warehouse: Warehouse, since: Mapping[MarketInput, pd.Timestamp]) -> pd.DataFrame:
    """The latest rows of some inputs of one table, each with its `input`, `digest` and load."""
    table = TABLES[next(iter(since)).key.table]
    start = min(
        EARLIEST if day <= each.first else each.calendar.before(day) for each, day in since.items()
    )
    instruments = [each.key.instrument for each in since if each.key.instrument]
    whole = len(instruments) < len(since)
    where = "date > ?" + ("" if whole else f" AND {instrument_of(table)} IN (SELECT unnest(?))")
    return warehouse.frame(
        f"""SELECT * EXCLUDE (line, part), {instrument_of(table)} AS input,
                   {_digest_sql(table.schema)} AS digest
            FROM ({latest_rows(table, where=where)}) ORDER BY date""",
        [start.date(), *([] if whole else [instruments])],
    )


def market_days(
    given: MarketInput,
    rows: pd.DataFrame,
    since: pd.Timestamp,
    priced: Period | None,
    loads: Mapping[int, str],
) -> Days:
    """From the input's `market_rows`. A day without prices is missing; one without events is not.

    An event that is dated on a holiday, or before the first day, counts for the next one.
    """
    days = given.calendar.between(max(since, given.first), today())
    if given.lists_events and since > given.first:
        rows = rows[rows["date"] > given.calendar.before(since)]
    dates = rows["date"].to_numpy()
    places = days.values.searchsorted(dates)
    kept = places < len(days)
    if not given.lists_events:
        kept[kept] = days.values[places[kept]] == dates[kept]
    filled, starts, counts = np.unique(places[kept], return_index=True, return_counts=True)

    found: Days = {}
    if given.lists_events and priced:
        quiet = days[(days >= priced.first) & (days <= priced.last)]
        found = dict.fromkeys(_names(quiet), Day(NO_ROWS, {"rows": 0}))
    if len(filled):
        digests = np.bitwise_xor.reduceat(rows["digest"].to_numpy()[kept], starts).tolist()
        latest = np.maximum.reduceat(rows["load_id"].to_numpy()[kept], starts).tolist()
        for name, count, digest, load in zip(
            _names(days[filled]), counts.tolist(), digests, latest, strict=True
        ):
            facts = {"rows": count, "file": loads[load], "load": load}
            found[name] = Day(f"{digest:0{VERSION_DIGITS}x}", facts)
    return dict(sorted(found.items()))


def client_days(warehouse: Warehouse, calendar: Calendar, since: pd.Timestamp) -> Days:
    """Each day that has had a file. One whose levels have all been taken back has no rows."""
    digest = f"hash(ticker, round(level, coalesce(decimals, 30))) >> {64 - 4 * VERSION_DIGITS}"
    rows = warehouse.records(
        f"""SELECT date, count(level), printf('%0{VERSION_DIGITS}x',
                coalesce(bit_xor(({digest})::BIGINT) FILTER (level NOTNULL), 0))
            FROM ({written_rows()}) GROUP BY date ORDER BY date""",
        {"first": since.date(), "last": today().date()},
    )
    known = set(_names(calendar.between(since, today())))
    return {
        str(day): Day(version, {"rows": count}) for day, count, version in rows if str(day) in known
    }


def load_names(warehouse: Warehouse) -> dict[int, str]:
    """Each load's file, or what else it was."""
    sql = "SELECT load_id, coalesce(parse_filename(file), kind) FROM record.loads"
    return dict(warehouse.records(sql))


def _digest_sql(schema: Schema) -> str:
    return f"(hash({', '.join(map(quoted, schema.names))}) >> {64 - 4 * VERSION_DIGITS})::BIGINT"


def _names(days: pd.DatetimeIndex) -> list[str]:
    return list(days.values.astype("datetime64[D]").astype(str).tolist())
