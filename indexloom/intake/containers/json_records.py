"""JSON and JSON Lines: the tables in a document, wherever its vendor has put them."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from indexloom.errors import DataError
from indexloom.intake.cells.dates import is_date
from indexloom.intake.cells.terms import term_of
from indexloom.intake.cells.vocabulary import PRICES, plain, role_of, spelt_out
from indexloom.intake.containers import limits
from indexloom.intake.containers.grid import Grid, NoTableError, Origin, Reading, trimmed

Record = dict[str, Any]
_SYMBOL_KEYS = ("symbol", "ticker", "seriesid", "datasetcode")
_MORE_KEYS = ("nexturl", "nextpagetoken", "nextcursorid", "hasmore")


class Number(str):
    """As the file spells it, so that it is rounded once, and no locale applies."""


class Found(NamedTuple):
    #: The keys that lead to it.
    path: tuple[str, ...]
    records: list[Record]
    #: What the objects around it say of all its records.
    around: Record


def is_json(data: bytes) -> bool:
    return bool(re.match(rb'\s*(\{\s*["}]|\[\s*[\[{\]])', data[:1000]))


def json_grids(data: bytes, origin: Origin, reading: Reading) -> list[Grid]:
    """The records of a document are numbered as the rows of a CSV file would be."""
    limits.check(str(origin), len(data), limits.JSON_BYTES, "bytes of JSON")
    try:
        values, lines = _parsed(data.decode(), origin)
        content = values[0] if len(values) == 1 else values
        found = _wanted_tables(content, reading)
    except RecursionError:
        raise DataError(f"{origin}: the JSON is nested too deeply") from None
    if not found:
        said = re.search(
            r'(?i)"(?:error\W?)?(?:message|error|note)"\s*:\s*(".{1,200}?")', _top(data)
        )
        raise NoTableError(
            f"{origin}: the JSON has no records with a date"
            + (f"; it says {said[1]}" if said else "")
        )
    if isinstance(content, dict) and any(v for k, v in content.items() if plain(k) in _MORE_KEYS):
        reading.warn(origin, "this is one page of a longer answer; load the other pages too")
    grids = []
    for table in _without_events(found, origin, reading):
        key = table.path[-1] if table.path else ""
        # The key may be all that tells dividends from prices.
        named = len(found) > 1 or term_of(key) in ("dividend", "split")
        place = origin.inside("/".join(table.path), origin.name) if named else origin
        own = len(found) == 1 and len(values) == len(table.records) > 1 and not key
        numbers = lines if own else list(range(2, len(table.records) + 2))
        grids.append(_grid(table, place, numbers))
    return grids


def _without_events(found: list[Found], origin: Origin, reading: Reading) -> list[Found]:
    """Yahoo's events are actions beside prices, and so are taken only with a stock's prices."""
    options, prices = reading.options, [table for table in found if "events" not in table.path]
    asked = options.with_actions or options.split_adjusted or options.security or options.mapping
    if asked or options.table in ("stocks", "actions") or len(prices) in (0, len(found)):
        return found
    reading.remark(origin, "left out: events. For stocks, --with-actions takes them")
    return prices


def _top(data: bytes) -> str:
    return data[:2000].decode(errors="ignore")


def _parsed(text: str, origin: Origin) -> tuple[list[Any], list[int]]:
    """The values that follow one another, each with its line."""
    line = 1

    def unique(pairs: list[tuple[str, Any]]) -> Record:
        record = dict(pairs)
        if len(record) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            if any(value != record[key] for name, value in pairs if name == key):
                raise origin.error(line, f"an object of the JSON has two values for {key!r}")
        return record

    decoder = json.JSONDecoder(
        object_pairs_hook=unique, parse_float=Number, parse_int=Number, parse_constant=str
    )
    values, lines, start, end, filled = [], [], 0, 0, re.compile(r"[^\s\x00\x1a\ufeff]")
    while match := filled.search(text, end):
        line, start = line + text.count("\n", start, match.start()), match.start()
        try:
            value, end = decoder.raw_decode(text, start)
        except json.JSONDecodeError as error:
            problem = f"the JSON is damaged or cut off at column {error.colno} ({error.msg})"
            raise origin.error(error.lineno, problem) from None
        values.append(value)
        lines.append(line)
    return values, lines


def _tables(value: Any, path: tuple[str, ...], around: Record) -> Iterator[Found]:
    if isinstance(value, list):
        yield from _in_list(value, path, around)
    elif isinstance(value, dict):
        yield from _in_object(value, path, around | _about(value))


def _in_list(value: list[Any], path: tuple[str, ...], around: Record) -> Iterator[Found]:
    records = [item for item in value if isinstance(item, dict)]
    inner = list(_in_items(value, path, around))
    own = Found(path, [_flat(record) for record in records], around)
    if any(map(_is_market_data, inner)):
        yield from inner
        # Such a record may have a dated price of its own, besides those inside it.
        if any(map(_is_date_key, keys := _keys(own))) and set(PRICES) & set(map(role_of, keys)):
            yield own
    elif records:
        if any(type(item) not in (dict, type(None)) for item in value) and _is_market_data(own):
            raise ValueError("a list of records in the JSON has something else among them")
        yield own


def _in_items(value: list[Any], path: tuple[str, ...], around: Record) -> Iterator[Found]:
    for item in value:
        if isinstance(item, list) or (isinstance(item, dict) and _holds_more(item)):
            for table in _tables(item, path, around):
                if len(table.path) > len(path) or isinstance(item, list) or len(table.records) > 1:
                    yield table


def _in_object(value: Record, path: tuple[str, ...], around: Record) -> Iterator[Found]:
    if records := _by_columns(value) or _by_dates(value) or _one_column(value, path):
        yield Found(path, records, around)
        value = {key: item for key, item in value.items() if key == "events"}
    elif not path and _is_one_record(value):
        yield Found(path, [_flat(value)], {})
    for key, item in value.items():
        # As in {"ACME": [...], "BOLT": [...]}.
        named = {"symbol": key} if re.fullmatch(r"[A-Z0-9^][A-Z0-9.^=/-]{0,11}", key) else {}
        yield from _tables(item, (*path, key), around | named)


def _any_tables(value: Any, path: tuple[str, ...]) -> Iterator[Found]:
    """Whatever has the shape of a table, for a mapping that knows its keys or numbers."""
    if isinstance(value, list) and value and all(map(_is_column, value)):
        yield Found(path, [{f"column {n}": c for n, c in enumerate(row, 1)} for row in value], {})
    elif isinstance(value, list):
        yield Found(path, [_flat(item) for item in value if isinstance(item, dict)], {})
        yield from (table for item in value for table in _any_tables(item, path))
    elif isinstance(value, dict):
        columns = {key: item for key, item in value.items() if _is_column(item)}
        if len(set(map(len, columns.values()))) == 1:
            rows = zip(*columns.values(), strict=True)
            yield Found(path, [dict(zip(columns, row, strict=True)) for row in rows], {})
        yield from (t for key, item in value.items() for t in _any_tables(item, (*path, key)))
        if not path:
            yield Found(path, [_flat(value)], {})


def _wanted_tables(content: Any, reading: Reading) -> list[Found]:
    tables = list(_tables(content, (), {}))
    found, mapping = list(filter(_is_market_data, tables)), reading.options.mapping
    if mapping is None or mapping.is_built_in:
        return found
    wanted = {heading.casefold() for part in mapping.each_part() for heading in part.named}

    def fitting(tables: Iterable[Found]) -> list[Found]:
        own = (table for table in tables if len(_keys(table)) > 1)
        return [t for t in own if not wanted or wanted & set(map(str.casefold, _keys(t)))]

    if not fitting(found) and (others := fitting(tables) or fitting(_any_tables(content, ()))):
        return [table for table in others if table.path == others[0].path]
    return found


def _holds_more(record: Record) -> bool:
    return any(isinstance(item, list | dict) for item in record.values())


def _is_one_record(value: Record) -> bool:
    lists = any(isinstance(item, list) for item in _flat(value, keep_lists=True).values())
    told = any(
        role_of(key) in PRICES or term_of(key) in ("dividend", "split", "amount") for key in value
    )
    return told and not lists and any(map(_is_date_key, value))


def _about(value: Record) -> Record:
    """The symbol and the day that an object, or its "meta", gives for what is inside it."""
    metas = [item for key, item in value.items() if "meta" in key.lower() and type(item) is dict]
    about = {}
    for key, item in (pair for record in (*metas, value) for pair in record.items()):
        word = plain(re.sub(r"^\d+\. ", "", key))
        if isinstance(item, str) and item and word in _SYMBOL_KEYS:
            about["symbol"] = item
        elif isinstance(item, str) and word in ("date", "asof", "asofdate") and is_date(item):
            about["date"] = item
    return about


def _by_columns(value: Record) -> list[Record]:
    """Headings with rows under them, or a list for each column."""
    names, rows = value.get("columns") or value.get("column_names"), value.get("data")
    if isinstance(names, list) and isinstance(rows, list) and all(type(r) is list for r in rows):
        return _under_headings(names, rows, value.get("index"))
    if not any(_is_date_key(key) and _is_column(item) for key, item in value.items()):
        return []
    # Yahoo keeps its columns apart from the dates, under "indicators".
    columns = dict(_columns_in({k: v for k, v in value.items() if k not in ("meta", "events")}))
    if len(set(map(len, columns.values()))) > 1:
        raise ValueError("the columns of the JSON differ in length")
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _under_headings(names: list[Any], rows: list[list[Any]], index: Any) -> list[Record]:
    names = [name.get("name", "") if isinstance(name, dict) else name for name in names]
    if isinstance(index, list) and len(index) == len(rows) and _are_dates(index):
        names, rows = ["date", *names], [[day, *row] for day, row in zip(index, rows, strict=True)]
    if any(len(row) != len(names) for row in rows) or len(set(map(str, names))) < len(names):
        raise ValueError("the rows of the JSON do not match its columns")
    return [dict(zip(map(str, names), row, strict=True)) for row in rows]


def _is_column(value: Any) -> bool:
    return type(value) is list and bool(value) and not isinstance(value[0], list | dict)


def _columns_in(value: Any) -> Iterator[tuple[str, list[Any]]]:
    for record in value if isinstance(value, list) else [value]:
        if not isinstance(record, dict):
            continue
        for key, item in record.items():
            yield from [(key, item)] if _is_column(item) else _columns_in(item)


def _by_dates(value: Record) -> list[Record]:
    """Records under their dates, or columns of values under dates or row numbers."""
    items = list(value.values())
    if not items or not all(isinstance(item, dict) for item in items):
        return []
    if _are_dates(list(value)):
        flat = {day: _flat(record) for day, record in value.items()}
        return [r if any(map(_is_date_key, r)) else {"date": d, **r} for d, r in flat.items()]
    keys = list(dict.fromkeys(key for item in items for key in item))
    if any(map(_holds_more, items)):
        return []
    rows = [{name: column.get(key) for name, column in value.items()} for key in keys]
    if all(map(str.isdigit, keys)) and any(map(_is_date_key, value)):
        return rows
    return (
        [{"date": k, **row} for k, row in zip(keys, rows, strict=True)] if _are_dates(keys) else []
    )


def _one_column(value: Record, path: tuple[str, ...]) -> list[Record]:
    """Values under their dates, as pandas writes a series."""
    if _holds_more(value) or not _are_dates(list(value)):
        return []
    label = path[-1] if path and term_of(path[-1]) in ("dividend", "split") else "value"
    return [{"date": day, label: item} for day, item in value.items()]


def _are_dates(keys: list[Any]) -> bool:
    dates = sum(isinstance(key, str) and len(key) > 5 and is_date(key, True) for key in keys)
    return 2 * dates > len(keys)


def _flat(record: Record, keep_lists: bool = False) -> Record:
    """An inner object's keys count as the record's own, where those are free."""
    flat = {
        k: v
        for k, v in record.items()
        if type(v) is not dict and (keep_lists or type(v) is not list)
    }
    for key, item in record.items():
        if isinstance(item, dict) and ("raw" in item or list(item) == ["v"]):
            flat[key] = item.get("raw", item.get("v"))
        elif isinstance(item, dict):
            for name, inner in _flat(item, keep_lists).items():
                flat[f"{key}.{name}" if name in flat else name] = inner
    return flat


def _is_date_key(key: str) -> bool:
    return key == "t" or role_of(key) == "date" or term_of(key) in ("ex-date", "payment date")


def _keys(table: Found) -> list[str]:
    return list(dict.fromkeys(key for record in table.records for key in record))


def _is_market_data(table: Found) -> bool:
    keys = _keys(table)
    named = any(role_of(key) == "subject" for key in keys)
    figures = any(role_of(key) in PRICES or term_of(key) == "weight" for key in keys)
    # The dates may stand under a key that we do not know.
    dated = any(
        all(isinstance(cell := r.get(key), str) and is_date(cell) for r in table.records[:20])
        for key in keys
    )
    return len(keys) > 1 and (any(map(_is_date_key, keys)) or dated or (named and figures))


def _grid(table: Found, origin: Origin, lines: list[int]) -> Grid:
    keys = _keys(table)
    limits.check_shape(str(origin), len(table.records), len(keys), limits.SHEET_CELLS)
    labels = zip(spelt_out(keys), keys, strict=True)
    cells = {label: [record.get(key) for record in table.records] for label, key in labels}
    if "symbol" in table.around and not any(role_of(key) == "subject" for key in cells):
        cells["symbol"] = [table.around["symbol"]] * len(lines)
    dates = any(isinstance(column[0], str) and is_date(column[0]) for column in cells.values())
    if "date" in table.around and not dates and not any(map(_is_date_key, cells)):
        cells["date"] = [table.around["date"]] * len(lines)
    columns, stored = [], []
    for key, column in cells.items():
        texts = [("" if cell is None else str(cell)).encode(errors="replace") for cell in column]
        columns.append(trimmed(pa.array([key.encode(errors="replace"), *texts], pa.string())))
        stored.append(np.array([False, *(isinstance(cell, Number) for cell in column)]))
    return Grid(origin, columns, np.array([1, *lines]), stored)
