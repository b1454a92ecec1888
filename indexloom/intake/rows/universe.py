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
from indexloom.intake.cells.vocabulary import MISSING, is_missing, is_percent, power_in
from indexloom.intake.containers.grid import flags, listed
from indexloom.intake.layouts import values
from indexloom.intake.layouts.body import Body
from indexloom.intake.layouts.header_typos import refuse_header_typos
from indexloom.intake.layouts.headings import Heading
from indexloom.intake.rows import records
from indexloom.intake.rows.kinds import is_holdings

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
_SCALE = r"(?i)shares \(?in (thousands|millions|'?000)"
_JOINED = r"^\W*[A-Z0-9.-]+(\W?, ?\W?[A-Z0-9.-]+){2,}\W*$"
_LEAVING = r"(?i)^(remov(e|ed|al)|delet(e|ed|ion)|drop(ped)?|exclu(ded|sion))$"
# How far a whole list's weights may be from 100%, since funds round them.
_ROUNDING = 0.05


def universe_piece(body: Body) -> Piece:
    layout = body.layout
    refuse_header_typos(layout, UNIVERSE)
    records.refuse_undated_rows(body)
    body.subject = records.heading_for(layout, "security")
    if not body.subject:
        problem = f"the universe table needs a column of securities. There are: {layout.labels()}"
        raise body.origin.error(layout.line, f"{problem}. If one names them, give --names")
    headings = {name: records.heading_for(layout, name) for name in UNIVERSE.schema.names[2:]}
    if not headings["in_parent"]:
        _refuse_leavers(body)
    if _matching(body, [body.subject], _JOINED).any():
        return _from_joined_names(body, body.subject)
    names = [heading for heading in layout.termed("name") if heading != body.subject]
    headings["weight"] = weight = next(iter(layout.termed("weight")), None)
    if holdings := is_holdings(layout):
        headings["issuer"] = headings["issuer"] or next(iter(names), None)
        if (held := headings["shares"]) and not re.search("(?i)out|issue", held.label):
            remark = f"{held.label} is left out: it counts a fund's shares, not those outstanding"
            body.reading.remark(body.origin, remark)
            headings["shares"] = None
        totals = _matching(body, [body.subject, *names], _TOTAL)
        notes = _matching(body, [body.subject, *names], "^.{80}")
        if weight:
            totals &= _matching(body, [body.subject], f"{_TOTAL}|{MISSING}")
            notes &= _matching(body, [weight], r"^\D*$|^.{30}")
        body.keep(~(totals | notes), "of totals or notes")
    weights = _weights(body, weight, holdings) if weight else np.full(len(body.rows), np.nan)
    if holdings:
        weights = weights[_keep_stocks(body, [*names, *layout.having("issuer")])]
    if weight:
        body.refuse(weights < 0, weight, "must be at least 0")

    rows = body.rows
    columns: dict[str, object] = {"security": records.securities_of(body)}
    columns["weight"] = weights[np.isin(rows, body.rows)]
    for name, heading in headings.items():
        if heading and name == "free_float":
            columns[name] = _free_float(body, heading)
        elif heading and name not in ("weight", "universe"):
            columns[name] = records.column_of(body, heading, _COLUMNS[name])
    columns["universe"] = values.coded(*_lists(body))
    if not headings["shares"] and (thousands := layout.labelled("shrout")):
        headings["shares"] = thousands
        columns["shares"] = scaled(values.numbers(body, thousands, _COLUMNS["shares"]), 3)
        body.reading.remark(body.origin, f"{thousands.label} is in thousands")
    _warn_of_assumptions(body, headings)
    body.report([heading for heading in headings.values() if heading])
    return Piece.of(UNIVERSE, body, columns)


def _refuse_leavers(body: Body) -> None:
    """In a list of changes or of spells, a row may be that of a stock that is no member."""
    for heading in body.layout.headings:
        pattern = r"\d\d[-/.]|^\d{8}$" if heading.term == "end" else _LEAVING
        problem = "ends a membership; give the members of each date, or a column in_parent"
        if heading != body.subject:
            body.refuse(_matching(body, [heading], pattern), heading, problem)


def _from_joined_names(body: Body, heading: Heading) -> Piece:
    """Histories of an index's members often have all of a day's tickers in one cell."""
    lists = [
        [name.strip("[]'\" ") for name in cell.split(",")]
        for cell in body.cells(heading).to_pylist()
    ]
    odd = [not all(re.fullmatch(r"[\w.&/-]+", name) for name in names) for names in lists]
    body.refuse(np.array(odd), heading, "is not a list of tickers")
    rows = np.repeat(np.arange(len(lists)), list(map(len, lists)))
    codes, distinct = pd.factorize(np.concatenate(lists))
    which, universes = _lists(body)
    body.report([])
    body.take(rows)
    columns: dict[str, object] = {
        "security": values.coded(codes, distinct.tolist()),
        "universe": values.coded(which[rows], universes),
    }
    return Piece.of(UNIVERSE, body, columns)


def _warn_of_assumptions(body: Body, headings: dict[str, Heading | None]) -> None:
    shares = headings["shares"]
    title = " ".join(map(" ".join, body.grid.head[: body.layout.start]))
    scale = shares and (re.search(r"[(\[]", shares.label) or re.search(_SCALE, title))
    if shares and scale and not power_in(shares.label):
        warning = f"the unit of {shares.label} is not known, so they are taken as single shares"
        body.reading.warn(body.origin, warning)
    if headings["in_parent"]:
        return
    for heading in body.layout.headings:
        if not re.search("(?i)member|index|parent|constituent|active|includ", heading.label):
            continue
        words = {cell.lower() for cell in body.cells(heading).unique().to_pylist()} - {""}
        if words & {"false", "no", "n", "0"} and len(words) <= 2:
            warning = f"{heading.label} is not used, so every row counts as a member"
            body.reading.warn(body.origin, f"{warning}; head it in_parent if it says who is one")


def _lists(body: Body) -> tuple[np.ndarray, list[str]]:
    """Each row's list. --universe names that of the rows which do not say."""
    codes, names = np.zeros(len(body.rows), np.int32), [""]
    if heading := body.layout.labelled("universe"):
        codes, names = values.texts(body, heading, name=False)
    return codes, [(body.reading.options.universe or "") if is_missing(n) else n for n in names]


def _matching(body: Body, headings: list[Heading], pattern: str) -> np.ndarray:
    found = np.zeros(len(body.rows), bool)
    for heading in headings:
        found |= flags(pc.match_substring_regex(body.cells(heading), pattern))
    return found


def _keep_stocks(body: Body, names: list[Heading]) -> np.ndarray:
    """Leave out a fund's cash and the like. Gives which rows stay."""
    assert body.subject
    classes = body.layout.termed("asset class")
    other = _matching(body, classes, _OTHER_CLASS)
    stock = _matching(body, classes, "(?i)^(equity|common|aktien|actions|azion)")
    named = _matching(body, [body.subject], _OTHER_TICKER)
    named |= _matching(body, [*names, *filter(None, [body.layout.labelled("sector")])], _OTHER_NAME)
    named |= _matching(body, [body.subject], "(?i)^cash$") & (not names)
    other |= named & ~stock
    unnamed = ~other & _matching(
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
    return numbers, ~_matching(body, [heading], "%") & ~np.isnan(numbers)


def _trace(cell: str) -> float | None:
    """Vanguard writes <0.01% for what others round to 0.00."""
    return 0.0 if re.fullmatch(r"< ?0\.0+1 ?%?", cell) else None


def _weights(body: Body, heading: Heading, holdings: bool) -> np.ndarray:
    """Fractions. Their sum shows whether the file has them in percent."""
    weights, bare = _in_percent(body, heading, _COLUMNS["weight"])
    if not len(weights):
        return weights
    keys = body.days.astype(np.int64) * len(weights) + _lists(body)[0]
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
    if (holdings or change.any()) and odd.any():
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
