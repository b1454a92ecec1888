"""The values of corporate actions: amounts per share, and ratios of new shares to old."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow.compute as pc

from indexloom.engine.tables import CORPORATE_ACTIONS
from indexloom.intake.cells.numbers import read_ratio
from indexloom.intake.cells.vocabulary import plain
from indexloom.intake.containers.grid import flags
from indexloom.intake.layouts import values
from indexloom.intake.layouts.body import Body
from indexloom.intake.layouts.headings import Heading
from indexloom.intake.rows.kinds import DIVIDENDS, SPLITS, says, unknown_figures

_VALUE = next(column for column in CORPORATE_ACTIONS.schema.columns if column.name == "value")
_RATIO = r"(?i)\d\s*(:|/|-?for)"
_HUNDREDTHS = r"(?i)[(\[](p|c|gbx|pence|cents?|cps|(?-i:GBp))\b|¢"


@dataclass(frozen=True)
class Figures:
    """A table's amounts and ratios, NaN where it has none, with their columns."""

    amounts: np.ndarray
    ratios: np.ndarray
    amount: Heading | None
    ratio: Heading | None
    #: The ratios come from counts of new and old shares, and so are certain.
    counted: bool

    def for_rows(self, body: Body, action: np.ndarray, by_ratio: np.ndarray) -> np.ndarray:
        """Each row's value. A column that stands alone serves all kinds of action."""
        amount, ratio = self.amount or self.ratio, self.ratio or self.amount
        if not amount or not ratio:
            if np.isin(action, ["delisting", "rename"]).all():
                return self.amounts
            problem = "the actions table also needs the column value. If another one holds "
            problem += "amounts per share, or new shares for each old one, give --column"
            raise body.origin.error(body.layout.line, problem)
        # Where both are there, a dividend or a split may still stand in the other's column.
        lone = ~by_ratio & (action != "spin_off") & (action != "rights") & (self.amount is None)
        value = np.where(by_ratio | lone, self.ratios, self.amounts)
        shared = self.amount is not None and (self.ratio is None or "value" in plain(amount.label))
        value = np.where(
            np.isnan(value) & ((action == "split") | by_ratio & shared), self.amounts, value
        )
        written = _matches(body, amount, _RATIO)
        body.refuse(written & ~by_ratio, amount, "is a ratio, not an amount per share")
        if "value" not in plain(amount.label) and self.amount:
            cash = (
                by_ratio
                & (action != "split")
                & (action != "rights")
                & (self.amounts > 0)
                & ~written
            )
            problem = "would be cash, but the value of this action is shares per share; for a deal "
            body.refuse(cash, amount, f"{problem}in cash give a delisting at its price")
        for kind in sorted(set(action[by_ratio])):
            problem = f"must be a positive ratio for a {kind}"
            body.refuse((action == kind) & ~(value > 0), ratio, problem)
        problem = "cannot go with a rename; give a split on the same day"
        body.refuse((action == "rename") & (value > 0) & (value != 1), amount, problem)
        if (lacking := np.isnan(value) & ~np.isin(action, ["delisting", "rename"])).any():
            problem = f"a {action[lacking.argmax()]} needs an amount per share"
            told = f"is missing: {problem}" if self.amount else f"will not do: {problem}"
            body.refuse(lacking, amount, told)
        return value


def figures_of(body: Body, worded: bool) -> Figures:
    """`worded` says that a column gives each row's kind of action."""
    layout, (amount, ratio) = body.layout, _amount_and_ratio(body)
    new, old = (next(iter(layout.termed(term)), None) for term in ("new shares", "old shares"))
    if amount and amount.term != "dividend" and not (worded or ratio or new):
        amount, ratio = _as_amount_or_ratio(body, amount)
    if not (worded or amount or ratio or (new and old)):
        raise body.origin.error(
            layout.line,
            "actions need a column such as Dividends, Amount or Split Ratio. Beside the date there "
            f"are: {layout.labels()}. If one holds one stock's cash dividends, give --column",
        )
    nothing = np.full(len(body.rows), np.nan)
    read = ratios_in if worded else amounts_in
    amounts = read(body, amount) if amount else nothing
    ratios = ratios_in(body, ratio) if ratio else nothing
    if new and old:
        ratios, ratio = _from_counts(body, new, old, ratios), ratio or new
    return Figures(amounts, ratios, amount, ratio, bool(new and old))


def _amount_and_ratio(body: Body) -> tuple[Heading | None, Heading | None]:
    layout, column = body.layout, body.reading.options.column
    amount = _only(body, layout.termed("dividend", "amount"))
    ratio = _only(body, layout.termed("split", "ratio"))
    if layout.having("action"):
        amount = layout.labelled("value") or amount
    if not (amount or ratio) and says(layout, DIVIDENDS) != says(layout, SPLITS):
        alone = unknown_figures(layout)
        amount = alone[0] if len(alone) == 1 and not alone[0].label else None
    if amount and not column:
        _refuse_totals_paid(body, amount)
    if column and (called := layout.called(column)):
        chosen = called[0]
        return (amount, chosen) if chosen.term in ("split", "ratio") else (chosen, ratio)
    return amount, ratio


def _refuse_totals_paid(body: Body, amount: Heading) -> None:
    layout = body.layout
    held = layout.termed("holding") or [h for h in layout.having("shares") if h.rank == 0]
    if held and "share" not in amount.label.lower():
        problem = f"beside {held[0].label}, {amount.label} may be what a holder got in all, but "
        problem += "actions need amounts per share. If a column has those, give --column"
        raise body.origin.error(layout.line, problem)


def _as_amount_or_ratio(body: Body, heading: Heading) -> tuple[Heading | None, Heading | None]:
    """Of the only column of figures, where none names the actions."""
    named = says(body.layout, SPLITS) and not says(body.layout, DIVIDENDS)
    are_splits = named or _matches(body, heading, _RATIO).all()
    kind = "splits" if are_splits else "cash dividends"
    body.reading.remark(body.origin, f"no column names the actions, so they are {kind}")
    return (None, heading) if are_splits else (heading, None)


def subscription_prices(body: Body, action: np.ndarray) -> np.ndarray:
    """Those of the rows of rights, and NaN in all others."""
    layout, is_rights = body.layout, action == "rights"
    own = layout.labelled("price") if layout.having("action") else None
    heading = next(iter(layout.termed("subscription price")), own)
    if heading is None or not is_rights.any():
        return np.full(len(action), np.nan)
    return np.where(is_rights, amounts_in(body, heading), np.nan)


def stated_currencies(body: Body, figures: Figures) -> dict[str, Any]:
    """The column `currency`, unless the heading of the amounts gives them another unit."""
    headings = body.layout.having("currency")
    if not headings or (figures.amount and re.search(_HUNDREDTHS, figures.amount.label)):
        return {}
    body.also_used.append(headings[0])
    return {"currency": values.currencies(body, headings[0])}


def amounts_in(body: Body, heading: Heading) -> np.ndarray:
    body.refuse(_matches(body, heading, _RATIO), heading, "is a ratio, not an amount per share")
    return _numbers(body, heading)


def ratios_in(body: Body, heading: Heading) -> np.ndarray:
    problem = "does not say which shares are the new ones; write those first, as in 4:1"
    body.refuse(_matches(body, heading, r"(?i)\d\s*(-|to)\s*\d"), heading, problem)
    numbers = _numbers(body, heading)
    if _matches(body, heading, _RATIO).any():
        body.reading.remark(body.origin, "a split of 4:1 is taken as four new shares for one old")
    if plain(heading.label) == "stocksplits" and _matches(body, heading, r"^\d+/\d+$").any():
        warning = "1/4 is taken as one new share for four old, but Yahoo has written it both ways"
        body.reading.warn(body.origin, f"{warning}; check the splits against the prices")
    return numbers


def _numbers(body: Body, heading: Heading) -> np.ndarray:
    percent = _matches(body, heading, "%")
    percent = percent | ("%" in heading.label and _matches(body, heading, "[1-9]"))
    body.refuse(percent, heading, "is a percentage, not a ratio or an amount per share")
    if re.search(_HUNDREDTHS, heading.label) or _matches(body, heading, "¢").any():
        warning = f"{heading.label} is in hundredths and is not converted"
        body.reading.warn(body.origin, f"{warning}; amounts must be in the unit of the prices")
    body.also_used.append(heading)
    return values.numbers(body, heading, _VALUE, fallback=read_ratio)


def _from_counts(body: Body, new: Heading, old: Heading, stated: np.ndarray) -> np.ndarray:
    above, below = _numbers(body, new), _numbers(body, old)
    body.refuse((above > 0) & ~(below > 0), old, "must be above 0")
    ratios = np.divide(above, below, out=np.full(len(above), np.nan), where=below > 0)
    mismatched = np.abs(stated / np.where(ratios > 0, ratios, np.nan) - 1) > 1e-3
    # Vendors disagree on which is "from" and which is "to", but not on 4-for-1.
    for heading in filter(None, [body.layout.labelled("description")]):
        for at, text in enumerate(body.cells(heading).to_pylist()):
            match = re.search(r"[\d.]+[ -]for[ -]\d+(\.\d+)?", text[:200])
            if match and (ratio := read_ratio(match[0])):
                ratios[at], mismatched[at] = ratio, False
                body.also_used.append(heading)
    body.refuse(mismatched, new, f"over {old.label} is not the ratio beside it; remove one of them")
    return np.where(np.isnan(ratios), stated, ratios)


def _only(body: Body, headings: list[Heading]) -> Heading | None:
    if len(headings) > 1 and headings[0].label.split(".")[0] == headings[1].label.split(".")[0]:
        problem = f"there are several columns {headings[0].label}; give a row for each action"
        raise body.origin.error(body.layout.line, problem)
    return headings[0] if headings else None


def _matches(body: Body, heading: Heading, pattern: str) -> np.ndarray:
    return flags(pc.match_substring_regex(body.cells(heading), pattern))
