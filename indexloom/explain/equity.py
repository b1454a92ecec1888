"""Explanations of the equity types."""

from indexloom.explain.stored_day import Row, StoredDay, n


def _read_actions(it: StoredDay, own: Row) -> None:
    for action in own.actions.split("; ") if own.actions else ():
        it.event(f"corporate action: {own.security} {action}")
        it.read(action.split()[0], own.security, None, it.day, table="actions", column="value")


def equity(it: StoredDay) -> None:
    row, rows = it.row("levels"), it.rows("units")
    held = sorted((own for own in rows if own.opening_units), key=lambda own: own.security)
    if held:
        terms = " + ".join(f"{n(own.opening_units)} × {n(own.price)}" for own in held)
        it.equation(
            "I(t) = Σ units × price / divisor", f"({terms}) / {n(row.opening_divisor)}", n(it.level)
        )
    else:
        it.equation("I(t) = I(t-1), with no constituents", n(it.level))
    for own in held:
        it.part(f"{own.security} from {own.previous_close:g} to {own.price:g}", own.holding_points)
        # A deal price is an action's value, not a row of the stocks table.
        if "delisting" not in (own.actions or ""):
            it.read(
                "price",
                own.security,
                own.price,
                own.price_date,
                table="stocks",
                carried=own.carried,
            )
    for own in rows:
        _read_actions(it, own)
    if row.divisor_cause:
        it.event(f"divisor: changed by {row.divisor_cause}")
    if "rebalance" in (row.divisor_cause or ""):
        joins = ", ".join(own.security for own in rows if own.units and not own.opening_units)
        leaves = ", ".join(own.security for own in held if not own.units)
        it.event(f"rebalance: at the close, in: {joins or 'none'}; out: {leaves or 'none'}")
    it.event("assumed: the divisor and corporate action rules, from common practice")


def equity_return(it: StoredDay) -> None:
    row, underlying = it.row("levels"), it.definition.underlying
    returns = " + ".join(map(n, (row.price_return, row.dividend_return, row.tax_return)))
    it.equation(
        "I(t) = I(t-1) × (1 + price return + dividends - tax withheld)",
        f"{n(it.previous)} × (1 + {returns})",
        n(it.level),
    )
    rows, left = it.rows("units", ticker=underlying), row.price_return
    for level in it.rows("levels", ticker=underlying):
        it.read("underlying", underlying, level.level, it.day)
    for old in it.rows("levels", it.before, underlying):
        shares = {own.security: own.holding_points / old.level for own in rows if own.opening_units}
        # They are not the whole return where the calendars differ, or on a termination.
        if shares and abs(sum(shares.values()) - left) < 1e-12:
            for security, share in sorted(shares.items()):
                it.part(security, it.previous * share)
            left = 0
    if left:
        it.part(f"the holdings of {underlying}", it.previous * left)
    it.part("dividends", it.previous * row.dividend_return)
    if it.definition.withholding:
        it.part(f"tax at {it.definition.withholding:.0%}", it.previous * row.tax_return)
    for own in rows:
        if own.opening_units and (own.dividend or own.special_dividend):
            _read_actions(it, own)
    it.event("assumed: dividends are reinvested on their ex-date, from common practice")
