"""The first sheet: whether every day agrees, and each index with its parameters and formulas."""

import json
from collections import Counter

from indexloom import __version__
from indexloom.analysis.audit.book import SUMMARY, Book
from indexloom.analysis.audit.index_columns import IndexColumns
from indexloom.analysis.audit.index_sheet import TOLERANCE
from indexloom.analysis.audit.layout import Heading, Layout, Title
from indexloom.analysis.audit.origins import as_date
from indexloom.engine.calendars import iso
from indexloom.engine.index_rules import LABELS
from indexloom.engine.spreadsheet.cells import Cell, Range, Style, call

_KEY = {
    Style.INPUT: "A market value or a parameter. Change it, and the levels follow.",
    Style.FORMULA: "A formula.",
    Style.CARRIED: "A formula that reads an earlier day's value, since the day has none.",
    Style.GIVEN: "A choice of the rules, a decision, the opening state or a stored level.",
}


class Summary:
    def __init__(self, book: Book) -> None:
        self._book, self.basis = book, book.basis

    def differing_days(self) -> dict[str, list[str]]:
        """For each index with any, once the cells have been calculated."""
        found = {
            ticker: [str(as_date(day)) for day, cell in sheet.verdicts.items() if not cell.value]
            for ticker, sheet in self._book.sheets.items()
        }
        return {ticker: days for ticker, days in found.items() if days}

    def unpublished_days(self, ticker: str) -> list[str]:
        sheet = self._book.sheets[ticker]
        return [str(as_date(day)) for day in sheet.verdicts if not sheet.is_published(day)]

    def layout(self) -> Layout:
        basis, indices = self.basis, self._book.indices.values()
        index = self._book.indices[basis.ticker].definition
        sheet = Layout(SUMMARY, widths={0: 32}, fault=(1, '"NO"'))
        title = f"{basis.ticker}: {index.title}" if index.title else basis.ticker
        sheet.add(Title(f"{title} [invented data]" if basis.is_invented else title))
        sheet.add(index.on(basis.last).describe())
        sheet.add("period", f"{iso(basis.first)} to {iso(basis.last)}")
        sheet.add(
            "made from", f"the loads up to {basis.market_version}, by indexloom {__version__}"
        )
        sheet.add("every day agrees", verdict := Cell())
        sheet.add("tolerance", f"{TOLERANCE:g} of the stored level")

        sheet.add()
        sheet.add(*map(Heading, ("index", "days", "days that differ", "not published")))
        differing = [self._add_counts(sheet, own) for own in indices]
        verdict.content = call("IF", call("=", call("SUM", Range(differing)), 0), "yes", "NO")

        sheet.add()
        sheet.add(Heading("key to the colours"))
        for style, meaning in _KEY.items():
            sheet.add(Cell(style.name.lower(), style), meaning)
        for own in indices:
            self._add_index(sheet, own)
        return sheet

    def _add_counts(self, sheet: Layout, own: IndexColumns) -> Cell:
        days = Cell(len(own.days))
        verdicts = list(self._book.sheets[own.ticker].verdicts.values())
        agreeing = call("SUM", Range(verdicts)) if verdicts else 0
        unpublished = Cell(len(self.unpublished_days(own.ticker)))
        sheet.add(own.ticker, days, differing := Cell(days - agreeing), unpublished)
        return differing

    def _add_index(self, sheet: Layout, own: IndexColumns) -> None:
        index, parameters = own.definition, own.parameters.values()
        sheet.add()
        sheet.add(Title(own.ticker))
        sheet.add(" ".join(filter(None, [index.title and f"{index.title}.", self._what(own)])))
        sheet.add(Heading("parameter"), Heading("value"))
        counts = Counter(parameter.name for parameter in parameters)
        for name, since, cells in parameters:
            sheet.add(f"{name} (from {iso(since)})" if counts[name] > 1 else name, *cells)
        # These set which cells there are.
        sheet.add(Heading("cannot be changed here"), Heading("value"))
        for name, value in index.as_mapping(mode="json", exclude_none=True).items():
            if name not in counts.keys() | LABELS | {"level", "variables", "parameters"} and (
                value not in ([], {})
            ):
                sheet.add(name, value if isinstance(value, str) else json.dumps(value))

        sheet.add(Heading("column"), Heading("is"))
        if own.is_linked:
            sheet.add("level", "level[t-1] * N / N[t-1], where N follows the day's rules")
        for each in own.calculations:
            for block in each.blocks.values():
                if block.meaning and block.cells:
                    sheet.add(own.heading(each, block), block.meaning)

    def _what(self, own: IndexColumns) -> str:
        rules = own.definition.on(self.basis.last)
        return " ".join(filter(None, [rules.describe(), rules.assumptions]))
