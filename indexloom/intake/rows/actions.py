"""Corporate actions: a row for each, with its kind in words, or a column for each kind."""

import re
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexloom.engine.tables import ACTIONS, ACTIONS_WITH_OTHER, CORPORATE_ACTIONS
from indexloom.errors import suggest
from indexloom.intake.batches import Piece
from indexloom.intake.cells.dates import is_date
from indexloom.intake.cells.terms import action_of, term_of, ticker_in
from indexloom.intake.cells.vocabulary import is_missing, plain, role_of
from indexloom.intake.containers.grid import flags, listed
from indexloom.intake.layouts import values
from indexloom.intake.layouts.body import Body
from indexloom.intake.layouts.header_typos import refuse_header_typos
from indexloom.intake.layouts.headings import Heading
from indexloom.intake.publishers import crsp
from indexloom.intake.rows import records
from indexloom.intake.rows.action_columns import pieces_beside, pieces_by_stock, warn_of_gains
from indexloom.intake.rows.action_values import (
    Figures,
    figures_of,
    stated_currencies,
    subscription_prices,
)

_COLUMNS = {column.name: column for column in CORPORATE_ACTIONS.schema.columns}
_BY_RATIO = ("split", "merger", "demerger")
_SPECIAL = r"(?i)special|extra|non.?recurring|^(y|yes|true)$"
_CANCELLED = r"(?i)cancel|withdrawn|omitted"
_KINDS_OF_ASSET = ("commonstock", "equity", "etf", "fund", "reit", "adr")


def action_pieces(body: Body) -> list[Piece]:
    """From a table that is about actions."""
    layout = body.layout
    refuse_header_typos(layout, CORPORATE_ACTIONS)
    records.refuse_undated_rows(body)
    if not body.reading.options.date_column:
        _refuse_other_dates(body)
    for heading in layout.termed("status"):
        # Elsewhere than in Tiingo's splits, C may as well be "confirmed".
        pattern = f"{_CANCELLED}|^c$" if heading.label == "splitStatus" else _CANCELLED
        cancelled = flags(pc.match_substring_regex(body.cells(heading), pattern))
        body.keep(~cancelled, "of cancelled actions")
    if not len(body.rows):
        body.report(layout.headings)
        return [Piece.of(CORPORATE_ACTIONS, body, {})]
    if pieces := pieces_by_stock(body):
        body.report([])
        return pieces
    names, everything = _securities(body), np.ones(len(body.rows), bool)
    if crsp.has_distributions(layout):
        pieces = crsp.distributions(body, names, everything)
    elif words := _column_of_kinds(body):
        pieces = [_by_rows(body, names, words, figures_of(body, worded=True))]
    else:
        pieces = _by_columns(body, names, figures_of(body, worded=False))
        pieces += pieces_beside(body, layout.termed("special"), names, everything)
    warn_of_gains(body, layout.termed("gains"))
    body.report([])
    return pieces


def _refuse_other_dates(body: Body) -> None:
    layout, label = body.layout, body.layout.date.label
    if term_of(label) == "payment date":
        raise body.origin.error(
            layout.line,
            f"{label} is not the ex-date, on which an action applies; add a column Ex-Date. "
            "If these are ex-dates all the same, say so with --date-column",
        )
    if term_of(label) != "ex-date" and not role_of(label):
        rivals = [h.title for h in layout.headings if any(map(is_date, body.sample(h, 5)))]
        if rivals:
            problem = f"none of {listed([label, *rivals])} is known as the ex-date"
            raise body.origin.error(layout.line, f"{problem}; if one is, give --date-column")


def _securities(body: Body) -> pa.Array:
    options, shared = body.reading.options, body.reading.shared
    body.subject = records.heading_for(body.layout, "security")
    if body.subject:
        return records.securities_of(body)
    name = options.security or (None if shared else options.series)
    name = name or next((heading.name for heading in body.layout.headings if heading.name), None)
    if not name:
        name = ticker_in(body.origin.name or "")
        if not name:
            problem = "these are corporate actions, but nothing names their stock"
            raise body.origin.error(
                body.layout.line, f"{problem}; give --security NAME, or --names for a column"
            )
        remark = f"the name {name} is taken from the file (see --security)"
        body.reading.remark(body.origin, remark)
    return values.coded(np.zeros(len(body.rows), np.int32), [name])


def _column_of_kinds(body: Body) -> Heading | None:
    types = [
        heading
        for heading in body.layout.termed("type")
        if not all(
            is_missing(w) or plain(w) in _KINDS_OF_ASSET for w in body.sample(heading, 10**6)
        )
    ]
    return next(iter([*body.layout.having("action"), *types]), None)


def _by_rows(body: Body, names: pa.Array, words: Heading, figures: Figures) -> Piece:
    codes, texts = values.texts(body, words)
    kinds = list(map(action_of, texts))
    for code, (text, kind) in enumerate(zip(texts, kinds, strict=True)):
        if kind == "stock dividend" and figures.counted:
            kinds[code] = "split"
        elif kind == "stock dividend":
            problem = "is paid in shares; write it as a split, such as 1.05 for 5%"
            body.refuse(codes == code, words, problem)
        elif kind is None:
            problem = f"must be one of {', '.join(ACTIONS)}.{suggest(text, ACTIONS)}"
            body.refuse(codes == code, words, problem)
    action = np.array(kinds, object)[codes]
    body.also_used.append(words)
    price = subscription_prices(body, action)
    value = figures.for_rows(body, action, np.isin(action, _BY_RATIO) | ~np.isnan(price))
    if "SPLIT" in texts and [heading.label for heading in body.layout.headings] == [
        "action",
        "value",
    ]:
        warning = "a split of 0.25 is taken as one new share for four old, but pandas-datareader"
        body.reading.warn(body.origin, f"{warning} writes the inverse; check the splits")
    reverse = np.array([bool(re.search("(?i)reverse|consolid", text)) for text in texts])[codes]
    if (inverted := reverse & (value > 1)).any():
        body.reading.remark(body.origin, "a reverse split of 10 is taken as one new share for ten")
        value = np.divide(1, value, out=value, where=inverted)
    forward = np.array([bool(re.search("(?i)forward", text)) for text in texts])[codes]
    body.refuse(forward & (value < 1), words, "has a ratio below 1; write new shares first, as 4:1")
    more = {"price": price, **stated_currencies(body, figures)}
    return _piece(body, names, action, value, np.ones(len(value), bool), more)


def _by_columns(body: Body, names: pa.Array, figures: Figures) -> list[Piece]:
    amounts, ratios = figures.amounts, figures.ratios
    if len(blank := body.lines[np.isnan(amounts) & np.isnan(ratios)]):
        body.reading.warn(
            body.origin, f"rows without a value are left out: line {listed(blank, 5)}"
        )
    pieces = []
    for kind, numbers in (("dividend", amounts), ("split", ratios)):
        keep = (numbers > 0) & ((numbers != 1) | (kind == "dividend"))
        more = stated_currencies(body, figures) if kind == "dividend" else {}
        pieces.append(_piece(body, names, np.full(len(keep), kind, object), numbers, keep, more))
    return pieces


def _piece(
    body: Body,
    names: pa.Array,
    action: np.ndarray,
    value: np.ndarray,
    keep: np.ndarray,
    more: dict[str, Any],
) -> Piece:
    for heading in body.layout.termed("type", "frequency"):
        special = flags(pc.match_substring_regex(body.cells(heading), _SPECIAL))
        if (special := special & (action == "dividend")).any():
            action = np.where(special, "special_dividend", action)
            body.also_used.append(heading)
    securities = names.to_pylist()
    codes = np.array([ACTIONS.index(kind) for kind in action], np.int32)
    columns = {"security": names, "action": values.coded(codes, list(ACTIONS)), "value": value}
    columns |= more
    others = [None] * len(action)
    for heading in body.layout.termed("other")[:1]:
        columns["other"] = records.text_of(body, heading, _COLUMNS["other"])
        others = columns["other"].to_pylist()
        body.also_used.append(heading)
    for at in np.flatnonzero(np.isin(action, ACTIONS_WITH_OTHER)):
        if others[at] in (None, securities[at]):
            problem = f"a {action[at]} of {securities[at]} needs a second security under `other`"
            raise body.origin.error(body.lines[at], problem)
    if ids := body.layout.labelled("id"):
        keys = list(zip(body.days.tolist(), securities, action, strict=True))
        columns["id"] = _ids(body, ids, keys, value)
    return Piece.of(CORPORATE_ACTIONS, body, columns, keep)


def _ids(body: Body, heading: Heading, keys: Sequence[Hashable], value: np.ndarray) -> pa.Array:
    codes, texts = values.texts(body, heading, name=False)
    texts = ["" if is_missing(text) else re.sub(r"^(\d+)\.0$", r"\1", text) for text in texts]
    numbering = heading.index == 0 and all(map(str.isdigit, texts))
    if numbering or not body.layout.having("action"):
        # In the key, a vendor's or a database's own number would make a correction a second action.
        found = defaultdict(set)
        for key, number in zip(keys, value.tolist(), strict=True):
            found[key].add(repr(number))
        needed = np.array([len(found[key]) > 1 for key in keys], bool)
        codes, texts = np.where(needed, codes, len(texts)), [*texts, ""]
        if not needed.any():
            return values.coded(codes, texts)
    body.also_used.append(heading)
    return values.coded(codes, texts)
