"""How a day's level came about."""

import json
from datetime import date
from typing import Any

from indexloom.engine.hooks.explained_day import ExplainedDay, Row, shown
from indexloom.rules.equity.units import NEW_LIST, REBALANCE_AT_CLOSE


def _later_column(own: Row, name: str) -> Any:
    """Rows that an earlier release stored lack it."""
    return getattr(own, name, None)


def _action_rows(day: ExplainedDay, own: Row) -> list[list[Any]]:
    """The date, name, kind and value of each action that a security's row shows."""
    if stored := _later_column(own, "action_rows"):
        return list(json.loads(stored))
    # The first release stored only texts such as "split 4".
    texts = own.actions.split("; ") if own.actions else []
    return [[str(day.date), own.security, text.split()[0], None] for text in texts]


def read_actions(day: ExplainedDay, rows: list[Row]) -> None:
    """A merger or a demerger is in the rows of both of its securities, and is read once."""
    read: list[list[Any]] = []
    for own in (own for own in rows if own.actions):
        for text in own.actions.split("; "):
            day.event(f"corporate action: {own.security} {text}")
        read += [row for row in _action_rows(day, own) if row not in read]
    for dated, security, action, value in read:
        day.read(
            action, security, value, date.fromisoformat(dated), table="actions", column="value"
        )


def _converted(own: Row, price: float, rate: str = "exchange_rate") -> str:
    value = _later_column(own, rate) or 1
    return f"{price:g}" if value == 1 else f"{price:g} × {value:g}"


def _term(own: Row) -> str:
    rate = _later_column(own, "exchange_rate") or 1
    factors = (own.opening_units, own.price) if rate == 1 else (own.opening_units, own.price, rate)
    return " × ".join(map(shown, factors))


def explain(day: ExplainedDay) -> None:
    row, rows = day.row("levels"), day.rows("units")
    held = sorted((own for own in rows if own.opening_units), key=lambda own: own.security)
    if held:
        converts = any(_later_column(own, "exchange_rate") not in (None, 1) for own in held)
        price = "price × exchange rate" if converts else "price"
        day.equation(
            f"I(t) = Σ units × {price} / divisor",
            f"({' + '.join(map(_term, held))}) / {shown(row.opening_divisor)}",
            shown(day.level),
        )
    else:
        day.equation("I(t) = I(t-1), with no constituents", shown(day.level))
    for own in held:
        previous = _converted(own, own.previous_close, "previous_exchange_rate")
        move = f"from {previous} to {_converted(own, own.price)}"
        day.part(f"{own.security} {move}", own.holding_points)
        # A deal price is an action's value, not a row of the stocks table.
        if all(kind != "delisting" for _, _, kind, _ in _action_rows(day, own)):
            where = {"table": "stocks", "carried": own.carried}
            day.read("price", own.security, own.price, own.price_date, **where)
    rates = {(own.rate_series, own.rate_date) for own in held if _later_column(own, "rate_series")}
    for series, dated in sorted(rates):
        day.read("exchange rate", series, None, dated, table="series", carried=dated < day.date)
    read_actions(day, rows)
    if row.divisor_cause:
        day.event(f"divisor: changed by {row.divisor_cause}")
        _explain_rebalance(day, row.divisor_cause.split("; "), rows)
    day.event("assumed: the divisor and corporate action rules, from common practice")


def _explain_rebalance(day: ExplainedDay, causes: list[str], rows: list[Row]) -> None:
    opening = {own.security for own in rows if own.opening_units}
    if NEW_LIST in causes:
        before = {own.security for own in day.rows("units", day.before) if own.units}
        renamed = {
            former: own.security
            for own in rows
            for _, former, kind, _ in _action_rows(day, own)
            if kind == "rename"
        }
        _changes(day, "open", {renamed.get(name, name) for name in before}, opening)
    if REBALANCE_AT_CLOSE in causes:
        _changes(day, "close", opening, {own.security for own in rows if own.units})


def _changes(day: ExplainedDay, when: str, before: set[str], after: set[str]) -> None:
    joins, leaves = (", ".join(sorted(s)) or "none" for s in (after - before, before - after))
    day.event(f"rebalance: at the {when}, in: {joins}; out: {leaves}")
