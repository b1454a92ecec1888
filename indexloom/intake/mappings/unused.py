"""Columns and options that a guess leaves unused, though they look as if they matter."""

import numpy as np
import pyarrow.compute as pc

from indexloom.engine.tables import UNIVERSE
from indexloom.intake.cells.dates import is_date
from indexloom.intake.cells.numbers import read_number
from indexloom.intake.cells.vocabulary import is_percent, plain
from indexloom.intake.containers.grid import Grid, Origin, Reading
from indexloom.intake.layouts.body import Body
from indexloom.intake.layouts.headings import Heading
from indexloom.intake.rows.mapped import Mapped

# Under these headings, no other column is likelier to date the rows.
_PLAIN_DATES = ("date", "tradedate")


def warn_of_unused_columns(mapped: Mapped) -> None:
    body = mapped.body
    if mapped.names and not body.layout.is_ours:
        _check_names(body)
        _check_dates(body)
    elif mapped.table is UNIVERSE and "weight" not in mapped.columns:
        _check_weights(mapped)


def _check_names(body: Body) -> None:
    used = body.subject
    if used is None or used.rank < 0:
        return
    for other in body.layout.having("subject"):
        if other == used or other in body.also_used or not any(body.sample(other)):
            continue
        problem = f"{used.label} is taken for the names, and {other.label} is not used"
        advice = "If that one has them, give --names"
        if plain(used.label) == "series" and plain(other.label) in ("symbol", "ticker"):
            # After a symbol, an exchange's "series" is a segment of its market.
            if other.index < used.index and body.sample(other) != body.sample(used):
                problem = f"{other.label} and {used.label} could each have the names; give --names"
                raise body.origin.error(body.layout.line, problem)
            body.reading.warn(body.origin, f"{problem}. {advice}")
        elif not body.also_used and _count(body, other) > _count(body, used):
            body.reading.warn(body.origin, f"{problem}, though it tells more apart. {advice}")


def _count(body: Body, heading: Heading) -> int:
    return int(pc.count_distinct(body.cells(heading)[:10_000]).as_py())


def _check_dates(body: Body) -> None:
    used = body.layout.date
    if body.reading.options.date_column or (
        plain(used.label) in _PLAIN_DATES and not body.grid.one_day
    ):
        return
    for other in body.layout.having("date"):
        cells = body.sample(other)
        if all(map(is_date, cells)) and [c[:10] for c in cells] != [
            c[:10] for c in body.sample(used)
        ]:
            problem = f"{other.label} has other dates than those that are used"
            body.reading.warn(body.origin, f"{problem}. If they are the rows', give --date-column")


def _check_weights(mapped: Mapped) -> None:
    body, first_day = mapped.body, mapped.body.days == mapped.body.days[:1]
    for other in body.layout.headings:
        if other in mapped.columns.values() or first_day.sum() < 2:
            continue
        cells = body.cells(other).filter(first_day).to_pylist()
        total = sum(read_number(cell) or read_number(cell, True) or 0 for cell in cells)
        if not np.isclose(total, [1, 100], rtol=0.05).any() or other.label.lower() in (
            "",
            "id",
            "no",
        ):
            continue
        problem = f"{other.title} adds up to {total:.4g} as weights would, but is not known as them"
        # A fund's list is there for its weights, and its shares would pass for those outstanding.
        is_a_funds = mapped.rules == "holdings" or "shares" in mapped.columns
        if is_a_funds and is_percent(other.label + cells[0]):
            raise body.origin.error(body.layout.line, problem)
        body.reading.warn(body.origin, f"{problem}, and is left out. A mapping can take it")


def warn_of_unused_options(
    grids: list[Grid], mapped: list[Mapped], origin: Origin, reading: Reading
) -> None:
    """Those that are given for several files need not concern each."""
    options, tables = reading.options, {each.table.name for each in mapped}
    without_effect = {
        "sheet": not any(grid.origin.part for grid in grids),
        "universe": "universe" not in tables,
        "day": not any(each.body.grid.one_day for each in mapped),
        "split_adjusted": not tables & {"stocks", "actions"},
        "column": tables <= {"universe", "limits", "disruptions", "decisions"},
        "contract": "futures" not in tables,
    }
    for name, is_idle in without_effect.items():
        if is_idle and getattr(options, name) and not reading.shared:
            reading.warn(origin, f"--{name.replace('_', '-')} has no effect on it")
