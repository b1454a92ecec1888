"""Noting in an explanation the inputs that a shared kind of stage has stored."""

from datetime import date

from indexloom.engine.hooks.explained_day import ExplainedDay, Row, shown

Values = dict[tuple[str, str], float]


def read_settlements(
    day: ExplainedDay, dated: date, only: set[str] | None = None
) -> dict[str, float]:
    rows = [row for row in day.rows("prices", dated) if only is None or row.contract in only]
    for row in rows:
        role = "settlement" if dated == day.date else "previous settlement"
        where = {"table": "futures", "column": "settle", "carried": row.carried}
        day.read(role, row.contract, row.settle, row.settle_date, **where)
    return {row.contract: row.settle for row in rows}


def read_pair(day: ExplainedDay, role: str, name: str) -> tuple[Row, str]:
    """Today's levels row, and the ratio of an input to its previous value, as text."""
    row, old = day.row("levels"), day.row("levels", day.before)
    for label, source in ((role, row), (f"previous {role}", old)):
        values = getattr(source, role), getattr(source, f"{role}_date")
        day.read(label, name, *values, current=source is row)
    return row, f"{shown(getattr(row, role))} / {shown(getattr(old, role))}"


def read_prices(day: ExplainedDay, dated: date, roles: tuple[str, ...] | None = None) -> Values:
    """Note a day's inputs, and give their values by role and name."""
    rows = [row for row in day.rows("prices", dated) if roles is None or row.role in roles]
    for row in rows:
        kind, of, whose = row.role.partition(" of ")
        role = ("" if dated == day.date else "previous ") + kind.replace("_", " ") + of + whose
        current = dated == day.date and not row.role.startswith("observed")
        details = {"column": row.field, "carried": row.carried, "current": current}
        day.read(role, row.input, row.value, row.value_date, **details)
    return {(row.role, row.input): row.value for row in rows}
