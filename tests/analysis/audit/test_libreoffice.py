"""A real spreadsheet calculates the workbooks, from their formulas alone."""

import json
from datetime import datetime
from itertools import count
from random import Random

import openpyxl
import pytest
from hypothesis import Phase, find, settings

from indexloom import calculate
from indexloom.analysis.audit.xlsx import write_xlsx
from tests.analysis.audit.support import (
    InMemory,
    assert_same_values,
    column,
    recalculated,
    values_of,
)
from tests.rules.formula import test_properties as formulas
from tests.strategies import BASE, CHANGES, EVERY_TYPE, PRICE_INDEX, whole_market
from tests.support import write_csv, write_yaml

pytestmark = pytest.mark.slow
FIRST, CHANGED, LAST = datetime(2024, 2, 1), datetime(2024, 2, 26), "2024-03-28"
LINKS = [{"from": "2024-03-20"}, {"from": "2024-03-22", "scale": 7}]
# For each type that has one, a parameter with another value.
PARAMETERS = {
    "leveraged": ("factor", 1.5),
    "cash": ("spread", 0.01),
    "month_end_futures": ("leverage", 3),
    "vol_target": ("cost_rate", 0.004),
    "equity": ("cap", 0.4),
    "equity_return": ("withholding", 0.5),
}


def drawn(name, skipped):
    """The first that are drawn have no lags."""
    tries, unshrunk = count(), settings(phases=[Phase.generate])
    found = find(
        EVERY_TYPE[name], lambda _: next(tries) >= skipped, settings=unshrunk, random=Random(1)
    )
    return json.loads(json.dumps(found))


def levels_of(ticker, data, indices):
    rows = calculate(ticker, data, indices, LAST).levels
    return {row.date.to_pydatetime(): row.level for row in rows.itertuples() if row.date >= FIRST}


def with_other_prices(path, data, changed):
    """Raise each price of one day on the sheet `inputs`. Gives the data with the same change."""
    workbook, data = openpyxl.load_workbook(path), [rows.copy() for rows in data]
    headings, *rows = workbook["inputs"].rows
    row = next(row for row in rows if row[0].value >= CHANGED)
    for number, (heading, cell) in enumerate(zip(headings[1:], row[1:], strict=True)):
        if cell.value is None or " " in heading.value:
            continue
        cell.value *= 1.002 + number / 1000
        for table in data:
            subject, price = table.columns[1], "settle" if "settle" in table else "close"
            if price in table:
                own = (table["date"] == row[0].value) & (table[subject] == heading.value)
                table.loc[own, price] = cell.value
    workbook.save(changed)
    return data


def with_other_parameter(path, name, value, changed):
    workbook = openpyxl.load_workbook(path)
    next(row for row in workbook["summary"].rows if row[0].value == name)[1].value = value
    workbook.save(changed)


def test_every_type_gives_its_levels_and_follows_a_changed_input(home, cli, tmp_path):
    indices, data = dict(PRICE_INDEX), whole_market(3)
    for name in EVERY_TYPE:
        changes = [LINKS[0] | CHANGES[name], LINKS[1]]
        anchor = {"date": "2024-02-15", "level": 40}
        indices[name] = drawn(name, 2)
        indices[f"{name}_2"] = drawn(name, 3) | {
            "decimals": 8,
            "anchor": anchor,
            "changes": changes,
        }
    write_yaml(home.indices / "all.yaml", indices)
    home.settings_file.write_text(f"indices: {list(indices)}\n")
    for number, rows in enumerate(data):
        write_csv(tmp_path / f"data/{number}.csv", rows)
    cli("load", tmp_path / "data")
    cli("run", "--to", LAST)

    (folder := tmp_path / "workbooks").mkdir()
    expected = {}
    for ticker in indices.keys() - PRICE_INDEX.keys():
        path, changed = folder / f"{ticker}.xlsx", folder / f"{ticker}-prices.xlsx"
        # A parameter flows through only from the opening state on, so that is the base date's.
        first = BASE if ticker in PARAMETERS else f"{FIRST:%F}"
        cli("audit", ticker, "--from", first, "--output", path)
        expected[path] = ticker, (stored := levels_of(ticker, data, indices))
        expected[changed] = (
            ticker,
            levels_of(ticker, with_other_prices(path, data, changed), indices),
        )
        assert expected[changed][1] != stored, ticker
        if ticker in PARAMETERS:
            (name, value), changed = PARAMETERS[ticker], folder / f"{ticker}-parameter.xlsx"
            with_other_parameter(path, name, value, changed)
            other = indices | {ticker: indices[ticker] | {name: value}}
            expected[changed] = ticker, levels_of(ticker, data, other)
            assert expected[changed][1] != stored, ticker

    found = recalculated(list(expected), tmp_path)
    for path, (ticker, levels) in expected.items():
        sheets = found[path.name]
        own = column(sheets[ticker], "level")
        assert {day: own[day] for day in levels} == pytest.approx(levels, rel=1e-9), path.name
        verdict = next(row[1] for row in sheets["summary"] if row[0] == "every day agrees")
        assert verdict == ("yes" if path.stem == ticker else "NO"), path.name
        if path.stem == ticker:
            assert_same_values(values_of(path), sheets, ticker)


def test_the_stored_values_of_random_rulebooks_are_those_that_libreoffice_gets(tmp_path):
    paths = [tmp_path / f"{seed}.xlsx" for seed in range(40)]
    for seed, path in enumerate(paths):
        indices = {"X": formulas.rulebook(seed) | ({"significant_digits": 6} if seed % 4 else {})}
        write_xlsx(InMemory(indices, formulas.PRICES, BASE, formulas.DAYS[-1]).sheets, path)
    found = recalculated(paths, tmp_path)
    for path in paths:
        assert_same_values(values_of(path), found[path.name], path.name)
