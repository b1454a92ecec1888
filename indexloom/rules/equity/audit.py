"""Its sheet of the audit workbook."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from indexloom.engine.hooks.audit_sheet import AuditSheet
from indexloom.rules.equity.quotes import amounts, closes, exchange_rates
from indexloom.rules.equity.units import NEW_LIST, REBALANCE_AT_CLOSE, has_cause
from indexloom.rules.formula.cells.blocks import add_statement
from indexloom.rules.formula.cells.statement import Statement, by_item

if TYPE_CHECKING:
    from indexloom.rules.equity import Equity


_SIZES = {
    "market_cap": "float_shares * weighting_value",
    "given": "given_weight",
    "equal": "1 if is_selected else blank",
}


def audit(rules: "Equity", sheet: AuditSheet) -> None:
    rows = sheet.stages["units"]
    rows = rows[rows["date"] >= sheet.opening_day].reset_index(drop=True)
    days = rows.drop_duplicates("date").set_index("date")
    causes, held = days["divisor_cause"], rows[rows["opening_units"] > 0]
    at_open = has_cause(causes, NEW_LIST)
    at_close = has_cause(causes, REBALANCE_AT_CLOSE) | has_cause(causes, "base date")
    reviews = _reviews(sheet.stages["weights"], days.index[at_open], days.index[at_close])
    statement = Statement(
        "closing_value / divisor if has_holdings else level[t-1]",
        rules.base_value,
        rules.rounding,
        conditions={
            "has_holdings": pd.Series(True, held["date"].unique()),
            "takes_list": at_open,
            "rebalances": at_close,
            "is_selected": by_item(reviews, "security", "weight").notna(),
        },
        items=sorted({*rows["security"], *reviews["security"]}),
    )
    _prices(sheet, held, statement)
    _review_units(rules, reviews, rows, statement)
    _units(rules, rows, reviews, at_open, at_close, statement)
    statement.variables |= {
        "previous_value": "(last_close / split - special_dividend) * previous_fx",
        "value": "price * fx",
        "opening_value": "total(opening_units * previous_value)",
        "divisor": "opening_value / level[t-1]",
        "closing_value": "total(opening_units * value)",
    }
    add_statement(sheet, statement)


def _reviews(
    weights: pd.DataFrame, at_open: pd.DatetimeIndex, at_close: pd.DatetimeIndex
) -> pd.DataFrame:
    """The weights of each review, dated on the day that takes them."""
    parts = [weights[weights["date"].isin(at_open)]]
    for day in at_close:
        due = weights[(weights["effective_date"] <= day) & (weights["date"] <= day)]
        parts.append(due[due["effective_date"] == due["effective_date"].max()].assign(date=day))
    return pd.concat(parts).drop_duplicates(["date", "security"], keep="last", ignore_index=True)


def _prices(sheet: AuditSheet, held: pd.DataFrame, statement: Statement) -> None:
    before = sheet.span.calendar.shift_each(pd.DatetimeIndex(held["date"]), -1)
    before, splits = pd.Series(before, held.index), amounts(held, "split")
    split = splits["value"].reindex(held.index, fill_value=1)
    last_close = (held["previous_close"] + held["special_dividend"]) * split
    prices = closes(held, held["price"], held["price_date"])
    statement.reads |= {
        "price": prices.assign(carried=held["carried"]),
        "fx": exchange_rates(held, held["exchange_rate"], held["rate_date"].fillna(held["date"])),
        "last_close": closes(held, last_close, before),
        "previous_fx": exchange_rates(held, held["previous_exchange_rate"], before),
        "split": splits,
        "special_dividend": amounts(held, "special_dividend", held["special_dividend"]),
    }
    statement.absent |= dict.fromkeys(["fx", "previous_fx", "split"], 1.0)


def _review_units(
    rules: "Equity", reviews: pd.DataFrame, rows: pd.DataFrame, statement: Statement
) -> None:
    if rules.weighting == "price":
        statement.variables["review_units"] = "1 if is_selected else blank"
        return
    series = rows.dropna(subset="rate_series").groupby("currency")["rate_series"].first()
    reviews = reviews.assign(
        rate_series=reviews["currency"].map(series).astype("str"),
        float_shares=reviews["issuer_size"] / (reviews["price"] * reviews["exchange_rate"]),
        given_weight=reviews["uncapped_weight"],
    )
    statement.reads |= {
        "weighting_price": closes(reviews, reviews["price"], reviews["price_date"]),
        "weighting_fx": exchange_rates(
            reviews, reviews["exchange_rate"], reviews["weighting_date"]
        ),
    }
    statement.absent["weighting_fx"] = 1.0
    for name in ("float_shares", "given_weight"):
        statement.choices[name] = by_item(reviews, "security", name)
    statement.parameters["cap"] = rules.cap
    # Where the cap cannot be met, the weights are equal.
    count = "total(size > 0)"
    weight = f"cap(size / total(size), cap) if {count} * cap > 1 else (size > 0) / {count}"
    statement.variables |= {
        "weighting_value": "weighting_price * weighting_fx",
        "size": _SIZES[rules.weighting],
        "weight": f"({weight}) if is_selected else blank",
        "review_units": "weight / weighting_value if is_selected else blank",
    }


def _units(
    rules: "Equity",
    rows: pd.DataFrame,
    reviews: pd.DataFrame,
    at_open: pd.Series,
    at_close: pd.Series,
    statement: Statement,
) -> None:
    """`at_open` and `at_close` say for each day whether a review takes effect then."""

    def table(source: pd.DataFrame, item: str, column: str) -> pd.DataFrame:
        return by_item(source, item, column).reindex(index=at_open.index, columns=statement.items)

    opening, closing = (table(rows, "security", n).fillna(0) for n in ("opening_units", "units"))
    target = table(reviews, "security", "target_units").fillna(0)
    formula = "(review_units if takes_list else units[t-1])"
    expected = target.where(at_open, closing.shift(fill_value=0), axis=0)
    if rules.weighting != "price":
        formula += " * split"
        expected *= table(statement.reads["split"], "item", "value").fillna(1)
    statement.variables["opening_units"] = _after_actions(
        statement, "open", formula, expected, opening
    )

    formula = "(review_units if rebalances else opening_units)"
    expected = target.where(at_close, opening, axis=0)
    statement.variables["units"] = _after_actions(statement, "close", formula, expected, closing)
    statement.initial["units"], statement.opening["units"] = "0", closing.where(closing > 0)


def _after_actions(
    statement: Statement, moment: str, formula: str, expected: pd.DataFrame, units: pd.DataFrame
) -> str:
    """`formula` gives `expected`. What other actions do is given, as a ratio or as new units."""
    ratio, new, stays = f"action_ratio_at_{moment}", f"new_units_at_{moment}", f"stays_at_{moment}"
    statement.conditions[stays] = kept = (units > 0) & (expected > 0)
    is_changed = kept & ~np.isclose(units, expected, rtol=1e-13, atol=0)
    statement.choices[ratio] = (units / expected).where(is_changed)
    statement.choices[new] = units.where((units > 0) & ~kept)
    statement.absent[ratio] = 1.0
    return f"{formula} * {ratio} if {stays} else {new}"
