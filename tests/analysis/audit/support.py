"""Workbooks without a home, and LibreOffice's calculation of them."""

import shutil
import subprocess

import openpyxl
import pytest

from indexloom.analysis.audit.basis import Basis
from indexloom.analysis.audit.book import Book
from indexloom.analysis.audit.layout import calculated
from indexloom.analysis.audit.summary import Summary
from indexloom.api import read_market
from indexloom.catalogue import Catalogue
from indexloom.engine.calendars import as_day
from indexloom.engine.graph import LEVELS, StageKey
from indexloom.engine.walk import calculate_nodes


class InMemory:
    """The workbook of a ticker, whose calculated levels count as stored."""

    def __init__(self, indices, data, first, last, ticker="X"):
        nodes, market = Catalogue.load([indices]).nodes_for([ticker]), read_market(data)
        self.results = calculate_nodes(nodes, market, as_day(last))
        levels = {
            node.ticker: self.results[StageKey(node.ticker, LEVELS)].rows.set_index("date")["level"]
            for node in nodes
        }
        days = levels[ticker][first:].index
        nodes = {node.ticker: node for node in nodes}
        basis = Basis(ticker, days[0], days[-1], 0, market, nodes, self.results, levels, levels)
        self.book = Book(basis)
        self.summary = Summary(self.book)
        self.sheets = calculated([self.summary.layout(), *self.book.layouts()])

    def block(self, name, ticker="X"):
        return self.book.indices[ticker].calculations[-1].blocks[name]


def recalculated(paths, folder):
    """Each workbook's values by its file's name, as LibreOffice gets them from the formulas."""
    if not (office := shutil.which("soffice")):
        pytest.skip("LibreOffice is not installed")
    (bare := folder / "without-values").mkdir(parents=True)
    for path in paths:
        # Openpyxl writes formulas without their values.
        openpyxl.load_workbook(path).save(bare / path.name)
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    options = "--headless", "--convert-to", "xlsx", "--outdir", folder / "done"
    command = [office, profile, *options, *sorted(bare.iterdir())]
    subprocess.run(command, check=True, capture_output=True, timeout=900)
    return {path.name: values_of(folder / "done" / path.name) for path in paths}


def values_of(path):
    workbook = openpyxl.load_workbook(path, data_only=True)
    return {sheet.title: list(sheet.values) for sheet in workbook}


def column(rows, heading):
    """By date, where it has a value."""
    place = rows[0].index(heading)
    return {row[0]: row[place] for row in rows[1:] if row[place] is not None}


def assert_same_values(ours, theirs, name):
    """Any error is as good as another."""

    def plain(value):
        return "error" if isinstance(value, str) and value.startswith(("#", "Err:")) else value

    for sheet, rows in ours.items():
        for number, (row, other) in enumerate(zip(rows, theirs[sheet], strict=True), 1):
            for place, pair in enumerate(zip(row, other, strict=False)):
                one, two = map(plain, pair)
                if isinstance(one, int | float) and isinstance(two, int | float):
                    two = pytest.approx(two, rel=1e-9, abs=1e-11)
                assert one == two, f"{name} {sheet}, row {number}, {rows[0][place]}"
