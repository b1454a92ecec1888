"""Lists of members with their facts, among them funds' holdings."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from indexloom.engine.schema import Column
from indexloom.engine.tables import UNIVERSE
from indexloom.intake.batches import Piece
from indexloom.intake.cells.numbers import scaled
from indexloom.intake.cells.vocabulary import MISSING, is_missing, is_percent
from indexloom.intake.containers.grid import flags, listed
from indexloom.intake.layouts import values
from indexloom.intake.layouts.body import Body
from indexloom.intake.layouts.headings import Heading
from indexloom.intake.rows import records
from indexloom.intake.rows.mapped import Mapped

_COLUMNS = {column.name: column for column in UNIVERSE.schema.columns}
# A fund's lines that are no stocks, by their asset class, name and ticker. CASH is a ticker.
_OTHER_CLASS = (
    r"(?i)cash|money market|currenc|^fx|futur|forward|swap|option|derivat|collateral|bond"
    r"|fixed income|treasury|t-?bill|geldmarkt|liquidit|contanti|mon[eé]tair"
)
_OTHER_NAME = (
    r"(?i)^(\w{3} )?cash( ?[&/,(]| and | collateral| equiv| balance| component| \w{3}$|$)"
    r"|^(u\.?s\.? dollars?|euro|pound sterling|japanese yen)$|money market|\be-?mini\b"
    r"|\bfut(ure)?s? +[a-z]{3} ?\d\d|^(net )?other assets|^net cash|government & agency portfolio"
    r"|\b(mar|jun|sep|dec) ?\d\d$|(government|treasury|trsy) oblig"
)
_OTHER_TICKER = r"(?i)^(cash[_ ].*|-cash-|\$?usd|\$cash)$"
_TOTAL = r"(?i)^(grand |sub)?totals?:?$"

_JOINED = r"^\W*[A-Z0-9.-]+(\W?, ?\W?[A-Z0-9.-]+){2,}\W*$"

# How far a whole list's weights may be from 100%, since funds round them.
_ROUNDING = 0.05


def universe_piece(mapped: Mapped) -> Piece:
    body, headings, holdings = mapped.body, mapped.columns, mapped.rules == "holdings"
    subject, weight = headings["security"], headings.get("weight")
    if matching(body, [subject], _JOINED).any():
        return _from_joined_names(mapped)
    names = [heading for heading in body.layout.termed("name") if heading.index != subject.index]
    if holdings:
        _drop_totals(body, [subject, *names], weight)
    weights = _weights(mapped, weight) if weight else np.full(len(body.rows), np.nan)
    if holdings:
        weights = weights[_keep_stocks(body, [*names, *body.layout.having("issuer")])]
    if weight:
        body.refuse(weights < 0, weight, "must be at least 0")

    rows = body.rows
    columns: dict[str, object] = {"security": records.securities_of(body)}
    columns["weight"] = weights[np.isin(rows, body.rows)]
    for name, heading in headings.items():
        if name == "free_float":
            columns[name] = _free_float(body, heading)
        elif name not in ("security", "weight", "universe"):
            columns[name] = records.column_of(body, heading, _COLUMNS[name])
    columns["universe"] = values.coded(*_lists(mapped))
    body.report(list(headings.values()))
    return Piece.of(UNIVERSE, body, columns)


def _drop_totals(body: Body, names: list[Heading], weight: Heading | None) -> None:
    totals, notes = matching(body, names, _TOTAL), matching(body, names, "^.{80}")
    if weight:
        totals &= matching(body, names[:1], f"{_TOTAL}|{MISSING}")
        notes &= matching(body, [weight], r"^\D*$|^.{30}")
    body.keep(~(totals | notes), "of totals or notes")


def _from_joined_names(mapped: Mapped) -> Piece:
    """Histories of an index's members often have all of a day's tickers in one cell."""
    body, heading = mapped.body, mapped.columns["security"]
    lists = [
        [name.strip("[]'\" ") for name in cell.split(",")]
        for cell in body.cells(heading).to_pylist()
    ]
    odd = [not all(re.fullmatch(r"[\w.&/-]+", name) for name in names) for names in lists]
    body.refuse(np.array(odd), heading, "is not a list of tickers")
    rows = np.repeat(np.arange(len(lists)), list(map(len, lists)))
    codes, distinct = pd.factorize(np.concatenate(lists))
    which, universes = _lists(mapped)
    body.report([])
    body.take(rows)
    columns: dict[str, object] = {
        "security": values.coded(codes, distinct.tolist()),
        "universe": values.coded(which[rows], universes),
    }
    return Piece.of(UNIVERSE, body, columns)


def _lists(mapped: Mapped) -> tuple[np.ndarray, list[str]]:
    """Each row's list. --universe names that of the rows which do not say."""
    body = mapped.body
    codes, names = np.zeros(len(body.rows), np.int32), [""]
    if heading := mapped.columns.get("universe"):
        codes, names = values.texts(body, heading, name=False)
    return codes, [(body.reading.options.universe or "") if is_missing(n) else n for n in names]


def matching(body: Body, headings: list[Heading], pattern: str) -> np.ndarray:
    found = np.zeros(len(body.rows), bool)
    for heading in headings:
        found |= flags(pc.match_substring_regex(body.cells(heading), pattern))
    return found


def _keep_stocks(body: Body, names: list[Heading]) -> np.ndarray:
    """Leave out a fund's cash and the like. Gives which rows stay."""
    assert body.subject
    classes = body.layout.termed("asset class")
    other = matching(body, classes, _OTHER_CLASS)
    stock = matching(body, classes, "(?i)^(equity|common|aktien|actions|azion)")
    named = matching(body, [body.subject], _OTHER_TICKER)
    named |= matching(body, [*names, *filter(None, [body.layout.labelled("sector")])], _OTHER_NAME)
    if not names and (cash := matching(body, [body.subject], "(?i)^cash$") & ~stock & ~other).any():
        named |= cash
        warning = "CASH is left out as cash, though it is also a ticker. A mapping can keep it"
        body.reading.warn(body.origin, warning)
    other |= named & ~stock
    unnamed = ~other & matching(
        body, [body.subject], r"(?i)^([-\x{2013}\x{2014}.]*|n/a|unassigned)$"
    )
    body.reading.skipped(body.origin, body.lines[other], "of cash, derivatives or bonds")
    if unnamed.any():
        warning = f"holdings without a {body.subject.label} are left out (see --names)"
        body.reading.warn(body.origin, f"{warning}: line {listed(body.lines[unnamed], 5)}")
    keep = ~other & ~unnamed
    body.also_used += classes
    body.keep(keep)
    return keep


def _in_percent(body: Body, heading: Heading, column: Column) -> tuple[np.ndarray, np.ndarray]:
    """The numbers, and which of them have no percent sign that has made them fractions."""
    numbers = values.numbers(body, heading, replace(column, ge=None, le=None), fallback=_trace)
    return numbers, ~matching(body, [heading], "%") & ~np.isnan(numbers) & (heading.scale is None)


def _trace(cell: str) -> float | None:
    """Vanguard writes <0.01% for what others round to 0.00."""
    return 0.0 if re.fullmatch(r"< ?0\.0+1 ?%?", cell) else None


def _weights(mapped: Mapped, heading: Heading) -> np.ndarray:
    """Fractions. Without a mapping's scale, their sum shows whether they are in percent."""
    body, holdings = mapped.body, mapped.rules == "holdings"
    weights, bare = _in_percent(body, heading, _COLUMNS["weight"])
    if not len(weights):
        return weights
    keys = body.days.astype(np.int64) * len(weights) + _lists(mapped)[0]
    _, firsts, lists = np.unique(keys, return_index=True, return_inverse=True)
    sums = np.bincount(lists, np.nan_to_num(weights))
    whole, hundred = (np.abs(sums / total - 1) <= _ROUNDING for total in (1, 100))
    vendors = holdings or not body.layout.labelled("security")
    percent = hundred | (~whole & (is_percent(heading.label) or (vendors and sums.max() > 2)))
    if is_percent(heading.label) and hundred.any():
        percent[:] = True
    if (change := bare & percent[lists]).any():
        body.reading.remark(body.origin, f"{heading.label} is in percent")
        weights = np.where(change, scaled(weights, -2), weights)
        sums = np.bincount(lists, np.nan_to_num(weights))
    odd = np.abs(sums - 1) > _ROUNDING
    if (holdings or change.any() or heading.stated) and odd.any():
        at = int(odd.argmax())
        warning = (
            f"the weights of {body.days[firsts[at]]} add up to {sums[at]:.1%}; is the list whole?"
        )
        body.reading.warn(body.origin, warning)
    return weights


def _free_float(body: Body, heading: Heading) -> np.ndarray:
    floats, bare = _in_percent(body, heading, _COLUMNS["free_float"])
    if is_percent(heading.label) and (floats[bare] > 1).any():
        body.reading.remark(body.origin, f"{heading.label} is in percent")
        floats = np.where(bare, scaled(floats, -2), floats)
    elif is_percent(heading.label) and bare.any():
        warning = f"no value of {heading.label} is above 1, so they are taken as fractions"
        body.reading.warn(body.origin, warning)
    body.refuse(floats < 0, heading, "must be at least 0")
    body.refuse(floats > 1, heading, "must be at most 1, or 100 under a heading with (%)")
    return floats
