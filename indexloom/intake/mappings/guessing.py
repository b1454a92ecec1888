"""The mapping of a file that comes without one, from its headings and the options."""

from indexloom.engine.tables import CORPORATE_ACTIONS, SERIES, TABLES, UNIVERSE, Table
from indexloom.errors import DataError
from indexloom.intake.containers.delimited import split_again
from indexloom.intake.containers.grid import Grid, NoTableError, Origin, Reading
from indexloom.intake.layouts.body import Body
from indexloom.intake.layouts.layout import Layout, layouts_of
from indexloom.intake.mappings.unused import warn_of_unused_columns
from indexloom.intake.publishers import crsp, is_auctions
from indexloom.intake.rows.kinds import table_of
from indexloom.intake.rows.mapped import Mapped
from indexloom.intake.rows.price_guesses import guessed_prices
from indexloom.intake.rows.quotes import Quote, quotes_of
from indexloom.intake.rows.records import guessed_record
from indexloom.intake.rows.universe_guesses import guessed_universe


def guessed(grids: list[Grid], origin: Origin, reading: Reading) -> list[Mapped]:
    barren: list[NoTableError] = []
    layouts: list[Layout] = []
    for grid in grids:
        try:
            found = layouts_of(split_again(grid, reading), reading)
            layouts += [crsp.by_permno(layout, reading) for layout in found]
        except NoTableError as error:
            barren.append(error)
    column = _column_to_use(layouts, origin, reading)
    mapped: list[Mapped] = []
    quotes: list[Quote] = []
    for layout in layouts:
        if other := _other_than_prices(layout, reading):
            mapped.append(other)
        elif not column or layout.called(column):
            try:
                quotes += quotes_of(Body(layout, reading, bars=True), column)
            except NoTableError as error:
                barren.append(error)
    if not mapped and not quotes:
        raise DataError(str(barren[0]) if barren else f"{origin}: has no market data in it")
    for reason in barren:
        reading.remark(origin, f"passed over {str(reason).removeprefix(origin.file).strip()}")
    mapped += guessed_prices(quotes, origin, reading) if quotes else []
    for each in {each.body: each for each in mapped}.values():
        warn_of_unused_columns(each)
    return mapped


def _other_than_prices(layout: Layout, reading: Reading) -> Mapped | None:
    if is_auctions(layout):
        return Mapped(SERIES, Body(layout, reading), rules="auctions")
    table = table_of(layout, reading)
    if table is CORPORATE_ACTIONS:
        return Mapped(table, Body(layout, reading), rules="built-in")
    if table is UNIVERSE:
        return guessed_universe(Body(layout, reading))
    if table:
        return guessed_record(table, Body(layout, reading))
    if layout.start == len(layout.grid.lines) and (table := _exact_table(layout)):
        columns = {heading.label.lower(): heading for heading in layout.headings}
        return Mapped(table, Body(layout, reading), columns)
    return None


def _exact_table(layout: Layout) -> Table | None:
    """Our own headings alone are a table with no rows, as on a day when nothing traded."""
    labels = {heading.label.lower() for heading in (layout.date, *layout.headings)}
    for table in TABLES.values():
        if set(table.schema.names) - set(table.optional) <= labels <= set(table.schema.names):
            return table
    return None


def _column_to_use(layouts: list[Layout], origin: Origin, reading: Reading) -> str | None:
    column = reading.options.column
    if not column or not layouts or any(layout.called(column) for layout in layouts):
        return column
    if not reading.shared:
        raise DataError(f"{origin}: has no column {column!r}. It has: {layouts[0].labels()}")
    reading.remark(origin, f"there is no column {column!r}, so --column does not apply")
    return None
